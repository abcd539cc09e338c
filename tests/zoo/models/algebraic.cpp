// Implicit and algebraic equations.
#include "physics.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

// A capacitor is charged through a resistor whose current y meets y + y^3 = drive - x.
Model resistor() {
  const Specimen specimen(embed<Radau<3>>(D(x) == ux / ut * (Y - K * (X - 2_c)),
                                          weight * (Y + pow<3>(Y)) == weight * (drive - X), decays(n)),
                          NoSites{}, part(x, 0.0), part(y, 0.0, Unit::second), idle(n));
  return {.name = "index 1 by Radau",
          .runner = on_both_spans(specimen, X * X + X * Y),
          .random_start = uniform(2, -1, 1),
          .cases = {{"empty", {0, 0}}, {"full", {1, 0}, {1, 0}}, {"off", {0, 0}, {0, 0}, 0}},
          .clamp = {0, 1, 2}};
}

// The sum of the equations is x + y = drive * sin(t), and the charge x - y follows (x - y)' = drive * sin(t) - (x - y).
Model singular_mass() {
  constexpr auto current = weight * (D(y) / uy - D(x) / ux) * ut / 2_c;
  const Specimen specimen(embed<Radau<2>>(current == weight * (X - drive * sin(T)), -current == weight * Y, decays(n)),
                          NoSites{}, part(x, 0.0), part(y, 0.0, Unit::second), idle(n));
  const double charge = (std::sin(1.0) - std::cos(1.0) + std::exp(-1.0)) / 2;
  return {.name = "a singular mass matrix by Radau",
          .runner = on_both_spans(specimen),
          .random_start = uniform(2, -1, 1),
          .usual = {.steps = 20},
          .accuracy = 1e-5,
          .cases = {{"zero", {0, 0}, {(std::sin(1.0) + charge) / 2, (std::sin(1.0) - charge) / 2}},
                    {"off", {0, 0}, {0, 0}, 0}}};
}

// y = sign(t - drive) sqrt(|t - drive|) has an infinite slope where it passes zero.
Model infinite_slope() {
  const Specimen specimen(embed<Radau<3>>(D(x) == ux / ut * Y, weight * Y * abs(Y) == weight * (T - drive), decays(n)),
                          NoSites{}, part(x, 0.0), part(y, 0.0, Unit::second), idle(n));
  return {.name = "an algebraic root by Radau",
          .runner = on_both_spans(specimen),
          .random_start = uniform(2, -1.5, -0.5),
          .usual = {.to = 0.5},
          .cases = {{.name = "through zero", .start = {0, -1}, .end = {14.0 / 3, 2}, .to = 5, .singular = true},
                    {.name = "from zero", .start = {0, 0}, .end = {2.0 / 3, 1}, .drive = 0, .singular = true}}};
}

Model index_three() {
  constexpr auto q = var<"q", 2>;
  const Specimen specimen(embed<Radau<3>>(D(D(q)) == ux / ut / ut * (-Y * q / ux - vec(0_c, drive)),
                                          weight * dot(q / ux, q / ux) == weight, decays(n)),
                          NoSites{}, part(q, std::array<double, 2>{}), velocity(q, std::array<double, 2>{}),
                          part(y, 0.0, Unit::second), idle(n));
  return pendulum_by_its_bob("a pendulum of index 3 by Radau", on_both_spans(specimen), 20, 1e-6, 1);
}

Models algebraic_equations() { return {resistor(), singular_mass(), infinite_slope(), index_three()}; }

const Group group(algebraic_equations);

}  // namespace
}  // namespace zoo
