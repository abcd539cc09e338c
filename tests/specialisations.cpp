// A kernel made for a guess about captured numbers must not run when the guess is wrong.
#include "support/common.hpp"

// L = v^p / p - x gives v^(p - 1) = 8 - t.
TEST_CASE("an exponent that is 2, and one that is not") {
  for (const double p : {2.0, 4.0}) {
    const auto scheme = embed<Gauss<4>>(integral(pow(D(x), p) / p - x));
    const auto end = advance(scheme, Grid{0.0, 1.0, 20}, x = 0, D(x) = std::pow(8, 1 / (p - 1)));
    CHECK_NEAR(end[D(x)], std::pow(7, 1 / (p - 1)), 1e-13);
    CHECK_NEAR(end[momentum(x)], 7, 1e-13);
  }
}

TEST_CASE("parts that are spelt alike, with equal numbers and with unequal ones") {
  for (const double b : {2.0, 3.0}) {
    const auto scheme = embed<Gauss<4>>(D(x) == cos(2.0 * t), D(y) == cos(b * t));
    CHECK_NEAR(advance(scheme, Grid{0.0, 1.0, 20}, x = 0, y = 0)[y], std::sin(b) / b, 1e-13);
    CHECK_NEAR(advance(scheme, Adaptive{0.0, 1.0, {1e-12, 1e-12}}, x = 0, y = 0)[y], std::sin(b) / b, 1e-11);
  }
}
