// Actions of fixed size.
#include "physics.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

Model pendulum_by_its_angle() {
  const Specimen specimen(embed<Gauss<8>>(integral(weight * (square(speed(x)) / 2_c + drive * cos(X) + swings(n)))),
                          NoSites{}, part(x, 0.0), velocity(x, 0.0), idle(n), idle_velocity(n));
  return pendulum("a pendulum by Gauss", on_both_spans(specimen), 4, 1e-9);
}

Model pendulum_by_verlet() {
  const Specimen specimen(embed<Verlet>(integral(weight * (square(speed(x)) / 2_c + drive * cos(X) + swings(n)))),
                          NoSites{}, part(x, 0.0), velocity(x, 0.0), idle(n), idle_velocity(n));
  return pendulum("a pendulum by Verlet", on_grid(specimen), 400, 1e-5);
}

Model two_rods() {
  constexpr auto upper = speed(x);
  constexpr auto lower = upper + D(y) * ut / uy;
  constexpr auto L = square(upper) + square(lower) / 2_c + upper * lower * cos(Y) + drive * (2_c * cos(X) + cos(X + Y));
  const Specimen specimen(embed<Gauss<4>>(integral(weight * (L + swings(n)))), NoSites{}, part(x, 0.0),
                          part(y, 0.0, Unit::second), velocity(x, 0.0), velocity(y, 0.0, Unit::second), idle(n),
                          idle_velocity(n));
  return double_pendulum("a double pendulum by Gauss", on_both_spans(specimen, square(X - 1_c) + sin(Y) + upper));
}

Model springs_by_hand() {
  constexpr auto q = var<"q", masses>;
  constexpr auto d = (vec(q[1_c], q[2_c], q[3_c], q[4_c]) - vec(q[0_c], q[1_c], q[2_c], q[3_c])) / ux;
  constexpr auto L = dot(speed(q), speed(q)) / 2_c - drive * dot(d, d) / 2_c - dot(d * d, d * d) / 4_c;
  constexpr std::array<double, masses> shape{};
  const Specimen specimen(embed<Radau<3>>(integral(weight * (L + swings(n)))), NoSites{}, part(q, shape),
                          velocity(q, shape), idle(n), idle_velocity(n));
  return springs("springs as a var by Radau", on_both_spans(specimen), 16, 1e-6);
}

// It circles at the rate drive * (x^2 + y^2).
Model vortex() {
  constexpr auto L = (X * D(y) / uy - Y * D(x) / ux) * ut / 2_c - drive * square(X * X + Y * Y) / 4_c;
  const Specimen specimen(embed<Gauss<3>>(integral(weight * L)), NoSites{}, part(x, 0.0), part(y, 0.0, Unit::second));
  return {.name = "a vortex by Gauss",
          .runner = on_both_spans(specimen),
          .random_start = uniform(2, -1, 1),
          .cases = {{"zero", {0, 0}, {0, 0}}, {"on an axis", {1, 0}, {std::cos(1.0), std::sin(1.0)}}},
          .has_idle = false};
}

Models actions() { return {pendulum_by_its_angle(), pendulum_by_verlet(), two_rods(), springs_by_hand(), vortex()}; }

const Group group(actions);

}  // namespace
}  // namespace zoo
