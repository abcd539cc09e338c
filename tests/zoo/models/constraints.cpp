// Actions with constraints or an orientation.
#include <discretum/multibody.hpp>
#include "physics.hpp"
#include "rotations.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

constexpr auto q = var<"q", 2>;
constexpr std::array<double, 2> plane{};
constexpr auto Q = q / ux;
constexpr auto kinetic = dot(speed(q), speed(q)) / 2_c;

Model rod() {
  const Specimen specimen(
      embed<Lobatto<3>>(integral(weight * (kinetic - drive * Q[1_c] + swings(n))), constraint(dot(q, q) == ux * ux)),
      NoSites{}, part(q, plane), velocity(q, plane), idle(n), idle_velocity(n));
  const Runner runner = specimen.with_gradient<Span::grid>(on_grid(specimen), Q[0_c] + square(Q[1_c] - 1_c));
  return pendulum_by_its_bob("a constrained pendulum by Lobatto", runner, 20, 1e-5);
}

// A skate with the heading y, on a slope. The state is its place, its heading, its speed, and the rate of its heading.
Model skate() {
  constexpr auto L = kinetic + square(D(y) * ut / uy) / 2_c + drive * Q[0_c];
  const Specimen specimen(
      embed<Gauss<3>>(integral(weight * (L + swings(n))), constraint(D(q[0_c]) * sin(Y) == D(q[1_c]) * cos(Y))),
      NoSites{}, part(q, plane), part(y, 0.0, Unit::second), velocity(q, plane), velocity(y, 0.0, Unit::second),
      idle(n), idle_velocity(n));
  const auto enter = [](const Trial& trial) {
    const Values& s = trial.start;
    return Values{s[0], s[1], s[2], s[3] * std::cos(s[2]), s[3] * std::sin(s[2]), s[4]};
  };
  const auto leave = [](const Values& s) {
    return Values{s[0], s[1], s[2], s[3] * std::cos(s[2]) + s[4] * std::sin(s[2]), s[5]};
  };
  const double sine = std::sin(1.0);
  return {.name = "a skate by Gauss",
          .runner = in_coordinates(on_both_spans(specimen), enter, leave),
          .random_start = uniform(5, -1, 1),
          .cases = {{"down the slope", Values(5), {0.5, 0, 0, 1, 0}},
                    {"on the flat", Values(5), Values(5), 0},
                    {"spinning", {0, 0, 0, 0, 1}, {sine * sine / 2, 0.5 - std::sin(2.0) / 4, 1, sine, 1}}}};
}

Model top() {
  constexpr auto R = orientation<"R">;
  constexpr auto w = angular_velocity(R);
  constexpr auto L = dot(w * ut, vec(2_c, 2_c, 1_c) * w * ut) / 2_c - drive * R[2_c][2_c];
  const Specimen specimen(embed<Gauss<4>>(integral(weight * (L + swings(n)))), NoSites{}, part(R, Matrix{}, Unit::none),
                          part(w, Vector{}, Unit::none, 1), idle(n), idle_velocity(n));
  const Values upright = joined({turned(0, 0), Values(3)});
  return {.name = "a top by Gauss",
          .runner = on_both_spans(specimen),
          .random_start = [](Random& random) { return joined({turned(random(), 0.7), random.samples(3)}); },
          .cases = {{"upright", upright, upright},
                    {"asleep", joined({turned(0, 0), {0, 0, 3}}), joined({turned(0, 3), {0, 0, 3}})},
                    {"falling over", joined({turned(0.5, 0), Values(3)})},
                    {"falling over askew", joined({turned(0.5, 0.7), Values(3)})}}};
}

Models constrained_actions() { return {rod(), skate(), top()}; }

const Group group(constrained_actions);

}  // namespace
}  // namespace zoo
