// Gradients of models of fixed size, on a grid.
#include "support/gradient_law.hpp"

namespace {

constexpr Grid grid{0.0, 1.5, 12};
constexpr auto cost = square(x - 1) + k * D(x) * y + t * D(y);

// Its coefficients are random.
auto second_order(Random& random) {
  return std::tuple(D(D(x)) == -k * sin(x) + random() * y * t, D(D(y)) == random() * x * y - g * y);
}

auto start_of(Random& random) {
  return std::tuple(k = random(1, 2), g = random(1, 2), x = random(), D(x) = random(), y = random(), D(y) = random());
}

}  // namespace

TEST_CASE_TEMPLATE("equations", E, Dopri5, Composed<Verlet, 4>, Gauss<3>, Radau<3>, Forward<3>) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    Random random(seed);
    const auto scheme = std::apply([](const auto&... parts) { return embed<E>(parts...); }, second_order(random));
    check_gradient<Against::tangents>(scheme, grid, cost, start_of(random));
  }
}

TEST_CASE_TEMPLATE("an action whose constant mass is varied", E, Verlet, Gauss<2>) {
  Random random(5);
  const auto scheme = embed<E>(integral(k * square(D(x)) + square(D(y)) + random() * D(x) * D(y) + g * cos(x) * y));
  check_gradient<Against::tangents>(scheme, Grid{1.5, 0.0, 12}, cost + energy, start_of(random));
}

TEST_CASE("a mass that varies, a force, and one unknown that is given its momentum") {
  Random random(6);
  const auto scheme = embed<Lobatto<3>>(
      integral(k * square(D(x)) + square(D(y)) + D(x) * D(y) * cos(x - y) + g * cos(x)), force(x * y, -0.3 * k * D(y)));
  check_gradient<Against::differences>(
      scheme, grid, cost + momentum(y) + D(D(x)),
      std::tuple(k = 1.5, g = 2.0, x = random(), momentum(x) = random(), y = random(), D(y) = random()));
}

TEST_CASE("a constraint that moves") {
  const auto scheme =
      embed<Verlet>(integral(k * square(D(x)) + square(D(y)) - g * y), constraint(x * x + y * y == 1 + t * t / 4));
  check_gradient<Against::tangents>(scheme, grid, cost + constraint_force(x),
                                    std::tuple(k = 1.5, g = 2.0, x = 0.6, D(x) = 0.8, y = -0.8, D(y) = 0.6));
}

TEST_CASE("algebraic unknowns, by a formula and without one") {
  check_gradient<Against::differences>(embed<Radau<2>>(D(x) == -k * y, y * y * y + y == x + g * t), grid, x * y + D(x),
                                       std::tuple(k = 1.5, g = 0.5, x = 0.6));
  check_gradient<Against::tangents>(embed<Euler>(D(x) == -k * y, y == sin(x + g * t)), grid, x * y + D(x),
                                    std::tuple(k = 1.5, g = 0.5, x = 0.6));
}

TEST_CASE("a step that is too long for its iteration") {
  check_gradient<Against::differences>(embed<Gauss<2>>(D(x) == -100 * k * (x - cos(y)), D(y) == x), Grid{0.0, 1.0, 5},
                                       x * y, std::tuple(k = 1.5, x = 0.6, y = 0.2));
}
