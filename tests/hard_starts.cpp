// Spans, tolerances and values at which a run is hard to begin.
#include "support/common.hpp"

TEST_CASE_TEMPLATE("a late start takes steps shorter than the gap between two times", E, Radau<3>, Dopri5) {
  const auto scheme = embed<E>(D(x) == k * (1 - x));
  const auto path = solve(scheme, Adaptive{1.7e9, 1.7e9 + 1, {1e-12, 1e-14}}, x = 0, k = 1e4);
  CHECK_NEAR(path[x].back(), 1, 1e-11);
  for (std::size_t i = 1; i < path.size(); ++i) REQUIRE(path.time(i) > path.time(i - 1));
  CHECK_NEAR(advance(scheme, Adaptive{1.7e9, 1.7e9 + 0x1p-20, {1e-12, 1e-14}}, x = 0, k = 0x1p21)[x], -std::expm1(-2.0),
             1e-11);
  CHECK_NEAR(advance(scheme, Adaptive{-1.7e9, -1.7e9 - 0x1p-20, {1e-12, 1e-14}}, x = 0, k = -0x1p21)[x],
             -std::expm1(-2.0), 1e-11);
}

TEST_CASE_TEMPLATE("a purely relative tolerance takes unknowns that start at zero", E, Dopri5, Dop853, Gauss<4>,
                   Radau<3>) {
  const auto scheme = embed<E>(D(x) == 1 - cos(t), D(y) == pow<9>(x) * (1 - cos(t)), D(z) == k * z);
  for (const double from : {0.0, 2 * pi}) {
    const auto path =
        solve(scheme, Adaptive{from, from + 2, {.relative = 1e-9, .absolute = 0}}, x = 0, y = 0, z = 1, k = -50);
    const double exact = 2 - std::sin(2.0);
    CHECK_NEAR(path[x].back() / exact, 1, 1e-7);
    CHECK_NEAR(path[y].back() / (std::pow(exact, 10) / 10), 1, 1e-6);
    CHECK_NEAR(path[z].back() / std::exp(-100.0), 1, 1e-6);
    CHECK(path.statistics().steps < 20'000);
  }
  for (const double from : {0.0, 1.0}) {
    const auto s = sensitivity(scheme, Adaptive{from, from + 2, {.relative = 1e-9, .absolute = 0}}, with_respect_to(k),
                               x = 0, y = 0, z = 1, k = -1, max_steps(20'000));
    CHECK_NEAR(s(z, k), 2 * std::exp(-2.0), 1e-8);
  }
}

TEST_CASE("a hopeless max_step is refused, unless an event may end the run") {
  const auto scheme = embed<Dopri5>(D(x) == -x);
  CHECK_ERROR(InputError, advance(scheme, Adaptive{0, 1}, x = 1, max_step(1e-12), max_steps(1000)), "max_step",
              "1e+12");
  CHECK_NEAR(advance(scheme, Adaptive{0, 1e12}, x = 1, max_step(0.1), on(falls(x - 0.5), stop)).time(), std::log(2.0),
             1e-8);
}

// The gate m of Hodgkin and Huxley opens at a rate that is 0 / 0 at -40 mV.
TEST_CASE_TEMPLATE("a term with no value is named with its equation", E, Dopri5, Gauss<2>, Radau<3>) {
  constexpr auto V = var<"V">;
  constexpr auto m = var<"m">;
  const auto nerve =
      embed<E>(D(V) == -120 * pow<3>(m) * (V - 50) - 0.3 * (V + 54.4),
               D(m) == 0.1 * (V + 40) / (1 - exp(-(V + 40) / 10)) * (1 - m) - 4 * exp(-(V + 65) / 18) * m);
  CHECK_ERROR(StepError, advance(nerve, Adaptive{0, 1}, V = -40, m = 0.05), "equation of m", "0.1*(V + 40)/(1 - exp(");
  CHECK_ERROR(StepError, advance(nerve, Grid{0, 1, 100}, V = -40, m = 0.05), "equation of m", "0.1*(V + 40)/(1 - exp(");
  CHECK_ERROR(StepError, stepper(nerve, 0.01, V = -40, m = 0.05).step(), "equation of m");
}

TEST_CASE("so is one that loses its value within a step") {
  const auto scheme = embed<RK4>(D(x) == y, D(y) == log(z), D(z) == -1);
  CHECK_ERROR(StepError, advance(scheme, Grid{0, 2, 20}, x = 0, y = 0, z = 1.02), "equation of y", "log(z)");
}

TEST_CASE("a product stays in the range that its author gave it") {
  constexpr auto a = param<"a">;
  constexpr auto b = param<"b">;
  const auto scheme = embed<Euler>(D(x) == 0, D(y) == a * (b * x), D(z) == x * a / (1 / b));
  const auto single = advance(scheme, Grid{0.0F, 1.0F, 1}, x = 1e30F, y = 0.0F, z = 0.0F, a = 1e-25F, b = 1e-25F);
  for (const float value : single[vec(y, z, a * (b * x))]) CHECK_NEAR(value / 1e-20F, 1, 1e-6);
  CHECK_NEAR(advance(scheme, Grid{0, 1, 1}, x = 1e-300, y = 0, z = 0, a = 1e200, b = 1e200)[y] / 1e100, 1, 1e-14);
}

TEST_CASE("an index is a number among numbers") {
  CHECK(state_at(2)[sum_pairs<20>([](auto /*i*/, auto j) { return (20.0 - j) * x; })] == 2 * 1330);
  CHECK(state_at(2)[sum<4>([](auto i) { return (i * 0.5 + 1.0F / (i + 1_c) * (i + 1) + (i < 1.5 ? 1 : 0)) * x; })] ==
        2 * 9);
}
