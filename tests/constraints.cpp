#include "support/common.hpp"

constexpr auto q = var<"q", 2>;
constexpr auto r = var<"r", 2>;
constexpr auto rod = constraint(dot(q, q) == 1.0);
constexpr auto swing = integral(dot(D(q), D(q)) / 2 - q[1_c]);
constexpr long double period = 7.4162987092054876737354013887810401848703953L;  // 4 K(1 / sqrt 2)

TEST_CASE_TEMPLATE("the order under a constraint", E, Verlet, Lobatto<3>, Lobatto<4>, Composed<Verlet, 4>,
                   Composed<Verlet, 8>) {
  const auto error = [](int n) {
    return advance(embed<E>(swing, rod), Grid{0.0L, period / 4, n}, q = {1, 0}, D(q) = 0)[q][0];
  };
  CHECK_NEAR(measured_order(16, error), order_of<E>, 0.2);
}

// A bead on a wire that turns at unit speed moves out as cosh t. With a friction of 3/2 along the wire, it moves as
// exp(t / 2) if it starts with the speed 1/2.
TEST_CASE_TEMPLATE("a moving constraint, with a force", E, Verlet, Lobatto<3>, Composed<Verlet, 6>) {
  const auto wire = vec(cos(t), sin(t));
  const auto scheme =
      embed<E>(integral(dot(D(q), D(q)) / 2), constraint(cross(wire, q) == 0), force(q, -1.5 * dot(D(q), wire) * wire));
  const auto error = [&](int n) {
    return advance(scheme, Grid{0.0L, 1.0L, n}, q = {1, 0}, D(q) = {0.5, 1})[norm(q)] - std::exp(0.5L);
  };
  CHECK_NEAR(measured_order(16, error), order_of<E>, 0.2);
}

TEST_CASE("a pendulum stays on its circle, and its rod pulls as it should") {
  const auto path = solve(embed<Lobatto<4>>(swing, rod), Grid{0, 100, 5000}, q = {1, 0}, D(q) = 0);
  for (const auto miss : path[vec(dot(q, q) - 1, dot(q, D(q)))]) CHECK_LE(std::hypot(miss[0], miss[1]), 1e-14);
  CHECK_NEAR(path.at(period)[D(q)][1], 0, 1e-12);
  const auto bottom = path.at(period / 4);
  CHECK_NEAR(bottom[constraint_force(q)][1], 3, 1e-11);
  CHECK_NEAR(bottom[D(D(q))][1], 2, 1e-11);
}

TEST_CASE("a double pendulum in Cartesian coordinates converges to the one in angles") {
  const auto scheme = embed<Lobatto<3>>(integral((dot(D(q), D(q)) + dot(D(r), D(r))) / 2 - 9.81 * (q[1_c] + r[1_c])),
                                        constraint(vec(dot(q, q), norm(r - q)) == 1));
  const auto error = [&](int n) {
    const std::array upper{std::sin(1.0), -std::cos(1.0)};
    const auto end = advance(scheme, Grid{0, 10, n}, q = upper,
                             r = {upper[0] + std::sin(0.5), upper[1] - std::cos(0.5)}, D(q) = 0, D(r) = 0);
    return end[atan2(q[0_c], -q[1_c])] + 0.342182526040123;
  };
  CHECK_NEAR(measured_order(1000, error), 4, 0.1);
  CHECK_NEAR(error(4000), 0, 1e-8);
}

TEST_CASE("a wrong start says which constraint it breaks") {
  const auto scheme = embed<Verlet>(integral(dot(D(q), D(q)) + dot(D(r), D(r))), rod, constraint(r == k * q));
  const Grid grid{0, 1, 10};
  CHECK_ERROR(InputError, solve(scheme, grid, q = {1.001, 0}, r = 0, D(q) = 0, D(r) = 0, k = 0), "off constraint 1",
              "q[0]");
  CHECK_ERROR(InputError, solve(scheme, grid, q = {1, 0}, r = {2, 1}, D(q) = 0, D(r) = 0, k = 2),
              "element 1 of constraint 2");
  CHECK_ERROR(InputError, solve(scheme, grid, q = {1, 0}, r = 0, D(q) = 1, D(r) = 0, k = 0), "leaves constraint 1",
              "D(q[0])");
  CHECK_ERROR(InputError, solve(embed<Verlet>(swing, rod, constraint(norm(q) == 1)), grid, q = {0.6, 0.8}, D(q) = 0),
              "constraint 2 depends");
  CHECK(solve(embed<Verlet>(swing, rod), grid, q = {std::cos(pi / 2), 1.0}, D(q) = {1, 0}).size() == 11);
}
