// An arm from a URDF file moves to a pose under a PD controller, and sags there under its weight.
#include <cstdio>
#include <discretum/io.hpp>
#include <discretum/urdf.hpp>
#include <fstream>
#include "seven_joint_arm.hpp"
using namespace discretum;

int main() {
  std::ofstream("arm.urdf") << arm::urdf();
  const auto robot = read_urdf("arm.urdf");

  constexpr auto a = field<"a">;
  constexpr auto goal = field_param<"goal">;
  constexpr auto gain = field_param<"gain">;
  const auto torque = gain * (goal - a - 0.2 * D(a));
  const auto controlled = embed<Gauss<4>>(integral(robot.lagrangian(a)), force(a, torque - robot.damping() * D(a)));

  const std::array pose{1.0, 0.6, 0.0, -1.2, 0.0, 0.9, 0.0};
  const auto path = solve(controlled, Grid{0.0, 4.0, 2000}, robot, a = arm::start, D(a) = 0.0, goal = pose,
                          gain = {300.0, 600.0, 200.0, 200.0, 30.0, 30.0, 5.0}, every(5));
  const auto hand = robot.position("link7", a);
  write_svg("robot_arm.svg", path, hand[0_c], hand[2_c]);

  // At rest, the controller's torques bear the weight, and no net force is left.
  const double sag = path.back()[sqrt(sum(square(a - goal)))];
  const double unbalanced = path.back()[sum(abs(D(momentum(a))))];
  const double speed = path.back()[norm(D(hand))];
  std::printf("the arm rests %.3f rad from its goal; the path of its hand is in robot_arm.svg\n", sag);
  return unbalanced < 1e-3 && speed < 1e-4 ? 0 : 1;
}
