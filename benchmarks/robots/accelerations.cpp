// From a time, angles and velocities: the angles and the accelerations at that time.
#include "job.hpp"
using namespace discretum;
using namespace job;

int main(int count, char** words) {
  return serve(count, words, [](const Robot& robot) {
    const double time = next(1)[0];
    const Numbers angles = next(robot.size());
    const auto state = advance(embed<Gauss<8>>(integral(Robot::lagrangian(a))), Grid{0.0, time, time > 0 ? 100 : 0},
                               robot, a = angles, D(a) = next(robot.size()));
    print(state[a]);
    print(state[D(D(a))]);
  });
}
