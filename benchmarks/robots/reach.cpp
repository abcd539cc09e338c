// From two poses and the limits of the torques, where 0 is none: the least integral of their squares that takes the
// robot from rest at the one to rest at the other in a second, the number of iterations, and the pose at the end. It
// starts from no torque.
#include <algorithm>
#include <discretum/optimise.hpp>
#include "job.hpp"
using namespace discretum;
using namespace job;

int main(int count, char** words) {
  return serve(count, words, [](const Robot& robot) {
    constexpr std::size_t parts = 20;
    const Numbers from = next(robot.size());
    const Numbers to = next(robot.size());
    Numbers most = next(robot.size());
    std::ranges::replace(most, 0.0, HUGE_VAL);
    Numbers least(most.size());
    std::ranges::transform(most, least.begin(), std::negate());
    const auto best =
        minimise(embed<Gauss<2>>(integral(Robot::lagrangian(a)), force(a, torque)), Grid{0.0, 1.0, 2 * parts},
                 of(integral(sum(square(torque)))), vary(torque, least, most), ending(a == to, D(a) == 0.0), robot,
                 a = from, D(a) = 0.0, torque = held(std::vector(parts, Numbers(robot.size()))));
    if (!best.converged()) throw InputError(best.message());
    print(Numbers{best.value(), static_cast<double>(best.iterations())});
    print(best.path().back()[a]);
  });
}
