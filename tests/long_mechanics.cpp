// Noether's theorem, and constraints, over many steps.
#include "support/common.hpp"

constexpr auto q = var<"q", 3>;
constexpr auto r = var<"r", 3>;

template <class Range>
double largest_change(const Range& values) {
  double worst = 0;
  for (const double value : values) worst = worse(worst, value - values.front());
  return worst;
}

TEST_CASE_TEMPLATE("the momenta of symmetries hold", E, Verlet, Radau<2>) {
  const auto scheme = embed<E>(integral(dot(D(q), D(q)) + dot(D(r), D(r)) / 2 - pow<4>(norm(q - r))));
  const auto path = solve(scheme, Grid{0, 1000, 100'000}, q = {1, 0, 0}, r = {-1, 0.2, 0}, D(q) = {0, 0.5, 0.1},
                          D(r) = {0, -1, -0.2}, every(100));
  CHECK(largest_change(path[(momentum(q) + momentum(r))[0_c]]) < 1e-12);
  CHECK(largest_change(path[(cross(q, momentum(q)) + cross(r, momentum(r)))[2_c]]) < 1e-12);
}

TEST_CASE_TEMPLATE("they hold under a constraint too", E, Verlet, Lobatto<3>) {
  const auto scheme = embed<E>(integral(dot(D(q), D(q)) / 2 - q[2_c]), constraint(dot(q, q) == 1));
  const auto path = solve(scheme, Grid{0, 1000, 100'000}, q = {0.6, 0, -0.8}, D(q) = {0, 1, 0}, every(100));
  CHECK(largest_change(path[cross(q, momentum(q))[2_c]]) < 1e-12);
}

TEST_CASE("a double pendulum holds its rods over a million steps") {
  constexpr auto a = var<"a", 2>;
  constexpr auto b = var<"b", 2>;
  const auto scheme = embed<Verlet>(integral((dot(D(a), D(a)) + dot(D(b), D(b))) / 2 - 9.81 * (a[1_c] + b[1_c])),
                                    constraint(dot(a, a) == 1), constraint(dot(b - a, b - a) == 1));
  double worst = 0;
  const auto watch = [&](const auto& state) {
    for (const double miss : state[vec(dot(a, a) - 1, dot(b - a, b - a) - 1, dot(a, D(a)), dot(b - a, D(b - a)))])
      worst = worse(worst, miss);
  };
  advance(scheme, Grid{0, 2000, 1'000'000}, a = {1, 0}, b = {1, 1}, D(a) = 0, D(b) = 0, observe(watch));
  CHECK(worst < 1e-13);
}
