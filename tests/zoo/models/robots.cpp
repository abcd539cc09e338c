// Robots on a fixed base, which all share one scheme.
#include "fixed_robot.hpp"
#include "physics.hpp"

namespace zoo {
namespace {

Runner robot_with(const std::vector<Link>& links, const Values& torques) {
  return fixed_robot(links, torques, [](const auto& specimen) { return on_both_spans(specimen, motion_cost); });
}

// Each torque is the sum of mass times reach beyond its joint.
Model held_arm() {
  const double elbow = 2 * 0.25 + 1.2 * 0.4;
  const double shoulder = 8 * 0.3 + 3.2 * 0.4 + elbow;
  Model model = falling_arm("an arm that is held level by Gauss", robot_with(arm(), {0, -shoulder, -elbow, 0, 0}));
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

Models robots() { return {falling_arm("an arm by Gauss", robot_with(arm(), Values(5))), held_arm(), crane(), rods()}; }

const Group group(robots);

}  // namespace
}  // namespace zoo
