// Rates that are nothing but rounding error must not send a step to Newton's method, or stop a run.
#include "plane_chain.hpp"
#include "support/common.hpp"

TEST_CASE("a straight chain falls from rest without Newton's method") {
  constexpr auto q = plane_chain::q<4>;
  const auto chain = embed<Gauss<4>>(integral(plane_chain::written_out<4>()));
  const auto path = solve(chain, Grid{0.0, 2.0, 100}, q = plane_chain::start(4), D(q) = 0.0);
  CHECK_NEAR(path.back()[q][0], plane_chain::references[0].angle, 1e-9);
  CHECK(path.statistics().jacobians == 0);
}

TEST_CASE("a force that cancels to noise, and what it drives") {
  const auto nothing = square(sin(x)) + square(cos(x)) - 1_c;
  const auto scheme = embed<Gauss<4>>(D(D(x)) == -sin(x), D(D(y)) == nothing - y, D(D(z)) == y - z);
  const auto path = solve(scheme, Grid{0.0, 20.0, 200}, x = 1.0, D(x) = 0.0, y = 0.0, D(y) = 0.0, z = 0.0, D(z) = 0.0);
  CHECK(std::abs(path.back()[z]) < 1e-13);
  CHECK(path.statistics().jacobians == 0);
}

TEST_CASE("a pendulum that swings in a plane, under error control") {
  const auto r = vec(sin(x) * cos(y), sin(x) * sin(y), -cos(x));
  const auto scheme = embed<Gauss<4>>(integral(dot(D(r), D(r)) / 2_c + square(D(y)) - r[2_c]));
  const auto path = solve(scheme, Adaptive{0.0, 10.0, Tolerance{1e-9}}, x = 1.0, D(x) = 0.0, y = 0.7, D(y) = 0.0);
  CHECK_NEAR(path.back()[y], 0.7, 1e-12);
  CHECK_NEAR(path.back()[energy], -std::cos(1), 1e-8);
  CHECK(path.size() < 200);
}

TEST_CASE("noise does not excuse an iteration that diverges") {
  const auto scheme = embed<Gauss<2>>(D(x) == 1e9 * (0.3 - 3.0 * x));
  for (const double value : solve(scheme, Grid{0.0, 10.0, 20}, x = 0.1)[x]) CHECK_NEAR(value, 0.1, 1e-14);
}
