// Switches under Adaptive: where, sign, abs, min and max are located, with no breakpoints given.
#include "support/common.hpp"

namespace {
constexpr Tolerance tight{1e-11, 1e-13};
constexpr auto a = param<"a">;
}  // namespace

TEST_CASE_TEMPLATE("a pulse is never stepped over", E, Dopri5, Gauss<8>, Radau<3>) {
  const auto pulse = embed<E>(D(x) == where(t > 30 && t < 30 + a, 1, 0) - x / 10);
  const auto exact = [](double width, double time) {
    return 10 * -std::expm1(-width / 10) * std::exp((30 + width - time) / 10);
  };
  const auto path = solve(pulse, Adaptive{0, 48, tight}, x = 0, a = 1);
  CHECK_NEAR(path[x].back(), 0.1738463583, 1e-10);
  CHECK(path.events().empty());
  CHECK_NEAR(path.at(30.5)[x], exact(0.5, 30.5), 1e-10);
  CHECK_NEAR(path.at(31.001)[x], exact(1, 31.001), 1e-10);
  for (std::size_t i = 1; i < path.size(); ++i) CHECK(path.time(i) > path.time(i - 1));
  CHECK_NEAR(advance(pulse, Adaptive{0, 48, {1e-11, 1e-20}}, x = 0, a = 0x1p-24)[x] / exact(0x1p-24, 48), 1, 1e-6);
  CHECK_NEAR(advance(pulse, Adaptive{48, 0, tight}, x = exact(1, 48), a = 1)[x], 0, 1e-8);
  CHECK_NEAR(solve(pulse, Adaptive{0, 48, tight}, x = 0, a = 1, at_times({30.5, 40.0}))[x][1], exact(1, 40), 1e-10);
}

TEST_CASE("nor is one that is narrow in the state, periodic, or written with abs and max") {
  const auto end =
      advance(embed<Dop853>(D(x) == 1, D(y) == where(abs(x - 40) < 0.01, 1, 0) + max(0, 1 - 100 * abs(t - 70)),
                            D(z) == where(sin(x) > 0.9999, 1, 0) + where(exp(-square(100 * (x - 7))) > 0.5, 1, 0)),
              Adaptive{0, 1000, tight}, x = 0, y = 0, z = 0);
  CHECK_NEAR(end[y], 0.02 + 0.01, 1e-11);
  CHECK_NEAR(end[z], 159 * 2 * std::acos(0.9999) + std::sqrt(std::log(2.0)) / 50, 1e-8);
}

TEST_CASE("a branch may have no value beyond its switch") {
  // Torricelli's tank is empty at t = 2.
  CHECK_NEAR(advance(embed<Dopri5>(D(x) == -sqrt(max(x, 0))), Adaptive{0, 5, tight}, x = 1)[x], 0, 1e-10);
  // While it empties, a pulse is still met to rounding.
  const auto tank = embed<Dopri5>(D(x) == -sqrt(max(x, 0)), D(y) == where(abs(t - a) < 1e-9, 1e9, 0));
  for (const double when : {1.9, 1.99, 1.999, 1.9999})
    CHECK_NEAR(advance(tank, Adaptive{0, 5, {1e-6, 1e-6}}, x = 1, y = 0, a = when)[y], 2, 1e-5);
  for (int trial = 0; trial < 300; ++trial) {
    const double when = 2 - std::pow(10.0, -trial / 50.0);
    REQUIRE(std::abs(advance(tank, Adaptive{0, 5, {1e-6, 1e-6}}, x = 1, y = 0, a = when)[y] - 2) < 1e-5);
  }
  // A ball on Hertz's spring keeps its energy, 1.
  const auto ball = embed<Gauss<4>>(integral(square(D(x)) / 2 - x - where(x < 0, 100 * pow<5, 2>(-x), 0)));
  CHECK_NEAR(advance(ball, Adaptive{0, 20, tight}, x = 1, D(x) = 0)[energy], 1, 1e-8);
  const auto hidden = embed<Dopri5>(D(x) == -1, D(y) == where(x > 0, where(log(x) > 1, 2, 1), 0));
  CHECK_NEAR(advance(hidden, Adaptive{0, 9, tight}, x = 5, y = 0)[y], 10 - std::numbers::e, 1e-11);
  CHECK_ERROR(StepError, advance(embed<Dopri5>(D(x) == where(sqrt(1 - t) > 2, 1, 0)), Adaptive{0, 2}, x = 0),
              "sqrt(1 - t)");
}

TEST_CASE_TEMPLATE("a condition may rest on its zero", E, Dopri5, Radau<3>) {
  const auto scheme = embed<E>(D(x) == -50 * max(x, 0) + where(t > 60, a, 0), D(y) == sign(x));
  CHECK(advance(scheme, Adaptive{0, 100}, x = 0, y = 0, a = 0)[y] == 0);
  CHECK_NEAR(advance(scheme, Adaptive{0, 100}, x = 0, y = 0, a = 1)[y], 40, 1e-9);
  CHECK_NEAR(advance(scheme, Adaptive{0, 100}, x = 1, y = 0, a = 0)[x], 0, 1e-8);
}
