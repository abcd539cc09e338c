// Derivatives, steady states and ensembles of algebraic equations, complex equations and moving walls.
#include <discretum/complex.hpp>
#include <discretum/gradient.hpp>
#include "support/common.hpp"
using namespace std::complex_literals;

namespace {

// The gradient by k against the tangent, and that against central differences.
void check_derivatives(const auto& scheme, const auto& span, const auto& cost, const auto&... start) {
  const double tangent = sensitivity(scheme, span, with_respect_to(k), k = 0.7, start...)(cost, k);
  const auto at = [&](double value) { return advance(scheme, span, k = value, start...)[cost]; };
  CHECK_NEAR(tangent, (at(0.7 + 1e-5) - at(0.7 - 1e-5)) / 2e-5, 1e-8);
  CHECK_NEAR(gradient(scheme, span, of(cost), with_respect_to(k), k = 0.7, start...)[k], tangent, 1e-12);
  CHECK_GT(std::abs(tangent), 1e-3);
}

constexpr auto pendulum =
    embed<Radau<2>>(D(D(x)) == -z * x, D(D(y)) == -z * y - 1, x* x + square(y + k * t * t / 9) == 1);

}  // namespace

TEST_CASE("derivatives pass through the way back onto the invariants") {
  check_derivatives(pendulum, Grid{0, 2, 6}, x + z * D(y), x = 1, y = 0, D(x) = 0, D(y) = 0);
  const auto hidden = embed<Radau<2>>(D(x) == y, x * x + z == 1, pow<3>(z) + z == sin(k * t));
  check_derivatives(hidden, Grid{0, 1, 3}, x + y, x = 1);
}

TEST_CASE("derivatives pass through a singular mass matrix, and the start that it finds") {
  const auto circuit = embed<Radau<2>>(2 * (D(y) - D(x)) == x - k * cos(t), 2 * (D(x) - D(y)) == y + k * pow<3>(y));
  check_derivatives(circuit, Grid{0, 2, 6}, x * x + y, x = 1, y = 0.5);
  const Grid grid{0, 2, 6};
  CHECK_NEAR(gradient(circuit, grid, of(y), with_respect_to(x), k = 0.7, x = 1, y = 0.5)[x],
             sensitivity(circuit, grid, with_respect_to(x), k = 0.7, x = 1, y = 0.5)(y, x), 1e-13);
  CHECK_ERROR(StepError, gradient(circuit, grid, of(D(y)), with_respect_to(k), k = 0.7, x = 1, y = 0.5), "sensitivity");
}

TEST_CASE("equations of index 3 and singular ones have steady states") {
  const auto hanging = embed<Radau<2>>(D(D(x)) == -z * x, D(D(y)) == -z * y - 1, x * x + y * y == 4);
  const auto rest = steady_state(hanging, x = 0.3, y = -1.5);
  CHECK_NEAR(rest[y], -2, 1e-14);
  CHECK_NEAR(rest[z], 0.5, 1e-14);
  const auto charged =
      steady_state(embed<Radau<2>>(2 * (D(y) - D(x)) == x - 3, 2 * (D(x) - D(y)) == y + pow<3>(y)), x = 1, y = 1);
  CHECK_NEAR(charged[x], 3, 1e-14);
  CHECK_NEAR(charged[y], 0, 1e-14);
}

TEST_CASE("derivatives pass through a wall") {
  constexpr auto u = field<"u">;
  const auto rope = embed<Verlet>(integral(sum(square(D(u)) - k * square(shift<1>(u) - u))));
  check_derivatives(rope, Grid{0, 2, 20}, sum(square(shift<1>(u) - u)), Fixed{3}, u = 0, D(u) = 0,
                    outside(u, g * sin(k * t), k * k), g = 2);
}

TEST_CASE("the gradient by a complex number has the slopes by its two parts") {
  constexpr auto psi = complex_var<"psi">;
  constexpr auto c = complex_param<"c">;
  const auto growth = embed<Gauss<4>>(D(psi) == c * psi);
  const std::complex rate = -0.3 + 0.8i;
  const Grid grid{0, 1, 10};
  // The cost is |exp(c) psi - i|^2, with a weight of 3.
  const auto found = gradient(growth, grid, of(misfit(psi, std::vector{1.0}, std::vector{1i}, 3.0)),
                              with_respect_to(c, psi), psi = 2.0, c = rate);
  const std::complex miss = 2.0 * exp(rate) - 1i;
  CHECK_NEAR(found[psi] / found.value(), 2.0 * conj(exp(rate)) * miss / norm(miss), 1e-13);
  CHECK_NEAR(found[c] / found.value(), 4.0 * conj(exp(rate)) * miss / norm(miss), 1e-13);
  const auto parts = sensitivity(growth, grid, with_respect_to(c), psi = 2.0, c = rate);
  CHECK_NEAR(parts(real(psi), c), 2.0 * conj(exp(rate)), 1e-13);
  CHECK_NEAR(parts(psi, c)[1], 2.0 * conj(-1i * exp(rate)), 1e-13);
  const auto members = advance_ensemble(growth, grid, psi = 1, c = each(std::vector{1i, rate}));
  CHECK_NEAR(members[1][psi], exp(rate), 1e-13);
}
