// Gradients under the embeddings and the forms of model that gradients.cpp leaves out.
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <discretum/extend.hpp>
#include "support/gradient_law.hpp"

namespace {

constexpr Grid grid{0.0, 1.5, 12};

struct Heun {
  static constexpr Tableau<2> tableau{.a = {{{0, 0}, {1, 0}}}, .b = {0.5, 0.5}, .c = {0, 1}};
};

}  // namespace

TEST_CASE_TEMPLATE("first-order equations", E, RungeKutta<Heun>, Backward<2>, Composed<Midpoint, 4>) {
  Random random(1);
  const auto scheme = embed<E>(D(x) == x * (k - y) + random() * sin(t), D(y) == y * (x - g));
  check_gradient<Against::tangents>(scheme, grid, x * y,
                                    std::tuple(k = random(1, 2), g = random(1, 2), x = 1.0, y = 0.5));
}

TEST_CASE_TEMPLATE("actions", E, Forward<1>, Backward<1>, Radau<2>) {
  check_gradient<Against::tangents>(embed<E>(integral(k * square(D(x)) + g * cos(x + t))), grid, x * D(x),
                                    std::tuple(k = 1.5, g = 2.0, x = 1.0, D(x) = 0.5));
}

TEST_CASE("a Hamiltonian") {
  check_gradient<Against::tangents>(embed<Verlet>(hamiltonian(sqrt(k + y * y) - g * cos(x), x, y)), grid,
                                    x * y + energy, std::tuple(k = 1.5, g = 2.0, x = 1.0, y = 0.5));
}

TEST_CASE("two constraints, with several stages") {
  const auto scheme = embed<Lobatto<3>>(integral(k * square(D(x)) + (2 + x) * square(D(y)) + square(D(z)) - g * y),
                                        constraint(x * x + y * y == 1), constraint(z == x * y));
  check_gradient<Against::tangents>(scheme, grid, x * D(z), std::tuple(k = 1.5, g = 2.0, x = 0.6, D(x) = 0.8), y = -0.8,
                                    D(y) = 0.6, z = -0.48, D(z) = -0.28);
}

TEST_CASE_TEMPLATE("implicit equations under an explicit method", E, RK4, Verlet) {
  check_gradient<Against::differences>(embed<E>(k * D(D(x)) + 0.1 * sin(D(D(x))) == -g * x), grid, x * D(D(x)),
                                       std::tuple(k = 1.5, g = 2.0, x = 1.0, D(x) = 0.5));
}

TEST_CASE("a stiff mechanism") {
  const auto scheme =
      embed<Radau<3>>(D(x) == -k * x + g * y * z, D(y) == k * x - g * y * z - 3e7 * y * y, D(z) == 3e7 * y * y);
  check_gradient<Against::tangents>(scheme, Grid{0.0, 100.0, 50}, x + 1e4 * y, std::tuple(k = 0.04, x = 0.9), g = 1e4,
                                    y = 2e-5, z = 0.1);
  check_adaptive_gradient(scheme, 1e5, x + 1e4 * y, std::tuple(k = 0.04, x = 1.0), g = 1e4, y = 0.0, z = 0.0);
}

TEST_CASE("in 50 digits, against differences in 50 digits") {
  using Binary = boost::multiprecision::cpp_bin_float_50;
  const auto scheme = embed<Gauss<2>>(integral((k + x * x) * square(D(x)) + cos(x)));
  const auto found = gradient(scheme, grid, of(x * D(x)), with_respect_to(k), k = Binary(2), x = 1, D(x) = 0.5);
  const auto at = [&](const Binary& value) { return advance(scheme, grid, k = value, x = 1, D(x) = 0.5)[x * D(x)]; };
  const Binary step = 1e-16;
  CHECK(abs(found[k] - (at(2 + step) - at(2 - step)) / (2 * step)) < 1e-30);
}
