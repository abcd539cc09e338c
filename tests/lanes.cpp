// The lane kernel, for stage counts below, at and above the width of a register. CI runs it for each instruction set.
#include "support/common.hpp"

TEST_CASE_TEMPLATE("any number of stages", E, Gauss<3>, Gauss<5>, Gauss<8>, Gauss<11>, Gauss<16>) {
  const auto scheme = embed<E>(D(D(x)) == -x + cos(2 * t));
  CHECK_NEAR(advance(scheme, Grid{0, 1, 64}, x = 0, D(x) = 0)[x], (std::cos(1.0) - std::cos(2.0)) / 3, 1e-14);
}

TEST_CASE_TEMPLATE("each scalar type reaches its own precision", T, float, double, long double) {
  const auto scheme = embed<Gauss<6>>(
      integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 2 * g * cos(x) + g * cos(y)));
  const auto end = advance(scheme, Grid{T(0), T(10), 500}, x = 1, y = T(0.5), D(x) = 0, D(y) = 0, g = T(9.81L));
  static_assert(std::same_as<decltype(end[x]), T>);
  CHECK_NEAR(end[y], -0.5558583181461444L, std::max<T>(500 * std::numeric_limits<T>::epsilon(), T(1e-15)));
}

// The stages are Gauss points, so the step integrates each function of time to rounding.
TEST_CASE("every function is right in the lanes") {
  constexpr auto q = var<"q", 16>;
  const auto antiderivatives =
      vec(sin(t), cos(t), tan(t), t * asin(t), t * acos(t), t * atan(t), sinh(t), tanh(t), exp(t), t * log(t), sqrt(t),
          cbrt(-t), pow(t, t), t * atan2(t, -1), pow<-3, 2>(t), where(t < 0.4, abs(-t), min(t, 2) * max(t, 0) * 2.5));
  const auto scheme = embed<Gauss<7>>(D(q) == D(antiderivatives));
  const auto path = solve(scheme, Grid{0.2, 0.6, 16}, q = 0);
  const auto exact = path[antiderivatives];
  for (std::size_t i = 0; i < 16; ++i) CHECK_NEAR(path[q].back()[i], exact.back()[i] - exact.front()[i], 2e-14);
}

TEST_CASE("where the iteration cannot contract, Newton gives the same step") {
  const auto scheme = embed<Gauss<2>>(D(x) == k * x);
  for (const double rate : {-0.5, -3.0, -50.0, -1e6}) {
    const double pade = (1 + rate / 2 + rate * rate / 12) / (1 - rate / 2 + rate * rate / 12);
    CHECK_NEAR(advance(scheme, Grid{0, 3, 3}, x = 1, k = rate)[x], pade * pade * pade, 1e-14);
  }
}
