// Symmetry and symplecticity, on seeded random starts.
#include "support/common.hpp"

namespace {

// Coupled and time-dependent, with a varying mass, and not quadratic in the velocity.
constexpr auto general = integral((2 + sin(y)) * square(D(x)) / 2 + cosh(D(y)) + (1 + t) * x * D(y) / 3 + cos(x * y));
constexpr auto separable = integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) / 3 + cos(x * y + t));

using Phase = std::array<long double, 4>;

template <class Scheme>
Phase map(const Scheme& scheme, const Phase& s, long double from, long double to, int intervals) {
  const auto end =
      advance(scheme, Grid{from, to, intervals}, x = s[0], y = s[1], momentum(x) = s[2], momentum(y) = s[3]);
  return end[vec(x, y, momentum(x), momentum(y))];
}

// The largest entry of M' J M - J, with the Jacobian M of one step from central differences.
template <class Scheme>
long double symplectic_defect(const Scheme& scheme, int intervals) {
  Random random(3);
  long double worst = 0;
  for (int trial = 0; trial < 3; ++trial) {
    const Phase start{random(), random(), random(), random()};
    const long double delta = 1e-6L;
    std::array<Phase, 4> column{};
    for (std::size_t j = 0; j < 4; ++j) {
      for (const long double side : {-delta, delta}) {
        Phase moved = start;
        moved[j] += side;
        const Phase end = map(scheme, moved, 0, 0.4L, intervals);
        for (std::size_t i = 0; i < 4; ++i) column[j][i] += end[i] / (2 * side);
      }
    }
    for (std::size_t i = 0; i < 4; ++i) {
      for (std::size_t j = i + 1; j < 4; ++j) {
        const Phase& a = column[i];
        const Phase& b = column[j];
        worst = worse(worst, a[0] * b[2] - a[2] * b[0] + a[1] * b[3] - a[3] * b[1] - (j == i + 2 ? 1 : 0));
      }
    }
  }
  return worst;
}

}  // namespace

TEST_CASE_TEMPLATE("a variational step is symplectic", E, Forward<1>, Backward<1>, Forward<5>, Backward<7>, Gauss<2>,
                   Radau<2>, Verlet, Lobatto<3>, Nodes<std::ratio<1, 5>, std::ratio<2, 3>>) {
  CHECK(symplectic_defect(embed<E>(general), detail::Definition<E>::block) < 1e-10);
  CHECK(symplectic_defect(embed<E>(separable), detail::Definition<E>::block) < 1e-10);
}

TEST_CASE_TEMPLATE("a step back undoes a step if and only if the scheme is symmetric", E, Gauss<2>, Verlet, Lobatto<3>,
                   Radau<2>, Forward<1>) {
  Random random(4);
  const Phase start{random(), random(), random(), random()};
  const auto miss = [&](const auto& scheme) {
    const Phase back = map(scheme, map(scheme, start, 0, 0.4L, 1), 0.4L, 0, 1);
    return std::hypot(std::hypot(back[0] - start[0], back[1] - start[1]), back[2] - start[2], back[3] - start[3]);
  };
  CHECK((miss(embed<E>(general)) < 1e-17) == is_symmetric<E>);
  CHECK((miss(embed<E>(separable)) < 1e-17) == is_symmetric<E>);
}

TEST_CASE("the two symplectic Euler steps") {
  constexpr auto action = integral((square(D(x)) - square(x)) / 2);
  const auto forward = advance(embed<Forward<1>>(action), Grid{0.0, 0.1, 1}, x = 1, D(x) = 1);
  const auto backward = advance(embed<Backward<1>>(action), Grid{0.0, 0.1, 1}, x = 1, D(x) = 1);
  CHECK_NEAR(forward[x], 1.09, 1e-15);
  CHECK_NEAR(forward[D(x)], 0.9, 1e-15);
  CHECK_NEAR(backward[x], 1.1, 1e-15);
  CHECK_NEAR(backward[D(x)], 0.89, 1e-15);
}
