// Lagrangians that are linear in some or all velocities.
#include <discretum/io.hpp>
#include <sstream>
#include "support/common.hpp"

constexpr auto quartic = integral((x * D(y) - y * D(x)) / 2 - square(x * x + y * y) / 4);
constexpr auto predators = integral((log(y) / x + y) * D(x) + x * D(y) - x - y + log(x) + 2 * log(y));

TEST_CASE_TEMPLATE("a one-form that is not linear has the full order", E, Verlet, Gauss<2>, Gauss<3>, Lobatto<3>) {
  const auto error = [](int n) {
    return advance(embed<E>(predators), Grid{0.0, 10.0, n}, x = 1.0, y = 1.0)[x] - 0.530592013082;
  };
  CHECK_NEAR(measured_order(order_of<E> == 6 ? 40 : 200, error), order_of<E>, 0.2);
}

TEST_CASE("the reference values, the momenta and the energy") {
  const auto turned = advance(embed<Gauss<3>>(quartic), Adaptive{0.0, 1.0, Tolerance{1e-12, 1e-12}}, x = 2.0, y = 0.0);
  CHECK_NEAR(turned[x], 2 * std::cos(4.0), 1e-10);
  CHECK_NEAR(turned[y], 2 * std::sin(4.0), 1e-10);
  CHECK_NEAR(turned[D(x)], -8 * std::sin(4.0), 1e-9);
  CHECK_NEAR(turned[momentum(x)], -std::sin(4.0), 1e-10);
  CHECK_NEAR(turned[energy], 4, 1e-10);
  const auto end = advance(embed<Gauss<3>>(predators), Grid{0.0, 10.0, 1000}, x = 1.0, y = 1.0);
  CHECK_NEAR(end[x], 0.530592013082, 2e-12);
  CHECK_NEAR(end[y], 1.199566380161, 2e-12);
  CHECK_NEAR(end[energy], 2, 1e-13);
}

// x' = y, y' = -x and z'' = x, since the force cancels the pull of z on x.
TEST_CASE("only some velocities are linear, and a force acts") {
  const auto scheme =
      embed<Gauss<3>>(integral(y * D(x) - (y * y + x * x) / 2 + square(D(z)) / 2 + z * x), force(x, -z));
  const auto end = advance(scheme, Grid{0.0, 2.0, 100}, x = 1.0, y = 0.0, z = -1.0, D(z) = 0.0);
  CHECK_NEAR(end[x], std::cos(2.0), 1e-12);
  CHECK_NEAR(end[z], -std::cos(2.0), 1e-12);
  CHECK(end[momentum(y)] == 0);
  std::ostringstream text;
  text << scheme;
  CHECK(text.str().find("linear in a velocity") != std::string::npos);
}

// With u = z', a centre drifts along x at E / B across a field B = 2 (1 + x) along z, and an electric field 3 along y.
TEST_CASE("a guiding centre") {
  constexpr auto u = var<"u">;
  const auto scheme = embed<Gauss<3>>(integral(square(1 + x) * D(y) + u * D(z) - u * u / 2 + 3 * y));
  const auto end = advance(scheme, Grid{0.0, 1.0, 40}, x = 0.0, y = 0.0, z = 0.0, u = 0.5);
  CHECK_NEAR(end[x], 1, 1e-11);
  CHECK_NEAR(end[z], 0.5, 1e-13);
}

TEST_CASE("a long step retraces its way, and keeps the area of the two-form") {
  const auto scheme = embed<Gauss<2>>(predators);
  const auto there = sensitivity(scheme, Grid{0.0, 0.1, 1}, with_respect_to(x, y), x = 0.6, y = 1.5);
  const double growth = there(x, x) * there(y, y) - there(x, y) * there(y, x);
  CHECK_NEAR(growth / there.state()[x * y], 1 / 0.9, 1e-12);
  const auto far = advance(scheme, Grid{0.0, 2.0, 5}, x = 1.0, y = 1.0);
  CHECK_NEAR(advance(scheme, Grid{2.0, 0.0, 5}, far)[norm(vec(x - 1, y - 1))], 0, 1e-13);
}

TEST_CASE("three linear velocities determine no motion") {
  const auto scheme = embed<Gauss<3>>(integral(y * D(x) + z * D(y) + x * D(z) - x * x));
  CHECK_ERROR(InputError, advance(scheme, Grid{0.0, 1.0, 4}, x = 1.0, y = 1.0, z = 1.0), "do not determine");
}
