// Forces, Hamiltonians and compositions.
#include "support/reference.hpp"

constexpr auto p = var<"p">;

TEST_CASE_TEMPLATE("the driven pendulum", E, ACTION_EMBEDDINGS) {
  const auto end = advance(embed<E>(pendulum, force(x, -D(x) / 4 + cos(2 * t))), Grid{0.0, 1.5, 12}, x = 1, D(x) = 0.5);
  check_row<E>("driven_pendulum", std::array{end[x], 0.0, end[momentum(x)], 0.0});
}

TEST_CASE("forces add up, and may act on a function of the positions") {
  const auto free = integral(square(D(x)) / 2);
  const auto end = [](const auto& scheme) { return advance(scheme, Grid{0.0, 1.5, 12}, x = 1, D(x) = 0.5)[x]; };
  CHECK_NEAR(end(embed<Gauss<3>>(free, force(vec(sin(x), -cos(x)), vec(0, -1)), force(x, -3 * sin(x)))),
             end(embed<Gauss<3>>(pendulum)), 1e-15);
}

namespace {
template <class Scheme, class Velocity>
double forced_order(const Scheme& scheme, const Velocity& velocity, int steps) {
  return measured_order(steps, [&](int n) {
    const auto end = advance(scheme, Grid{0.0L, 1.0L, n}, x = 0, velocity = 0);
    return std::hypot(end[x] - (std::cos(1.0L) - std::cos(2.0L)) / 3,
                      end[velocity] - (2 * std::sin(2.0L) - std::sin(1.0L)) / 3);
  });
}
}  // namespace

TEST_CASE_TEMPLATE("a composition has its order, with forcing", E, Composed<Verlet, 4>, Composed<Verlet, 6>,
                   Composed<Verlet, 8>, Composed<Verlet, 10>, Composed<Midpoint, 4>, Composed<Midpoint, 10>,
                   Composed<Trapezoid, 6>) {
  const int steps = order_of<E> > 8 ? 3 : 6;
  CHECK_NEAR(forced_order(embed<E>(D(D(x)) == -x + cos(2 * t)), D(x), steps), order_of<E>, 0.2);
  CHECK_NEAR(forced_order(embed<E>(integral((square(D(x)) - square(x)) / 2), force(x, cos(2 * t))), D(x), steps),
             order_of<E>, 0.2);
  CHECK_NEAR(forced_order(embed<E>(hamiltonian((p * p + x * x) / 2, x, p), force(x, cos(2 * t))), p, steps),
             order_of<E>, 0.2);
}

TEST_CASE("a composition shares its forces") {
  int calls = 0;
  const auto spring = external([&](double at) { return ++calls, -at; });
  const auto path = solve(embed<Composed<Verlet, 6>>(D(D(x)) == spring(x)), Grid{0, 1, 10}, x = 1, D(x) = 0);
  CHECK(calls == 9 * 10 + 1);
  CHECK(path.statistics().evaluations == calls);
}

// The Legendre transform carries the step of an action over to its Hamiltonian.
TEST_CASE_TEMPLATE("a Hamiltonian takes the steps of its Lagrangian", E, Forward<1>, Backward<1>, Verlet, Gauss<2>,
                   Radau<2>, Lobatto<3>) {
  const auto compare = [](const auto& L, const auto& H, const auto& friction) {
    const auto by_action =
        advance(embed<E>(integral(L), force(x, friction)), Grid{0, 2, 10}, x = 0.5, momentum(x) = 0.3);
    const auto by_energy =
        advance(embed<E>(hamiltonian(H, x, p), force(x, friction)), Grid{0, 2, 10}, x = 0.5, p = 0.3);
    CHECK_NEAR(by_energy[x], by_action[x], 1e-14);
    CHECK_NEAR(by_energy[p], by_action[momentum(x)], 1e-14);
    CHECK_NEAR(by_energy[energy], by_action[energy], 1e-14);
  };
  compare((1 + t) * square(D(x)) / 2 + cos(x), p * p / (2 + 2 * t) - cos(x), sin(t));
  compare((2 + sin(x)) * square(D(x)) / 2 - x * x, p * p / (4 + 2 * sin(x)) + x * x, -D(x) / 5);
}

static_assert(decltype(embed<Verlet>(hamiltonian(sqrt(1 + p * p) + x * x, x, p)))::kernel_kind ==
              detail::KernelKind::splitting);
