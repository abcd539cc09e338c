// A run that sticks on a switch slides along it.
#include "support/common.hpp"

namespace {

constexpr Tolerance tight{1e-11, 1e-13};

// Each half swing loses 0.2 of the amplitude. The block stops within 0.1 of the origin, at t = 5 pi.
template <class Scheme>
void check_friction(const Scheme& scheme) {
  const auto path = solve(scheme, Adaptive{0, 30, tight}, x = 1.05, D(x) = 0);
  CHECK_NEAR(path[x].back(), -0.05, 1e-9);
  CHECK_NEAR(path[D(x)].back(), 0, 1e-13);
  CHECK_NEAR(path.at(20.0)[x], -0.05, 1e-9);
  CHECK_NEAR(path.at(20.0)[D(D(x))], 0, 1e-13);
  CHECK_NEAR(path.at(4.0)[x], -0.1 - 0.75 * std::cos(4 - pi), 1e-9);
  CHECK(path.size() < 3000);
  CHECK_NEAR(advance(scheme, Adaptive{30, 60, tight}, path.back())[x], -0.05, 1e-9);
}

}  // namespace

TEST_CASE_TEMPLATE("a relay holds its unknown at zero", E, Dopri5, Gauss<4>, Radau<3>) {
  const auto scheme = embed<E>(D(x) == k * t - sign(x));
  const auto path = solve(scheme, Adaptive{0, 2, tight}, x = 1, k = 0);
  CHECK_NEAR(path[x].back(), 0, 1e-15);
  CHECK(path.size() < 30);
  // It lets go at t = 4.
  CHECK_NEAR(advance(scheme, Adaptive{0, 6, tight}, x = 0, k = 0.25)[x], 0.5, 1e-10);
  CHECK_NEAR(advance(scheme, Adaptive{0, 6, tight}, x = 1, k = -0.25)[x], -0.5, 1e-10);
}

TEST_CASE("dry friction brings a block to rest, however it is written") {
  const auto usual = embed<Dop853>(D(D(x)) == -x - 0.1 * sign(D(x)));
  check_friction(usual);
  CHECK_NEAR(advance(usual, Adaptive{0, 30, {1e-4, 1e-4}}, x = 1.05, D(x) = 0)[x], -0.05, 1e-4);
  CHECK(solve(usual, Adaptive{0, 30, tight}, x = 1.05, D(x) = 0, on(crosses(D(x)))).events().size() == 5);
  check_friction(embed<Radau<3>>(D(D(x)) == -x - where(D(x) > 0, 0.1, where(D(x) < 0, -0.1, 0))));
  check_friction(embed<Gauss<4>>(integral(square(D(x)) - square(x)), force(x, -0.2 * sign(D(x)))));
  check_friction(embed<Radau<3>>(D(D(x)) + y == -x, y + D(D(x)) / 2 == 0.1 * sign(D(x)) + D(D(x)) / 2));
}

TEST_CASE("a mass that varies sticks too, until it is pulled hard enough") {
  const auto scheme = embed<Gauss<6>>(integral((2 + sin(x)) * square(D(x)) / 2 + square(D(y)) / 2 - square(y) / 2),
                                      force(x, t / 2 - sign(D(x))));
  const auto path = solve(scheme, Adaptive{0, 3, tight}, x = 0.3, y = 0, D(x) = 0, D(y) = 1);
  CHECK_NEAR(path.at(1.999)[x], 0.3, 1e-13);
  CHECK_NEAR(path.at(2.01)[momentum(x)], 0.01 * 0.01 / 4, 1e-10);
  CHECK_NEAR(path[y].back(), std::sin(3.0), 1e-10);
}

TEST_CASE("a slide follows a curved surface") {
  // Both sides turn at the rate 1, and push towards the unit circle.
  const auto side = sign(x * x + y * y - 1);
  const auto end =
      advance(embed<Dop853>(D(x) == -y - side * x, D(y) == x - side * y), Adaptive{0, 10, tight}, x = 2, y = 0);
  CHECK_NEAR(end[x], std::cos(10.0), 1e-9);
  CHECK_NEAR(end[y], std::sin(10.0), 1e-9);
}

TEST_CASE("sticking on two switches is an error that prints them") {
  const auto scheme = embed<Dopri5>(D(x) == -sign(x), D(y) == k - 2 * sign(y - 1));
  const auto result = try_solve(scheme, Adaptive{0, 5}, x = 1, y = 5, k = 0);
  CHECK_NEAR(result.path[y].back(), 1, 1e-12);
  CHECK_ERROR(StepError, advance(scheme, Adaptive{0, 5}, x = 1, y = 5, k = 0), "x = 0", "y - 1 = 0", "several");
  CHECK_ERROR(StepError, advance(scheme, Adaptive{0, 5}, x = 1, y = 2, k = 1), "several");
  // Crossing one while sliding along the other is fine.
  const auto end = advance(scheme, Adaptive{0, 5}, x = 1, y = -9, k = 3);
  CHECK_NEAR(end[x], 0, 1e-15);
  CHECK_NEAR(end[y], 4, 1e-12);
}
