#include "support/common.hpp"
#include "support/stiff.hpp"
using namespace stiff;

constexpr Tolerance tight{.relative = 1e-9, .absolute = 1e-22};

TEST_CASE_TEMPLATE("HIRES, Robertson and Van der Pol to six digits", E, Radau<3>, Radau<4>, Radau<7>) {
  CHECK_LE(relative_error(advance(embed<E>(hires), Adaptive{0, hires_time, tight}, h = hires_start)[h], hires_end),
           1e-6);

  const auto ode =
      advance(embed<E>(robertson_a, robertson_b, robertson_c), Adaptive{0, 1e11, tight}, a = 1, b = 0, c = 0);
  CHECK_LE(relative_error(ode[vec(a, b, c)], robertson_at_1e11), 1e-6);
  const auto dae = advance(embed<E>(robertson_a, robertson_b, a + b + c == 1), Adaptive{0, 1e11, tight}, a = 1, b = 0);
  CHECK_LE(relative_error(dae[vec(a, b, c)], robertson_at_1e11), 1e-6);

  const auto path =
      solve(embed<E>(D(D(x)) == k * (1 - x * x) * D(x) - x), Adaptive{0, 2000, tight}, x = 2, D(x) = 0, k = 1000);
  CHECK_LE(relative_error(path.back()[vec(x, D(x))], std::array{1.706167732170483, -8.928097010247975e-4}), 1e-6);
  CHECK(path.statistics().steps < 5000);
}

TEST_CASE("one Jacobian serves a linear problem") {
  const auto scheme = embed<Radau<3>>(D(x) == -1e6 * (x - cos(t)) - sin(t));
  const auto on_grid = solve(scheme, Grid{0, 10, 100}, x = 1);
  CHECK_NEAR(on_grid[x].back(), std::cos(10.0), 1e-9);
  CHECK(on_grid.statistics().jacobians == 1);
  CHECK(solve(scheme, Adaptive{0, 10, tight}, x = 1).statistics().jacobians == 1);
}

// With h = 1 the first entry of I - h J is zero.
TEST_CASE("the factorisation pivots") {
  const auto path = solve(embed<BackwardEuler>(D(x) == x + y, D(y) == -x), Grid{0, 2, 2}, x = 1, y = 2);
  CHECK_NEAR(path[x][1], 3, 1e-14);
  CHECK_NEAR(path[y][2], -3, 1e-14);
  CHECK(path.statistics().jacobians == 1);
}

// y = exp(-t), and x is the integral of y.
TEST_CASE_TEMPLATE("an algebraic unknown is found for the user", E, Radau<3>, Backward<2>) {
  const auto scheme = embed<E>(D(x) == y, pow<3>(y) + y == pow<3>(1 - x) + 1 - x);
  const auto error = [&](int n) { return advance(scheme, Grid{0, 1, n}, x = 0)[y] - std::exp(-1.0); };
  CHECK_NEAR(measured_order(20, error), order_of<E>, 0.15);
  CHECK_NEAR(advance(scheme, Grid{0, 0, 0}, x = 0)[D(y)], -1, 1e-15);
}

TEST_CASE("algebraic equations under error control, as elements, and with a guess") {
  constexpr auto u = var<"u", 2>;
  const auto scheme = embed<Radau<3>>(D(u[0_c]) == u[1_c], dot(u, u) == 1);
  CHECK_NEAR(advance(scheme, Adaptive{0, 1, tight}, u = {0, 0.5})[u][0], std::sin(1.0), 1e-8);
  CHECK_NEAR(advance(scheme, Adaptive{0, 1, tight}, u = {0, -0.5})[u][1], -std::cos(1.0), 1e-8);
  CHECK_ERROR(InputError, advance(scheme, Grid{0, 1, 1}, u = 2), "u[1]");
  CHECK_NEAR(advance(embed<Radau<3>>(D(x) == y, x == sin(t)), Grid{0, 1, 1}, x = 0)[y], std::cos(1.0), 1e-15);
}

TEST_CASE_TEMPLATE("a method that is not for stiff problems says so", E, Dopri5, Dop853, Gauss<2>) {
  const auto scheme = embed<E>(D(x) == -1e6 * (x - cos(t)));
  CHECK_ERROR(StepError, advance(scheme, Adaptive{0, 1e6, Tolerance{1e-4, 1e-4}}, x = 1), "is stiff", "Radau");
}
