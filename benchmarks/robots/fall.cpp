// From a time and angles: the place of the base and the angles after a fall from rest, on a grid and under error
// control.
#include "job.hpp"
using namespace discretum;
using namespace job;

int main(int count, char** words) {
  const auto answer = [](const Robot& robot) {
    constexpr auto P = var<"P", 3>;
    constexpr auto R = orientation<"R">;
    const double time = next(1)[0];
    const Numbers angles = next(robot.size());
    const auto fall = [&](const auto& span) {
      const auto end =
          advance(embed<Gauss<2>>(integral(Robot::lagrangian(a, P, R))), span, robot, a = angles, D(a) = 0.0, P = 0.0,
                  D(P) = 0.0, R = quaternion(1.0, 0.0, 0.0, 0.0), angular_velocity(R) = 0.0);
      print(end[P]);
      print(end[a]);
    };
    fall(Grid{0.0, time, 50});
    fall(Adaptive{0.0, time});
  };
  return serve(count, words, answer, floating);
}
