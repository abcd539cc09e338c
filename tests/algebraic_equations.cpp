// Singular mass matrices, and equations of index 2 and 3.
#include <discretum/io.hpp>
#include "support/common.hpp"

namespace {

constexpr auto l = var<"l">;
constexpr Tolerance tight{1e-10, 1e-10};

template <class E>
constexpr auto pendulum = embed<E>(D(D(x)) == -l * x, D(D(y)) == -l * y - 1.0, x* x + y * y == 1.0);

// With u = x - y, the sum of the equations says that 2 x = u + sin t, and then 2 k D(u) = sin t - u.
template <class E>
constexpr auto capacitor = embed<E>(k * (D(y) - D(x)) == x - sin(t), k*(D(x) - D(y)) == y);

double charge(double time) { return (std::sin(time) - std::cos(time) + 3 * std::exp(-time)) / 2; }

}  // namespace

TEST_CASE("the pendulum of index 3 stays on its circle, with the right period") {
  const auto path =
      solve(pendulum<Radau<3>>, Adaptive{0.0, 100.0, tight}, x = 1.0, y = 0.0, D(x) = 0.0, D(y) = 0.0, on(rises(x)));
  double off = 0;
  for (const auto& state : path) off = worse(worse(off, state[x * x + y * y - 1]), state[x * D(x) + y * D(y)]);
  CHECK_LE(off, 1e-14);
  const auto crossings = path.events();
  CHECK_NEAR((crossings[12].time() - crossings[0].time()) / 12, 7.416298709205, 1e-8);
  CHECK_NEAR(crossings[0][l], 3, 1e-8);
  const auto rough = advance(pendulum<Radau<3>>, Adaptive{0.0, 100.0, {1e-3, 1e-3}}, path.front());
  CHECK_NEAR(rough[x * x + y * y], 1, 1e-14);
}

TEST_CASE_TEMPLATE("index reduction keeps the order of the method", E, Radau<3>, Backward<2>, Gauss<2>) {
  constexpr double quarter = 7.416298709205 / 4;
  const auto error = [&](int n) {
    return advance(pendulum<E>, Grid{0.0, quarter, n}, x = 1.0, y = 0.0, D(x) = 0.0, D(y) = 0.0)[x];
  };
  CHECK_NEAR(measured_order(32, error), order_of<E>, 0.35);
}

TEST_CASE("a condition may stand behind an algebraic unknown that no formula gives") {
  const auto scheme = embed<Radau<3>>(D(x) == y, x + z == 1, pow<3>(z) + z == pow<3>(sin(t)) + sin(t));
  const auto end = advance(scheme, Adaptive{0.0, 2.0, {1e-4, 1e-4}}, x = 1.0);
  CHECK_NEAR(end[x], 1 - std::sin(2.0), 1e-14);
  CHECK_NEAR(end[y], -std::cos(2.0), 1e-14);
  CHECK_NEAR(end[D(y)], std::sin(2.0), 1e-14);
}

TEST_CASE("error control passes the kinks of a force of index 3") {
  // The force has the potential k x |x| / 2, so the energy stays k / 2.
  const auto scheme = embed<Radau<3>>(D(D(x)) == -l * x - k * abs(x), D(D(y)) == -l * y - 1, x * x + y * y == 1);
  const auto end = advance(scheme, Adaptive{0.0, 20.0, {1e-9, 1e-9}}, x = 1, y = 0, D(x) = 0, D(y) = 0, k = 0.1);
  CHECK_NEAR(end[(square(D(x)) + square(D(y)) + k * x * abs(x)) / 2 + y], 0.05, 1e-7);
}

TEST_CASE("a start must meet the hidden constraints, and the method must be implicit") {
  const Grid grid{0.0, 1.0, 10};
  CHECK_ERROR(InputError, advance(pendulum<Radau<3>>, grid, x = 1.0, y = 0.1, D(x) = 0.0, D(y) = 0.0),
              "misses equation 3", "x, y");
  CHECK_ERROR(InputError, advance(pendulum<Radau<3>>, grid, x = 1.0, y = 0.0, D(x) = 0.5, D(y) = 0.0),
              "hidden constraint D(equation 3)", "D(x)");
  CHECK_ERROR(InputError, advance(pendulum<RK4>, grid, x = 1.0, y = 0.0, D(x) = 0.0, D(y) = 0.0), "index", "Radau");
}

TEST_CASE("a printed scheme shows what was differentiated") {
  const std::string text = to_string(pendulum<Radau<3>>);
  INFO(text);
  CHECK(text.find("Equation 3 was differentiated twice") != std::string::npos);
  CHECK(text.find("x^2 + y^2 = 1", text.find("moved onto")) != std::string::npos);
}

TEST_CASE("a system with no unique solution names its equations and unknowns") {
  const Grid grid{0.0, 1.0, 10};
  CHECK_ERROR(InputError, advance(embed<Radau<3>>(D(x) == y + z, x == t, 2 * x == 2 * t), grid, x = 0.0),
              "equations 2, 3 do not determine", "y, z");
  CHECK_ERROR(InputError, advance(embed<Radau<3>>(D(x) - D(y) == x, 2 * D(x) - 2 * D(y) == 2 * x), grid, x = 0, y = 0),
              "equations 1, 2 do not determine D(x), D(y)");
}

TEST_CASE_TEMPLATE("a singular mass matrix keeps the order of the method", E, Radau<3>, Backward<2>) {
  const auto error = [&](int n) {
    return advance(capacitor<E>, Grid{0.0, 2.0, n}, x = 1, y = 0, k = 0.5)[x - y] - charge(2);
  };
  CHECK_NEAR(measured_order(20, error), order_of<E>, 0.15);
}

TEST_CASE("the start of a singular system keeps the charges, and finds the rest") {
  const auto path = solve(capacitor<Radau<3>>, Adaptive{0.0, 2.0, tight}, x = 4.0, y = 3.0, k = 0.5);
  CHECK_NEAR(path.front()[x], 0.5, 1e-15);
  CHECK_NEAR(path.front()[y], -0.5, 1e-15);
  for (const double time : {0.0, 0.7, 2.0}) {
    const auto state = path.at(time);
    CHECK_NEAR(state[x], (charge(time) + std::sin(time)) / 2, 1e-9);
    CHECK_NEAR(state[D(x)], (std::sin(time) - charge(time) + std::cos(time)) / 2, 1e-9);
  }
  CHECK_ERROR(InputError, path.back()[D(D(x))], "singular");
  CHECK_ERROR(InputError, advance(capacitor<RK4>, Grid{2.0, 3.0, 10}, path.back()), "singular", "Radau");
  CHECK_NEAR(advance(embed<RK4>(k * D(x) + D(y) == 3, D(x) - D(y) == 0), Grid{0, 1, 1}, x = 0, y = 0, k = 2)[x], 1,
             1e-15);
}

TEST_CASE("a singular mass matrix may depend on the state") {
  // The sum says that y = x^2, and the first equation is then D(x y) = 3 x y.
  const auto scheme = embed<Radau<3>>(D(x * y) == 3 * x * y, -exp(x) * D(x * y) == y - x * x - 3 * exp(x) * x * y);
  const auto end = advance(scheme, Adaptive{0.0, 1.0, tight}, x = 1.0, y = 1.0);
  CHECK_NEAR(end[x], std::exp(1.0), 1e-8);
  CHECK_NEAR(end[D(y)], 2 * std::exp(2.0), 1e-7);
}
