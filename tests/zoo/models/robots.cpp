// Robots on a fixed base, which all share one scheme.
#include "physics.hpp"
#include "symbols.hpp"
#include "urdf.hpp"

namespace zoo {
namespace {

constexpr Vector along_x{1, 0, 0};
constexpr Vector along_y{0, 1, 0};
constexpr Vector along_z{0, 0, 1};
constexpr double quarter_turn = std::numbers::pi / 2;

// The gravity is `drive`, and each joint has `drive` times its torque. The idle unknown is a level slider on the
// ground, whose name puts it last.
Runner robot_with(std::vector<Link> links, Values torques) {
  constexpr auto torque = field_param<"torque">;
  const std::size_t joints = torques.size();
  links.insert(links.begin(), {"ground", "", {}, {}, 1, {}, {1, 1, 1}});
  links.push_back({"zz_slider", "ground", {}, along_x, 1, {}, {1, 1, 1}, 0, "prismatic"});
  torques.push_back(0);
  const auto others = [=](const Trial& trial) {
    return std::tuple(robot_of(links, trial.units), torque = Values(torques));
  };
  const Specimen specimen(embed<Gauss<4>>(integral(Robot::lagrangian(u, drive * ux / ut / ut)),
                                          force(u, drive * torque * weight * square(ux / ut))),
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
  // Where a joint stays at zero by symmetry, so does its adjoint.
  const auto cost = sum(square(u) + square(D(u) * ut));
  Runner runner =
      in_coordinates(specimen.with_gradient<Span::grid, Span::adaptive>(on_both_spans(specimen), cost), enter, leave);
  runner.gradient = [gradient = runner.gradient](const Trial& trial) {
    Slopes slopes = gradient(trial);
    slopes.by_start.pop_back();
    return slopes;
  };
  return runner;
}

// Gravity has no torque about the first axis, and the last link is 1e4 times easier to turn than the first. With all
// angles zero, the arm is level but for the rounding of a quarter turn.
std::vector<Link> arm() {
  return {{"pan", "ground", {0, 0, 0.1}, along_z, 4, {}, {0.01, 0.01, 0.007}},
          {"shoulder", "pan", {0, 0.13, 0}, along_y, 8, {0, 0, 0.3}, {0.2, 0.2, 0.015}, quarter_turn},
          {"elbow", "shoulder", {0, -0.12, 0.4}, along_y, 2, {0, 0, 0.25}, {0.05, 0.05, 0.004}},
          {"wrist", "elbow", {0, 0, 0.4}, along_y, 1, {}, {0.002, 0.002, 0.002}, quarter_turn},
          {"flange", "wrist", {0, 0.09, 0}, along_z, 0.2, {}, {1e-4, 1e-4, 1.3e-4}}};
}

Model falling_arm() {
  return {.name = "an arm by Gauss",
          .runner = robot_with(arm(), Values(5)),
          .random_start = uniform(10, -0.5, 0.5),
          .usual = {.to = 0.5, .steps = 4},
          .cases = {{.name = "level", .start = Values(10), .to = 0.5},
                    {"hanging", {0, quarter_turn, 0, 0, 0, 0, 0, 0, 0, 0}, {0, quarter_turn, 0, 0, 0, 0, 0, 0, 0, 0}},
                    {"weightless", Values(10), Values(10), 0}}};
}

// Each torque is the sum of mass times reach beyond its joint.
Model held_arm() {
  const double elbow = 2 * 0.25 + 1.2 * 0.4;
  const double shoulder = 8 * 0.3 + 3.2 * 0.4 + elbow;
  Model model = falling_arm();
  model.name = "an arm that is held level by Gauss";
  model.runner = robot_with(arm(), {0, -shoulder, -elbow, 0, 0});
  model.cases = {{"level", Values(10), Values(10)}};
  return model;
}

// That of dsl_examples/crane.urdf.
Model crane() {
  const std::vector<Link> links{{"mast", "ground", {}, along_z, 20, {}, {7, 7, 2}},
                                {"boom", "mast", {0, 0, 3}, along_y, 5, {1, 0, 0}, {0.1, 1.7, 1.7}},
                                {"hook", "boom", {2, 0, 0}, along_x, 3, {0, 0, -1.5}, {0.01, 0.01, 0.01}}};
  return {.name = "a crane by Gauss",
          .runner = robot_with(links, Values(3)),
          .random_start = uniform(6, -0.5, 0.5),
          .usual = {.steps = 4},
          .cases = {{"level", Values(6)}, {"slewed", {0.7, 0, 0, 0, 0, 0}}}};
}

Model rods() {
  const std::vector<Link> links{{"upper", "ground", {}, along_y, 1, {0, 0, -1}, {}},
                                {"lower", "upper", {0, 0, -1}, along_y, 1, {0, 0, -1}, {}}};
  return double_pendulum("a double pendulum as a robot by Gauss", robot_with(links, Values(2)));
}

// A gradient under error control is slow, and takes the same code for each robot.
Model without_adaptive_gradient(Model model) {
  model.runner.gradient_spans = {Span::grid};
  return model;
}

Models robots() {
  return {falling_arm(), without_adaptive_gradient(held_arm()), without_adaptive_gradient(crane()),
          without_adaptive_gradient(rods())};
}

const Group group(robots);

}  // namespace
}  // namespace zoo
