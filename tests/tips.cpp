// Derivatives where a part of a formula has none, or overflows, though the whole is smooth.
#include "support/common.hpp"

namespace {

constexpr Adaptive span{0, 1, {1e-11, 1e-13}};

// Each potential is x^2 / 2 near 0, so a start at rest there has the sensitivity cos t.
template <class Potential>
void check_spring(const Potential& potential) {
  const auto scheme = embed<Gauss<4>>(integral(square(D(x)) / 2 - potential));
  CHECK_NEAR(sensitivity(scheme, span, with_respect_to(x), x = 0, D(x) = 0)(x, x), 0.5403023059, 1e-9);
}

}  // namespace

TEST_CASE("a smooth function of norm, abs or a root has its derivatives at the tip") {
  constexpr auto q = var<"q", 2>;
  const auto scheme = embed<Gauss<4>>(integral(dot(D(q), D(q)) / 2 + cos(norm(q))));
  const auto slopes = sensitivity(scheme, span, with_respect_to(q), q = 0, D(q) = 0)(q, q);
  CHECK_NEAR(slopes[0][0], 0.5403023059, 1e-9);
  CHECK(slopes[0][1] == 0);
  check_spring(square(abs(x)) / 2);
  check_spring(square(sin(abs(x))) / 2);
  CHECK(state_at(0)[D(vec(sqrt(x) * sqrt(x), cos(sqrt(x))))] == std::array{1.0, -0.5});
  CHECK(state_at(1)[D(square(acos(x)))] == -2);
  CHECK(state_at(0, 0, 3, 4)[D(D(vec(cos(norm(vec(x, y))), square(abs(x)), pow(abs(x), 2))))] ==
        std::array{-25.0, 18.0, 18.0});
  CHECK_ERROR(InputError, state_at(-1)[sqrt(x) * sqrt(x)], "domain");
}

TEST_CASE("a derivative that cannot be had names its term") {
  CHECK_NEAR(sensitivity(embed<Dopri5>(D(x) == -sqrt(x) * sqrt(x)), span, with_respect_to(x), x = 0)(x, x),
             std::exp(-1.0), 1e-9);
  CHECK_ERROR(StepError, sensitivity(embed<Dopri5>(D(x) == -sqrt(x)), span, with_respect_to(x), x = 0),
              "sensitivity of x", "sqrt(x)");
}

TEST_CASE_TEMPLATE("a steep sigmoid overflows in no derivative", E, Dopri5, Radau<3>) {
  // On its way up, x passes the places where the exponential overflows, and where only its derivative does.
  const auto scheme = embed<E>(D(x) == 1 / (1 + exp(-1000 * (x - 1))) + exp(-exp(-1000 * (x - 1))) - x + k);
  for (const double level : {0.25, 0.5}) {
    const auto s =
        sensitivity(scheme, Adaptive{0, 2, {1e-11, 1e-13}}, with_respect_to(x), x = 0, k = level, max_step(1e-3));
    CHECK_NEAR(s(x, x), 0.1353352832, 1e-9);
  }
}
