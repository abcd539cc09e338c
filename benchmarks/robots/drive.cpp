// From a time, angles and constant torques: the angles after a run from rest, the integral of the squares of their
// distances from 1, and its gradient by the first angles and by the torques.
#include <discretum/gradient.hpp>
#include "job.hpp"
using namespace discretum;
using namespace job;

int main(int count, char** words) {
  return serve(count, words, [](const Robot& robot) {
    const double time = next(1)[0];
    const Numbers angles = next(robot.size());
    const auto found = gradient(embed<Gauss<2>>(integral(Robot::lagrangian(a)), force(a, torque)), Grid{0.0, time, 20},
                                of(integral(sum(square(a - 1)))), with_respect_to(a, torque), robot, a = angles,
                                D(a) = 0.0, torque = next(robot.size()));
    print(found.state()[a]);
    print(Numbers{found.value()});
    print(found[a]);
    print(found[torque]);
  });
}
