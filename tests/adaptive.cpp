#include <algorithm>
#include "support/common.hpp"

#define CONTROLLED Dopri5, Dop853, Gauss<3>, Gauss<8>, Radau<3>, Radau<5>

namespace {

constexpr auto q = var<"q", 2>;

// The error must fall with every two decades of the tolerance, down to rounding, and stay within `factor` of it.
template <class ErrorAt>
void check_falls(ErrorAt error_at, double factor) {
  double before = HUGE_VAL;
  for (const double tolerance : {1e-4, 1e-6, 1e-8, 1e-10, 1e-12}) {
    const double error = error_at(Tolerance{tolerance, tolerance});
    INFO(tolerance);
    CHECK_LT(error, std::max(before, factor * 1e-15));
    CHECK_LT(error, factor * tolerance);
    before = error;
  }
}

// From the far end of an orbit of period 2 pi and eccentricity 0.99, once around: the error of the position, and the
// worst of the energy. Errors on the way in may cancel those on the way out, so the end alone says too little.
template <class Scheme>
double orbit_error(const Scheme& scheme, Tolerance tolerance) {
  const auto path = solve(scheme, Adaptive{0, 2 * pi, tolerance}, q = {1.99, 0}, D(q) = {0.0, std::sqrt(0.01 / 1.99)});
  return path.back()[norm(q - vec(1.99, 0))] + std::ranges::max(path[abs(dot(D(q), D(q)) / 2 - 1 / norm(q) + 0.5)]);
}

}  // namespace

TEST_CASE_TEMPLATE("the error falls with the tolerance", E, CONTROLLED) {
  const auto smooth = [](Tolerance tolerance) {
    double worst = 0;
    for (const double miss : solve(embed<E>(D(x) == x * cos(t)), Adaptive{0, 20, tolerance}, x = 1)[x - exp(sin(t))])
      worst = worse(worst, miss);
    return worst;
  };
  check_falls(smooth, 100);
  check_falls([](Tolerance tolerance) { return orbit_error(embed<E>(D(D(q)) == -q / pow<3>(norm(q))), tolerance); },
              1000);
}

TEST_CASE("so it does for actions") {
  check_falls(
      [](Tolerance tolerance) {
        return orbit_error(embed<Gauss<6>>(integral(dot(D(q), D(q)) / 2 + 1 / norm(q))), tolerance);
      },
      1000);
  const auto polar = embed<Gauss<4>>(integral(k * (square(D(x)) + square(x * D(y))) / 2 + k / x));
  const auto error = [&](Tolerance tolerance, double mass) {
    return std::abs(advance(polar, Adaptive{0, 2 * pi, tolerance}, x = 1.5, y = 0, D(x) = 0,
                            D(y) = std::sqrt(0.75) / 2.25, k = mass)[y] -
                    2 * pi);
  };
  check_falls([&](Tolerance tolerance) { return error(tolerance, 1); }, 100);
  // The tolerance is that of x and D(x), so the unit of mass does not matter.
  CHECK(error({1e-6, 1e-6}, 0x1p-70) == error({1e-6, 1e-6}, 1));
}

TEST_CASE_TEMPLATE("empty spans, backward runs, blow-up and jumps", E, CONTROLLED) {
  const auto scheme = embed<E>(D(x) == g * t * x + k * x * x);
  CHECK(solve(scheme, Adaptive{1, 1}, x = 1, g = 1, k = 0)[x].back() == 1);
  CHECK_NEAR(advance(scheme, Adaptive{2, 0, {1e-12, 1e-14}}, x = 1, g = 2, k = 0)[x], 0.018315638889, 1e-12);

  const auto result = try_solve(scheme, Adaptive{0, 2}, x = 1, g = 0, k = 1);
  CHECK_NEAR(result.error.value_or(StepError("", 0, 0)).time(), 1, 1e-6);
  CHECK(result.path[x].back() > 1e6);
  CHECK_ERROR(StepError, advance(scheme, Adaptive{0, 2}, x = 1, g = 0, k = 1), "blow");

  const auto jump = embed<E>(D(x) == where(t <= 0.3, 1, where(t < 0.7, -2, 4)));
  CHECK_NEAR(advance(jump, Adaptive{0, 1}, x = 0)[x], 0.7, 1e-6);
  const auto told = solve(jump, Adaptive{0, 1}, x = 0, breakpoints({0.7, 0.3, 5}));
  CHECK_NEAR(told[x].back(), 0.7, 1e-14);
  CHECK(told.statistics().rejected == 0);
}

TEST_CASE("a trial step that is not finite is tried again") {
  const auto path = solve(embed<Dopri5>(D(x) == -exp(log(x))), Adaptive{0, 200, {1e-3, 1e-3}}, x = 1);
  CHECK(path.statistics().rejected > 0);
  CHECK(path[x].back() > 0);
}

TEST_CASE("limits and tolerances of one's own") {
  const auto scheme = embed<Dopri5>(D(x) == 0, D(y) == 1e-12 * cos(t));
  CHECK(solve(scheme, Adaptive{0, 10}, x = 1, y = 0, max_step(0.1)).size() > 100);
  CHECK_NEAR(advance(scheme, Adaptive{0, 10}, x = 1, y = 0, tolerance(y, 1e-22))[y] * 1e12, std::sin(10.0), 1e-7);
  CHECK_ERROR(StepError, advance(scheme, Adaptive{0, 10}, x = 1, y = 0, max_step(0.1), max_steps(20)), "step 20",
              "max_steps");
  CHECK_ERROR(InputError, (Adaptive{0, 1, {0, 0}}), "Tolerance");
  CHECK_ERROR(InputError, max_step(-1), "max_step");
}

TEST_CASE_TEMPLATE("values between steps are as good as the steps", E, Dop853, Gauss<8>, Radau<5>) {
  const auto scheme = embed<E>(D(D(x)) == -x);
  const Adaptive span{0, 10, {1e-11, 1e-11}};
  const auto path = solve(scheme, span, x = 0, D(x) = 1);
  const std::vector times{0.0, 0.35, 0.35, 7.7, 10.0};
  const auto chosen = solve(scheme, span, x = 0, D(x) = 1, at_times(times));
  REQUIRE(chosen.size() == times.size());
  for (std::size_t i = 0; i < times.size(); ++i) {
    CHECK(chosen.time(i) == times[i]);
    CHECK_NEAR(chosen[x][i], std::sin(times[i]), 1e-10);
    CHECK_NEAR(path.at(times[i])[D(x)], std::cos(times[i]), 1e-10);
  }
  CHECK(chosen[x].back() == path[x].back());
}

TEST_CASE_TEMPLATE("so they are on a grid", E, Verlet, Gauss<2>, Forward<3>, Composed<Verlet, 4>) {
  const auto scheme = embed<E>(D(D(x)) == -x);
  const auto error = [&](int n) { return solve(scheme, Grid{0, -1, n}, x = 0, D(x) = 1).at(-1 + 0.4 / n)[x - sin(t)]; };
  CHECK_NEAR(measured_order(48, error), order_of<E>, 0.15);
  const auto path = solve(scheme, Grid{0, 1, 300}, x = 0, D(x) = 1);
  CHECK(solve(scheme, Grid{0, 1, 300}, x = 0, D(x) = 1, at_times({0.1, 0.7001}))[x][1] == path.at(0.7001)[x]);
  CHECK(path.at(0.5)[x] == path[x][150]);
  CHECK_ERROR(InputError, path.at(2.0), "at(2)", "from 0 to 1");
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 6}, x = 0, D(x) = 1, every(2)).at(0.5), "every");
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 6}, x = 0, D(x) = 1, at_times({0.5, 0.2})), "sort");
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 6}, x = 0, D(x) = 1, at_times({1.5})), "1.5");
}
