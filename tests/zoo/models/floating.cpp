// A robot with a floating base.
#include "symbols.hpp"
#include "urdf.hpp"

namespace zoo {
namespace {

constexpr std::size_t joints = 8;

// Its left and its right are mirror images, and so are its front and its back.
std::vector<Link> quadruped() {
  std::vector<Link> links{{"trunk", "", {}, {}, 6, {}, {0.016, 0.038, 0.046}}};
  for (const double front : {-1.0, 1.0}) {
    for (const double left : {-1.0, 1.0}) {
      const std::string hip = std::string(front > 0 ? "front" : "hind") + (left > 0 ? "_left" : "_right");
      links.push_back(
          {hip, "trunk", {0.18 * front, 0.047 * left, 0}, {1, 0, 0}, 0.7, {0, 0.01 * left, 0}, {5e-4, 8e-4, 6e-4}});
      links.push_back(
          {hip + "_leg", hip, {0, 0.084 * left, 0}, {0, 1, 0}, 1.2, {0, -0.02 * left, -0.07}, {9e-3, 9e-3, 1e-3}});
    }
  }
  return links;
}

// The state is the angles, their rates, the place of the trunk, its velocity, its rotation and its angular velocity.
Values posed(const Values& angles, double tilt, double height = 0, double climb = 0) {
  return joined({angles, Values(joints), {0, 0, height}, {0, 0, climb}, turned(tilt, 0), Values(3)});
}

Models floating_robots() {
  constexpr auto P = var<"P", 3>;
  constexpr auto R = orientation<"R">;
  const auto robot = [](const Trial& trial) { return std::tuple(robot_of(quadruped(), trial.units, floating)); };
  const Specimen specimen(embed<Gauss<2>>(integral(Robot::lagrangian(u, P, R, drive * ux / ut / ut))), robot,
                          part(u, Values(joints), Unit::none), velocity(u, Values(joints), Unit::none),
                          part(P, Vector{}), velocity(P, Vector{}), part(R, Matrix{}, Unit::none),
                          part(angular_velocity(R), Vector{}, Unit::none, 1));
  const auto moving = [](Random& random) {
    return joined({uniform(2 * joints + 6, -0.3, 0.3)(random), turned(random(), 0.7), uniform(3, -0.3, 0.3)(random)});
  };
  // In free fall nothing bends or turns.
  const auto falls = [](const std::string& name, const Values& angles, double tilt) {
    return Case{name, posed(angles, tilt), posed(angles, tilt, -0.5, -1)};
  };
  const Values straight(joints);
  const Values crouched{0.1, 0.8, -0.1, 0.8, 0.1, -0.8, -0.1, -0.8};
  return {{.name = "a floating quadruped by Gauss",
           .runner = on_both_spans(specimen),
           .random_start = moving,
           .usual = {.steps = 4, .relative = 1e-6, .absolute = 1e-8},
           .cases = {falls("straight", straight, 0), falls("crouched", crouched, 0), falls("tilted", crouched, 0.3)},
           .has_idle = false}};
}

const Group group(floating_robots);

}  // namespace
}  // namespace zoo
