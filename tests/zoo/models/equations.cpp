// Explicit equations of fixed size.
#include <discretum/complex.hpp>
#include "physics.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

// x' = f and y' = g in natural units, beside the idle unknown.
template <class Embedding>
auto two_rates(auto f, auto g) {
  return Specimen(embed<Embedding>(D(x) == ux / ut * f, D(y) == uy / ut * g, decays(n)), NoSites{}, part(x, 0.0),
                  part(y, 0.0, Unit::second), idle(n));
}

template <class Embedding>
auto one_rate(auto f) {
  return Specimen(embed<Embedding>(D(x) == ux / ut * f, decays(n)), NoSites{}, part(x, 0.0), idle(n));
}

Model predators() {
  return {
      .name = "predators by Dopri5",
      .runner = on_both_spans(two_rates<Dopri5>(X * (drive - Y), Y * (X - 1_c))),
      .random_start = uniform(2, 0.5, 2),
      .cases = {{"zero", {0, 0}, {0, 0}}, {"balanced", {1, 1}, {1, 1}}, {"no predators", {1, 0}, {std::exp(1.0), 0}}}};
}

Model brusselator() {
  const auto specimen = two_rates<Radau<3>>(1_c - (drive + 1_c) * X + X * X * Y - K * (X - 1_c), drive * X - X * X * Y);
  return {.name = "Brusselator by Radau",
          .runner = specimen.with_gradient<Span::grid, Span::adaptive>(on_both_spans(specimen), X * Y + square(Y)),
          .random_start = uniform(2, 0.3, 1.5),
          .cases = {{"zero", {0, 0}}, {"balanced", {1, 1}, {1, 1}}},
          .clamp = {0, 1}};
}

// x is fed, and reacts with y at the rate K until none of that is left. Then the stiffness is gone. x - y is t - 1,
// so at t = 2 and a large K all of the rest is x.
Model annihilation() {
  return {.name = "annihilation by Radau",
          .runner = on_both_spans(two_rates<Radau<3>>(drive - K * X * Y, -K * X * Y)),
          .random_start = uniform(2, 0.3, 1.5),
          .usual = {.stiffness = Stiffness::constant(1)},
          .cases = {{.name = "no x yet", .start = {0, 1}, .to = 2}, {"no y", {0, 0}, {1, 0}}},
          .stiff_end = [](double /*rate*/) { return Values{1, 0}; }};
}

// A mole of atoms decays, and gives off a dose of the order of 1e-12 that is cleared.
Model decay() {
  return {.name = "6e23 beside 1e-12 by Gauss",
          .runner = on_both_spans(two_rates<Gauss<3>>(-drive * X, X - Y * Y)),
          .random_start = uniform(2, 0.3, 1.5),
          .usual = {.units = {.first = 6e23, .second = 1e-12}},
          .cases = {{"zero", {0, 0}, {0, 0}},
                    {"no dose yet", {1, 0}},
                    {"no atoms", {0, 1}, {0, 0.5}},
                    {"stable atoms", {1, 0}, {1, std::tanh(1.0)}, 0}}};
}

// The reactions of Robertson's problem. The fast two have the rate K, and keep the second species near zero.
Model kinetics() {
  constexpr auto c = var<"c", 3>;
  constexpr auto C = c / ux;
  constexpr auto first = drive * C[0_c];
  constexpr auto second = K * C[1_c];
  constexpr auto back = C[1_c] * C[2_c];
  const Specimen specimen(
      embed<Radau<5>>(D(c) == ux / ut * vec(back - first, first - second - back, second), decays(n)), NoSites{},
      part(c, std::array<double, 3>{}), idle(n));
  return {.name = "closed reactions by Radau",
          .runner = on_both_spans(specimen),
          .random_start = uniform(3, 0.1, 1),
          .usual = {.steps = 5, .stiffness = Stiffness::constant(1)},
          .cases = {{"one species", {1, 0, 0}}, {"spent", {0, 0, 1}, {0, 0, 1}}},
          .stiff_end = [](double rate) { return Values{std::exp(-1.0), std::exp(-1.0) / rate, 1 - std::exp(-1.0)}; },
          .conserved = [](const Values& state) { return state[0] + state[1] + state[2]; }};
}

Model logistic() {
  return {.name = "growth by Radau",
          .runner = on_both_spans(one_rate<Radau<3>>(drive * X * (1_c - X) - K * (X - 2_c))),
          .random_start = uniform(1, 0.1, 0.9),
          .cases = {{"zero", {0}, {0}},
                    {"half", {0.5}, {1 / (1 + std::exp(-1.0))}},
                    {.name = "a trace", .start = {1e-11}, .end = {1}, .to = 1e4, .singular = true}},
          .clamp = {0, 1, 2}};
}

// x = (sqrt(x0) + t / 2)^2.
Model root() {
  return {.name = "a root by Gauss",
          .runner = on_both_spans(one_rate<Gauss<4>>(drive * where(X > 0_c, sqrt(X), 0_c))),
          .random_start = uniform(1, 0.5, 2),
          .cases = {{"one", {1}, {2.25}},
                    {.name = "1e-30", .start = {1e-30}, .end = {1}, .to = 2, .singular = true},
                    {.name = "1e-300", .start = {1e-300}, .end = {1}, .to = 2, .singular = true}}};
}

Model van_der_pol() {
  constexpr auto V = speed(x);
  const Specimen specimen(
      embed<Backward<2>>(D(D(x)) == ux / ut / ut * (drive * (1_c - X * X) * V - X - K * V), decays(n)), NoSites{},
      part(x, 0.0), velocity(x, 0.0), idle(n));
  return {.name = "van der Pol by Backward",
          .runner = on_grid(specimen),
          .random_start = uniform(2, -1, 1),
          .usual = {.steps = 100},
          .accuracy = 1e-3,
          .cases = {{"zero", {0, 0}, {0, 0}}, {"undamped", {1, 0}, {std::cos(1.0), -std::sin(1.0)}, 0}},
          .clamp = {1, 1, 0}};
}

Model limit_cycle() {
  using namespace std::complex_literals;
  constexpr auto z = complex_var<"z">;
  const Specimen specimen(embed<Gauss<2>>(D(z) == (drive + 1i - square(abs(z / ux))) * z / ut, decays(n)), NoSites{},
                          part(z, std::complex<double>{}), idle(n));
  return {.name = "a complex limit cycle by Gauss",
          .runner = on_both_spans(specimen),
          .random_start = uniform(2, -1, 1),
          .usual = {.steps = 20},
          .cases = {{"zero", {0, 0}, {0, 0}}, {"real", {1, 0}, {std::cos(1.0), std::sin(1.0)}}}};
}

Model diffusion_by_hand() {
  constexpr auto c = var<"c", 5>;
  constexpr auto cube = pow<3>(c / ux);
  constexpr auto flux = vec(cube[1_c], cube[2_c], cube[3_c], cube[4_c], cube[4_c]) - 2_c * cube +
                        vec(cube[0_c], cube[0_c], cube[1_c], cube[2_c], cube[3_c]);
  const Specimen specimen(embed<Lobatto<3>>(D(c) == ux / ut * drive * flux / 4_c, decays(n)), NoSites{},
                          part(c, std::array<double, 5>{}), idle(n));
  return diffusion("diffusion as a var by Lobatto", on_grid(specimen), "5", 5);
}

Models equations() {
  return {predators(), brusselator(), annihilation(), decay(),       kinetics(),
          logistic(),  root(),        van_der_pol(),  limit_cycle(), diffusion_by_hand()};
}

const Group group(equations);

}  // namespace
}  // namespace zoo
