// Sensitivities through switches and events.
#include "support/common.hpp"

namespace {
constexpr Tolerance tight{1e-11, 1e-13};
constexpr auto a = param<"a">;
}  // namespace

TEST_CASE_TEMPLATE("a switch moves with a parameter", E, Dopri5, Radau<3>) {
  const auto s = sensitivity(embed<E>(D(x) == where(t > a, 2, 0) - x), Adaptive{0, 3, tight}, with_respect_to(a), x = 0,
                             a = 1, at_times({0.5, 2.0}));
  CHECK_NEAR(s(x, a), -0.2706705665, 1e-9);
  CHECK(s[0](x, a) == 0);
  CHECK_NEAR(s[1](x, a), -2 * std::exp(-1.0), 1e-9);
}

TEST_CASE("and with the state, into a slide and out of it") {
  // x(3) = a + k (3 - (a - x0)).
  const auto ramp = sensitivity(embed<Dopri5>(D(x) == where(x < a, 1, k)), Adaptive{0, 3, tight},
                                with_respect_to(x, a, k), x = 0, a = 1, k = 5);
  CHECK_NEAR(ramp(x, x), 5, 1e-12);
  CHECK_NEAR(ramp(x, a), -4, 1e-12);
  CHECK_NEAR(ramp(x, k), 2, 1e-12);
  // After five half swings the block rests at 10 k - x0.
  const auto block = embed<Gauss<4>>(integral((square(D(x)) - square(x)) / 2), force(x, -k * sign(D(x))));
  const auto rest = sensitivity(block, Adaptive{0, 30, tight}, with_respect_to(x, k), x = 1.05, D(x) = 0, k = 0.1);
  CHECK_NEAR(rest(x, x), -1, 1e-8);
  CHECK_NEAR(rest(x, k), 10, 1e-8);
  CHECK_NEAR(rest(D(x), k), 0, 1e-8);
  // It lets go at t = k, and x = (t - k)^2 / 2 whatever its start.
  const auto relay = embed<Dopri5>(D(x) == t - k * sign(x));
  for (const double start : {0.0, 0.5}) {
    const auto s = sensitivity(relay, Adaptive{0, 5, tight}, with_respect_to(x, k), x = start, k = 2);
    CHECK_NEAR(s(x, k), -3, 1e-9);
    CHECK_NEAR(s(x, x), 0, 1e-9);
  }
}

TEST_CASE("a bounce moves with the height, the gravity and the restitution") {
  // With u = sqrt(2 g h) and s = T - u / g, y(T) = k u s - g s^2 / 2. Here u = 2 and s = 1/2.
  const auto check = [](const auto& scheme, const auto& span) {
    const auto s = sensitivity(scheme, span, with_respect_to(y, g, k), y = 1, D(y) = 0, g = 2, k = 0.75,
                               on(falls(y), D(y) = -k * D(y)));
    CHECK_NEAR(s.state()[y], 0.5, 1e-12);
    CHECK_NEAR(s(y, k), 1, 1e-11);
    CHECK_NEAR(s(y, y), 0.375 - 0.25, 1e-11);
    CHECK_NEAR(s(y, g), 0.1875 + 0.125 - 0.125, 1e-11);
  };
  check(embed<Dopri5>(D(D(y)) == -g + 0 * k), Adaptive{0, 1.5, tight});
  check(embed<Verlet>(integral(square(D(y)) / 2 - g * y + k)), Grid{0, 1.5, 7});
}

TEST_CASE("so does a stop, and a dose that reads the time") {
  const auto decay = embed<Dop853>(D(x) == -k * x + 0 * a, D(y) == 1);
  int seen = 0;
  const auto s = sensitivity(decay, Adaptive{0, 9, tight}, with_respect_to(k, a), x = 1, y = 0, k = 2, a = 0.5,
                             on(falls(x - a), stop, observe([&](const auto& state) { seen += 1 + state.which(); })));
  CHECK(seen == 1);
  CHECK(s.state().which() == 0);
  CHECK_NEAR(s(t, k), -std::log(2.0) / 4, 1e-10);
  CHECK_NEAR(s(y, a), -1, 1e-10);
  CHECK_NEAR(s(x, a), 1, 1e-10);
  // x(3) = (a + 1) exp(-k (3 - a)), from two events at one time.
  const auto dosed = sensitivity(decay, Adaptive{0, 3, tight}, with_respect_to(k, a), x = 0, y = 0, k = 2, a = 1,
                                 on(rises(t - a), x = x + t), on(rises(y - a), x = x + 1));
  CHECK_NEAR(dosed(x, a), 5 * std::exp(-4.0), 1e-10);
}

TEST_CASE_TEMPLATE("on a coarse grid they are those of the discrete result", E, Euler, Gauss<2>) {
  const auto scheme = embed<E>(D(D(y)) == -g * cos(y) - k * D(y));
  const auto bounce = on(falls(y + sin(t) / 10), D(y) = -0.9 * D(y) + t / 10);
  const Grid grid{0.0L, 4.0L, 13};
  const auto end = [&](long double gravity) {
    return advance(scheme, grid, y = 1, D(y) = 0, g = gravity, k = 0.3, bounce)[y];
  };
  REQUIRE(solve(scheme, grid, y = 1, D(y) = 0, g = 3, k = 0.3, bounce).events().size() >= 2);
  const auto s = sensitivity(scheme, Grid{0, 4, 13}, with_respect_to(g), y = 1, D(y) = 0, g = 3, k = 0.3, bounce);
  CHECK_NEAR(s(y, g), (end(3 + 1e-6L) - end(3 - 1e-6L)) / 2e-6L, 1e-9);
}
