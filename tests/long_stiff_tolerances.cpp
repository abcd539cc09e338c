#include "support/tolerance_law.hpp"

TEST_CASE_TEMPLATE("the error follows the tolerance", E, Radau<1>, Radau<2>, Radau<3>, Radau<5>, Radau<7>) {
  check_five_problems<E>();
}

// Prothero and Robinson's problem, on which a method loses its order.
TEST_CASE_TEMPLATE("so it does where the problem is very stiff", E, Radau<3>, Radau<7>) {
  const auto scheme = embed<E>(D(x) == -k * (x - cos(t)) - sin(t));
  for (const double rate : {1e2, 1e4, 1e7}) {
    check_law("a stiff decay", 1, [&](Tolerance tolerance) {
      return advance(scheme, Adaptive{0, 10, tolerance}, x = 1, k = rate)[x] - std::cos(10.0);
    });
  }
}
