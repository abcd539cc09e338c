// Each family reaches its order, on a forced problem that also tests the stage times.
#include "support/common.hpp"

using Mixed = Nodes<std::ratio<1, 3>, std::ratio<1>>;

static_assert(order_of<Forward<5>> == 5 && order_of<Backward<8>> == 8 && order_of<Gauss<16>> == 32);
static_assert(order_of<Radau<7>> == 13 && order_of<Lobatto<8>> == 14 && order_of<Mixed> == 3 && order_of<RK4> == 4);
static_assert(is_symmetric<Gauss<3>> && is_symmetric<Verlet> && !is_symmetric<Radau<2>> && !is_symmetric<Forward<2>>);
static_assert(is_variational<Forward<5>> && !is_variational<Forward<3>> && !is_variational<Backward<4>>);
static_assert(is_coherent<Gauss<5>> && !is_coherent<Lobatto<3>> && !is_coherent<Euler> && !is_coherent<RK4>);

namespace {
template <class Scheme>
double forced_order(const Scheme& scheme, int steps) {
  return measured_order(steps, [&](int n) {
    const auto end = advance(scheme, Grid{0.0L, 1.0L, n}, x = 0, D(x) = 0);
    return std::hypot(end[x] - (std::cos(1.0L) - std::cos(2.0L)) / 3,
                      end[D(x)] - (2 * std::sin(2.0L) - std::sin(1.0L)) / 3);
  });
}
}  // namespace

TEST_CASE_TEMPLATE("equations", E, Euler, Forward<2>, Forward<5>, Forward<8>, BackwardEuler, Backward<3>, Backward<7>,
                   Midpoint, Gauss<3>, Gauss<5>, Radau<2>, Radau<5>, Trapezoid, Lobatto<4>, Lobatto<6>, Mixed, Verlet,
                   RK4) {
  const int steps = (order_of<E> > 8 ? 3 : order_of<E> > 6 ? 6 : 16) * detail::Definition<E>::block;
  CHECK_NEAR(forced_order(embed<E>(D(D(x)) == -x + cos(2 * t)), steps), order_of<E>, 0.2);
}

TEST_CASE_TEMPLATE("actions", E, Forward<1>, Backward<1>, Verlet, Gauss<2>, Gauss<5>, Radau<3>, Lobatto<4>, Mixed) {
  const auto scheme = embed<E>(integral((square(D(x)) - square(x)) / 2 + x * cos(2 * t)));
  CHECK_NEAR(forced_order(scheme, order_of<E> > 8 ? 3 : 16), order_of<E>, 0.2);
}

TEST_CASE("an equation of third order beside one of first") {
  const auto scheme = embed<Gauss<4>>(D(D(D(x))) == -D(x), D(y) == x);
  const auto end = advance(scheme, Grid{0, 2, 20}, x = 0, D(x) = 1, D(D(x)) = 0, y = -1);
  CHECK_NEAR(end[x], std::sin(2.0), 1e-14);
  CHECK_NEAR(end[y], -std::cos(2.0), 1e-14);
}
