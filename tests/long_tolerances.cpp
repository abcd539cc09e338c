#include "support/tolerance_law.hpp"

TEST_CASE_TEMPLATE("the error follows the tolerance", E, Dopri5, Dop853, Gauss<1>, Gauss<2>, Gauss<4>, Gauss<8>,
                   Gauss<16>) {
  check_five_problems<E>();
}

TEST_CASE("a fast forcing does not slip through a long run") {
  const auto scheme = embed<Gauss<8>>(D(D(x)) == -x + 1e-7 * cos(12 * t));
  CHECK_NEAR(advance(scheme, Adaptive{0, 100, {1e-10, 1e-10}}, x = 1, D(x) = 0)[x], 0.862318872194134, 30e-10);
}

// The same oscillator in the coordinate y = asinh x, where its mass varies.
TEST_CASE("nor through an action") {
  const auto scheme =
      embed<Gauss<8>>(integral(square(D(sinh(y))) / 2 - square(sinh(y)) / 2 + 1e-7 * sinh(y) * cos(12 * t)));
  check_law("an action", 1, [&](Tolerance tolerance) {
    return advance(scheme, Adaptive{0, 100, tolerance}, y = std::asinh(1.0), D(y) = 0)[sinh(y)] - 0.862318872194134;
  });
}
