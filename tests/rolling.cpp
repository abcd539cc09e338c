// Constraints on velocities, and constraints under any nodes.
#include "support/common.hpp"

constexpr auto a = var<"a">;
constexpr auto q = var<"q", 2>;
constexpr auto slope = integral((square(D(x)) + square(D(y)) + square(D(a))) / 2 + x);
constexpr auto blade = constraint(D(x) * sin(a) == D(y) * cos(a));
constexpr auto swing = integral(dot(D(q), D(q)) / 2 - q[1_c]);
constexpr auto rod = constraint(dot(q, q) == 1.0);
constexpr double period = 7.4162987092054877;  // 4 K(1 / sqrt 2)

template <class E, class Span>
auto skate(const Span& span) {
  return solve(embed<E>(slope, blade), span, x = 0.0, y = 0.0, a = 0.0, D(x) = 0.0, D(y) = 0.0, D(a) = 1.0);
}

TEST_CASE_TEMPLATE("a skate has the full order, never slips, and retraces its way", E, Verlet, Lobatto<3>, Gauss<3>) {
  const auto error = [](int n) { return skate<E>(Grid{0.0, 2.0, n}).back()[y] - (1 - std::sin(4.0) / 4); };
  CHECK_NEAR(measured_order(10, error), order_of<E>, 0.2);
  const auto path = skate<E>(Grid{0.0, 2.0, 7});
  for (const double slip : path[D(x) * sin(a) - D(y) * cos(a)]) CHECK_NEAR(slip, 0, 1e-15);
  const auto back = advance(embed<E>(slope, blade), Grid{2.0, 0.0, 7}, path.back());
  CHECK_NEAR(back[norm(vec(x, y, a, D(x), D(y), D(a) - 1))], 0, 1e-14);
}

TEST_CASE("a skate under error control, and the force of its blade") {
  const auto end = skate<Gauss<3>>(Adaptive{0.0, 10.0, Tolerance{1e-11, 1e-11}}).back();
  CHECK_NEAR(end[x], std::pow(std::sin(10.0), 2) / 2, 1e-9);
  CHECK_NEAR(end[y], 5 - std::sin(20.0) / 4, 1e-9);
  CHECK_NEAR(end[constraint_force(y)], std::sin(20.0), 1e-9);
  CHECK_ERROR(InputError,
              advance(embed<Gauss<3>>(slope, blade), Grid{0.0, 1.0, 5}, x = 0.0, y = 0.0, a = 0.0, D(x) = 0.0,
                      D(y) = 0.1, D(a) = 1.0),
              "slips on constraint 1", "D(y)");
}

// On a belt of speed t, x' = t + y', so y'' = -1/2. A rod ties z to y.
TEST_CASE("an affine constraint that reads the time, beside one on positions") {
  const auto scheme = embed<Lobatto<3>>(integral(square(D(x)) + square(D(y)) / 2 + square(D(z)) / 2),
                                        constraint(D(x) == t + D(y)), constraint(z == y));
  const auto end = advance(scheme, Grid{0.0, 2.0, 3}, x = 0.0, y = 0.0, z = 0.0, D(x) = 0.0, D(y) = 0.0, D(z) = 0.0);
  CHECK_NEAR(end[vec(x - 1, y + 1, z + 1)][0], 0, 1e-14);
  CHECK_NEAR(end[z], -1, 1e-14);
}

TEST_CASE_TEMPLATE("a pendulum on other nodes than Lobatto's", E, Gauss<1>, Gauss<3>, Radau<3>) {
  const auto scheme = embed<E>(swing, rod);
  const auto error = [&](int n) { return advance(scheme, Grid{0.0, period / 4, n}, q = {1, 0}, D(q) = 0)[q][0]; };
  CHECK_NEAR(measured_order(12, error), order_of<E>, 0.25);
  const auto check = [](const auto& path) {
    for (const auto miss : path[vec(dot(q, q) - 1, dot(q, D(q)))]) CHECK_LE(std::hypot(miss[0], miss[1]), 1e-14);
  };
  const auto coarse = solve(scheme, Grid{0.0, 3.0, 12}, q = {1, 0}, D(q) = 0);
  check(coarse);
  if constexpr (order_of<E> % 2 == 0)
    CHECK_NEAR(advance(scheme, Grid{3.0, 0.0, 12}, coarse.back())[norm(q - vec(1, 0)) + norm(D(q))], 0, 1e-13);
  if constexpr (order_of<E> > 2) {
    const auto path = solve(scheme, Adaptive{0.0, period, Tolerance{1e-9, 1e-9}}, q = {1, 0}, D(q) = 0);
    check(path);
    CHECK_NEAR(path.back()[D(q)][1], 0, 1e-7);
    CHECK_NEAR(path.at(period / 4)[constraint_force(q)][1], 3, 1e-7);
  }
}

TEST_CASE("constraints that depend on each other are named") {
  const auto scheme = embed<Gauss<1>>(swing, rod, constraint(dot(q, D(q)) == 0));
  CHECK_ERROR(InputError, advance(scheme, Grid{0.0, 1.0, 5}, q = {0.6, 0.8}, D(q) = 0), "constraint 2 depends");
  const auto bar = [](auto angle) { return vec(cos(angle), sin(angle), 0); };
  const auto linkage = embed<Gauss<1>>(integral(square(D(x)) + square(D(y)) + square(D(z))),
                                       constraint(bar(x) + bar(y) == bar(z) + vec(1, 0, 0)));
  CHECK_ERROR(InputError,
              advance(linkage, Grid{0.0, 1.0, 5}, x = 1.0, y = 0.0, z = 1.0, D(x) = 0.0, D(y) = 0.0, D(z) = 0.0),
              "element 2 of constraint 1 has no gradient");
}
