// The scheme of a robot on a fixed base, and an arm with the proportions of an industrial one.
#pragma once

#include <numbers>
#include "symbols.hpp"
#include "urdf.hpp"

namespace zoo {

inline constexpr Vector along_x{1, 0, 0};
inline constexpr Vector along_y{0, 1, 0};
inline constexpr Vector along_z{0, 0, 1};
inline constexpr double quarter_turn = std::numbers::pi / 2;

// Where a joint stays at zero by symmetry, so does its adjoint for this cost. It leaves out the slider, which has
// other units.
inline constexpr auto hinged = field_param<"hinged">;
inline constexpr auto motion_cost = sum(hinged * (square(u) + square(D(u) * ut)));

// The gravity is `drive`, and each joint has `drive` times its torque. The idle unknown is a level slider on the
// ground, whose name puts it last. compile(specimen) chooses the calls, among them a gradient.
template <class Compile>
Runner fixed_robot(std::vector<Link> links, Values torques, Compile compile) {
  constexpr auto torque = field_param<"torque">;
  const std::size_t joints = torques.size();
  Values hinges(joints, 1);
  hinges.push_back(0);
  links.insert(links.begin(), {"ground", "", {}, {}, 1, {}, {1, 1, 1}});
  links.push_back({"zz_slider", "ground", {}, along_x, 1, {}, {1, 1, 1}, 0, "prismatic"});
  torques.push_back(0);
  const auto others = [=](const Trial& trial) {
    return std::tuple(robot_of(links, trial.units), torque = Values(torques), hinged = Values(hinges));
  };
  const Specimen specimen(embed<Gauss<4>>(integral(Robot::lagrangian(u, drive * ux / ut / ut)),
                                          force(u, drive * hinged * torque * weight * square(ux / ut))),
                          others, part(u, Values(joints + 1), Unit::none), velocity(u, Values(joints + 1), Unit::none));
  const auto slider = static_cast<std::ptrdiff_t>(joints);
  const auto enter = [=](const Trial& trial) {
    Values start = trial.start;
    start.insert(start.begin() + slider, trial.idle);
    start.push_back(trial.idle);
    return start;
  };
  const auto leave = [=](Values end) {
    end.pop_back();
    end.erase(end.begin() + slider);
    return end;
  };
  Runner runner = in_coordinates(compile(specimen), enter, leave);
  runner.gradient = [gradient = runner.gradient](const Trial& trial) {
    Slopes slopes = gradient(trial);
    slopes.by_start.pop_back();
    return slopes;
  };
  return runner;
}

// Gravity has no torque about the first axis, and the last link is 1e4 times easier to turn than the first. With all
// angles zero, the arm is level but for the rounding of a quarter turn.
inline std::vector<Link> arm() {
  return {{"pan", "ground", {0, 0, 0.1}, along_z, 4, {}, {0.01, 0.01, 0.007}},
          {"shoulder", "pan", {0, 0.13, 0}, along_y, 8, {0, 0, 0.3}, {0.2, 0.2, 0.015}, quarter_turn},
          {"elbow", "shoulder", {0, -0.12, 0.4}, along_y, 2, {0, 0, 0.25}, {0.05, 0.05, 0.004}},
          {"wrist", "elbow", {0, 0, 0.4}, along_y, 1, {}, {0.002, 0.002, 0.002}, quarter_turn},
          {"flange", "wrist", {0, 0.09, 0}, along_z, 0.2, {}, {1e-4, 1e-4, 1.3e-4}}};
}

inline Model falling_arm(const std::string& name, Runner runner) {
  return {.name = name,
          .runner = std::move(runner),
          .random_start = uniform(10, -0.5, 0.5),
          .usual = {.to = 0.5, .steps = 4},
          .cases = {{.name = "level", .start = Values(10), .to = 0.5},
                    {"hanging", {0, quarter_turn, 0, 0, 0, 0, 0, 0, 0, 0}, {0, quarter_turn, 0, 0, 0, 0, 0, 0, 0, 0}},
                    {"weightless", Values(10), Values(10), 0}}};
}

}  // namespace zoo
