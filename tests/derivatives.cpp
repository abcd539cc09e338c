// Automatic differentiation against closed forms.
#include "support/common.hpp"

TEST_CASE("every function of one argument") {
  Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const double a = random(0.05, 0.95);
    const double root = std::sqrt(1 - a * a);
    const auto slopes = state_at(a)[D(vec(sin(x), cos(x), tan(x), asin(x), acos(x), atan(x), sinh(x), cosh(x), tanh(x),
                                          exp(x), log(x), sqrt(x), cbrt(-x), abs(-x), sign(x), pow<-3, 2>(x)))];
    const std::array exact{std::cos(a),
                           -std::sin(a),
                           std::pow(std::cos(a), -2),
                           1 / root,
                           -1 / root,
                           1 / (1 + a * a),
                           std::cosh(a),
                           std::sinh(a),
                           std::pow(std::cosh(a), -2),
                           std::exp(a),
                           1 / a,
                           0.5 / std::sqrt(a),
                           -std::pow(a, -2.0 / 3) / 3,
                           1.0,
                           0.0,
                           -1.5 * std::pow(a, -2.5)};
    for (std::size_t i = 0; i < exact.size(); ++i) CHECK_NEAR(slopes[i], exact[i], 1e-14 * std::abs(exact[i]));
  }
}

TEST_CASE("every function of two arguments") {
  Random random(2);
  for (int trial = 0; trial < 50; ++trial) {
    const double a = random(0.1, 2);
    const double b = random(-2, 2);
    const double u = random();
    const double w = random();
    const auto slopes = state_at(a, b, u, w)[D(vec(x * y, y / x, pow(x, y), atan2(y, x), min(x, y), max(x, y)))];
    const std::array exact{u * b + a * w,
                           w / a - b * u / (a * a),
                           std::pow(a, b) * (w * std::log(a) + b * u / a),
                           (a * w - b * u) / (a * a + b * b),
                           a < b ? u : w,
                           a < b ? w : u};
    for (std::size_t i = 0; i < exact.size(); ++i) CHECK_NEAR(slopes[i], exact[i], 1e-13 * (1 + std::abs(exact[i])));
  }
}

TEST_CASE("harmless points give no NaN") {
  const auto origin = state_at(0, 0, 1, 1);
  const auto v = vec(x, y);
  CHECK(origin[D(vec(pow(x, 2), pow(x, 1), pow(x, 0), x * sqrt(x), abs(x), x * abs(x)))] ==
        std::array{0.0, 1.0, 0.0, 0.0, 0.0, 0.0});
  CHECK(origin[D(norm(v) * v)] == std::array{0.0, 0.0});
  CHECK(origin[D(vec(square(norm(v)), pow<3>(norm(v)), pow(norm(v), 2)))] == std::array{0.0, 0.0, 0.0});
  CHECK(origin[D(where(x > 0, x * log(x), 0))] == 0);
  CHECK(origin[D(D(pow(x, 2)))] == 2);
  CHECK(state_at(-3)[D(pow(x, 2))] == -6);
  CHECK(state_at(800)[D(tanh(x))] == 0);
}

TEST_CASE("drag from rest, where norm has its tip") {
  constexpr auto v = var<"v", 2>;
  const auto end = advance(embed<Radau<3>>(D(v) == vec(1, 0) - norm(v) * v), Grid{0, 1, 100}, v = {0, 0});
  CHECK_NEAR(end[v][0], 0.761594155956, 1e-12);
  CHECK(end[v][1] == 0);
}
