#include "support/common.hpp"

constexpr auto area = integral(x * sqrt(1 + square(D(x))));

template <class Path, class Exact>
double largest_error(const Path& path, Exact exact) {
  double worst = 0;
  for (const auto& state : path) worst = worse(worst, state[x] - exact(state.time()));
  return worst;
}

TEST_CASE_TEMPLATE("a catenoid and a great circle converge at the embedding's order", E, Verlet, Gauss<2>, Radau<2>) {
  const auto catenoid = [](int n) {
    const auto path = solve(embed<E>(area), Grid{-0.5, 1.0, n}, x = between(std::cosh(0.5), std::cosh(1.0)));
    return largest_error(path, [](double s) { return std::cosh(s); });
  };
  CHECK_NEAR(measured_order(20, catenoid), order_of<E>, 0.15);

  // x is the latitude and y the longitude, on a circle that is tilted by 0.8.
  const auto latitude = [](double s) { return std::asin(std::sin(0.8) * std::sin(s)); };
  const auto geodesic = [&](int n) {
    const auto scheme = embed<E>(integral(square(D(x)) + square(cos(x) * D(y))));
    const double longitude = std::atan2(std::cos(0.8) * std::sin(2.0), std::cos(2.0));
    return largest_error(solve(scheme, Grid{0, 2, n}, x = between(0, latitude(2)), y = between(0, longitude)),
                         latitude);
  };
  CHECK_NEAR(measured_order(40, geodesic), order_of<E>, 0.15);
}

TEST_CASE("the solution is a critical point with both ends held") {
  const Grid grid{0.0, 1.0, 50};
  const auto path = solve(embed<Forward<1>>(area), grid, x = between(1.0, 1.2));
  CHECK(path[x].front() == 1.0);
  CHECK(path[x].back() == 1.2);
  for (const double value : residual(embed<Forward<1>>(area), grid, x = path[x])[x]) CHECK_NEAR(value, 0, 1e-11);
}

TEST_CASE("equations, vectors, blocks and boundary layers") {
  constexpr auto q = var<"q", 2>;
  const auto path = solve(embed<Backward<4>>(D(D(q)) == -q), Grid{0.0, pi / 2, 100}, q = between({1.0, 0}, {0, 1}));
  CHECK_NEAR(path[q][33][1], std::sin(path.time(33)), 1e-7);
  // Shooting would amplify its error by exp(200).
  const auto layer = solve(embed<Gauss<4>>(D(D(x)) == 40'000 * x), Grid{0, 1, 1000}, x = between(1, 0));
  CHECK_NEAR(layer[D(x)].front(), -200, 1e-9);
}

// Bratu's problem has two solutions, with 2 log cosh(c) in the middle for each root of cosh(c) = sqrt(8) c.
TEST_CASE("a guess chooses among solutions, and a problem with none says so") {
  const auto bratu = embed<Gauss<3>>(D(D(x)) == -k * exp(x));
  const Grid grid{0, 1, 100};
  const auto miss = [](double middle) {
    return std::exp(middle / 2) - std::sqrt(8.0) * std::acosh(std::exp(middle / 2));
  };
  const double low = solve(bratu, grid, x = between(0, 0), k = 1)[x][50];
  const double high = solve(bratu, grid, x = between(0, 0), k = 1, guess(x, sample(4 * sin(pi * t), grid)))[x][50];
  CHECK_NEAR(miss(low), 0, 1e-9);
  CHECK_NEAR(miss(high), 0, 1e-9);
  CHECK(high > low + 3);
  CHECK_ERROR(StepError, solve(bratu, grid, x = between(0, 0), k = 4), "guess(x");
  CHECK_ERROR(InputError, solve(bratu, grid, x = between(0, 0), k = 1, guess(x, std::vector{1.0})), "x was given 1",
              "101");
}
