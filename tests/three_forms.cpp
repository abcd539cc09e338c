// The differential, integral and variational forms, other relations, and their residuals.
#include "support/reference.hpp"

TEST_CASE_TEMPLATE("the differential and integral forms agree", E, Forward<1>, Forward<2>, Forward<3>, Forward<8>,
                   Backward<1>, Backward<4>, Gauss<3>, Radau<2>, Lobatto<3>, Nodes<std::ratio<1, 4>>, RK4, Dopri5,
                   Dop853, Composed<Midpoint, 4>) {
  const Grid grid{0.0, 1.5, 24};
  const auto differential = solve(predator_prey<E>, grid, x = 2, y = 0.5);
  const auto integrated =
      solve(embed<E>(x == 2 + integral(x * (1 - y) + sin(t) / 2), y == 0.5 + integral(y * (x - 1))), grid);
  for (std::size_t i = 0; i <= 24; ++i) CHECK_NEAR(integrated[x + y][i], differential[x + y][i], 1e-13);
}

TEST_CASE("Gauss is coherent with the variational form, and Forward<1> is not") {
  constexpr auto coupled = integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) / 2 + x * D(y) + cos(x) + cos(x - y));
  const auto end = [](const auto& scheme) { return advance(scheme, Grid{0, 5, 10}, x = 1, y = 0, D(x) = 0, D(y) = 1); };
  CHECK_NEAR(end(embed<Gauss<2>>(coupled))[x], end(embed<Gauss<2>>(euler_lagrange(coupled)))[x], 1e-13);

  const auto gain = [](const auto& scheme) {
    const auto energies = solve(scheme, Grid{0, 20, 2000}, x = 1, D(x) = 0)[energy];
    return energies.back() - energies.front();
  };
  CHECK(std::abs(gain(embed<Forward<1>>(pendulum))) < 0.03);
  CHECK(gain(embed<Forward<1>>(euler_lagrange(pendulum))) > 1);
}

TEST_CASE("otherwise they agree to the order of the embedding") {
  const auto gap = [](int n) {
    const auto end = [&](const auto& scheme) {
      return advance(scheme, Grid{0, 1, n}, x = 1, y = 0.5, D(x) = 0, D(y) = 0.25)[y];
    };
    return end(embed<Gauss<2>>(double_pendulum)) - end(embed<Gauss<2>>(euler_lagrange(double_pendulum)));
  };
  CHECK_NEAR(measured_order(20, gap), 4, 0.1);
}

TEST_CASE("integro-differential equations") {
  const auto scheme = embed<Gauss<4>>(D(x) == -integral(x));
  const auto half = advance(scheme, Grid{0, 1, 10}, x = 1);
  CHECK_NEAR(half[integral(x)], std::sin(1.0), 1e-14);
  CHECK_NEAR(advance(scheme, Grid{1, 2, 10}, half)[x], std::cos(2.0), 1e-14);
  CHECK_NEAR(advance(embed<Gauss<4>>(x == 1 - integral(integral(x))), Grid{0, 1, 10})[D(x)], -std::sin(1.0), 1e-14);
  CHECK_NEAR(advance(embed<Gauss<4>>(x == integral(y), D(y) == -D(x)), Grid{0, 1, 10}, y = 1)[x], 1 - std::exp(-1.0),
             1e-14);
}

TEST_CASE_TEMPLATE("equations that are implicit in the derivative", E, RK4, Forward<4>, Gauss<2>, Radau<3>,
                   Lobatto<3>) {
  const Grid grid{0, 1, 400};
  // x = (1 + t) log(1 + t) - t.
  const auto end = advance(embed<E>(exp(D(x)) == 1 + t), grid, x = 0);
  CHECK_NEAR(end[x], 2 * std::log(2.0) - 1, 1e-11);
  CHECK_NEAR(end[D(x)], std::log(2.0), 1e-15);
  CHECK_NEAR(end[D(D(x))], 0.5, 1e-15);
  // x = cos t and y = sin t.
  const auto mixed = embed<E>(k * D(x) + D(y) == x - k * y, D(x) - D(y) == -x - y);
  CHECK_NEAR(advance(mixed, grid, x = 1, y = 0, k = 3)[y], std::sin(1.0), 1e-11);
  CHECK_NEAR(advance(mixed, grid, x = 1, y = 0, k = 0)[y], std::sin(1.0), 1e-11);
  CHECK_ERROR(InputError, advance(mixed, grid, x = 1, y = 0, k = -1), "singular");
}

TEST_CASE("a coefficient of the highest derivative leaves an equation explicit") {
  const auto scheme = embed<Verlet>(k * D(D(x)) + x == 0);
  CHECK_NEAR(advance(scheme, Grid{0, 2, 2000}, x = 1, D(x) = 0, k = 4)[x], std::cos(1.0), 1e-7);
  CHECK_ERROR(InputError, advance(scheme, Grid{0, 2, 10}, x = 1, D(x) = 0, k = 0), "of x", "zero");
}

TEST_CASE_TEMPLATE("the residual of an action is -1/h times its gradient", E, Forward<1>, Backward<1>, Forward<5>) {
  const auto L = (2 + sin(x)) * square(D(x)) / 2 + t * x * D(x) - g * pow<4>(x);
  const Grid grid{0.0L, 1.0L, 10};
  const auto samples = Random(8).samples(11);
  const auto r = residual(embed<E>(integral(L)), grid, x = samples, g = 2)[x];
  CHECK(r.first_index() == 1);
  REQUIRE(r.last_index() == 9);
  for (std::size_t i = 1; i <= 9; ++i) {
    const auto action = [&](long double change) {
      std::vector<long double> moved(samples.begin(), samples.end());
      moved[i] += change;
      return integrate<E>(L, grid, x = moved, g = 2);
    };
    CHECK_NEAR(r[i], -(action(1e-6L) - action(-1e-6L)) / 2e-6L / grid.step(), 1e-7);
  }
  const auto path = solve(embed<E>(integral(L)), grid, x = 0.3, D(x) = 0.2, g = 2);
  for (const long double value : residual(embed<E>(integral(L)), grid, x = path[x], g = 2)[x])
    CHECK_NEAR(value, 0, 1e-14);
}

TEST_CASE_TEMPLATE("the residual of equations vanishes on their path alone", E, Forward<1>, Forward<3>, Backward<2>) {
  const auto scheme = embed<E>(D(D(x)) == -y - integral(x * y), exp(D(y)) == 2 + x);
  const Grid grid{0.0, 1.0, 12};
  const auto path = solve(scheme, grid, x = 1, D(x) = 0, y = 0.5);
  const auto r = residual(scheme, grid, x = path[x], y = path[y]);
  for (const double value : r[x]) CHECK_NEAR(value, 0, 1e-12);
  for (const double value : r[y]) CHECK_NEAR(value, 0, 1e-13);
  CHECK_NEAR(residual(scheme, grid, x = path[x + 1], y = path[y])[y][5], -1, 1e-13);
}
