// Implicit steps that are far longer than the motion.
#include "support/common.hpp"

namespace {

// The root of X = x + h v - h^2 sin X that joins x as h shrinks, by small increments of h. NaN if it turns back.
double joined_root(double from, double speed, double length) {
  double root = from;
  for (int i = 1; i <= 4000; ++i) {
    const double h = length * i / 4000;
    for (int iteration = 0; iteration < 8; ++iteration) {
      const double slope = 1 + h * h * std::cos(root);
      if (slope < 1e-3) return not_a_number;
      root -= (root - from - h * speed + h * h * std::sin(root)) / slope;
    }
  }
  return root;
}

}  // namespace

TEST_CASE("a step is the root that joins its start, or an error") {
  const auto euler = embed<BackwardEuler>(D(D(x)) == -sin(x));
  const auto midpoint = embed<Midpoint>(D(D(x)) == -sin(x));
  Random random(41);
  // Of 1000 steps with h up to `longest`: how many end on the root, and how many on another.
  const auto count = [&](double longest) {
    std::array<int, 2> counts{};
    for (int trial = 0; trial < 500; ++trial) {
      const double from = random(-3, 3);
      const double speed = random(-3, 3);
      const double h = random(0.5, longest);
      const double root = joined_root(from, speed, h);
      const auto take = [&](const auto& result, double expected) {
        if (result.error) return CHECK_ERROR(StepError, raise_if_failed(result), "shorten");
        ++counts[std::abs(result.path[x].back() - expected) < 1e-9 ? 0 : 1];
      };
      take(try_solve(euler, Grid{0, h, 1}, x = from, D(x) = speed), root);
      take(try_solve(midpoint, Grid{0, 2 * h, 1}, x = from, D(x) = speed), 2 * root - from);
    }
    return counts;
  };
  const auto [joined, stray] = count(1.2);
  CHECK_GT(joined, 980);
  CHECK(stray == 0);
  // Over whole turns, an iteration can land by luck on a root that attracts it. The manual gives this share.
  CHECK_LT(count(6)[1], 30);
}

TEST_CASE("growth does not turn into decay") {
  // 50 X^2 - 49 X - 0.01 = 0 has a root just below zero too.
  const auto end = advance(embed<BackwardEuler>(D(x) == 50 * x * (1 - x), D(y) == 50 * y * (1 - y)), Grid{0, 1, 1},
                           x = 0.01, y = 0.01);
  CHECK_NEAR(end[x], (49 + std::sqrt(2403.0)) / 100, 1e-14);
  CHECK_NEAR(end[y], end[x], 1e-14);
}

TEST_CASE("a double pendulum fails, or keeps a sane energy") {
  const auto scheme = embed<Gauss<8>>(
      integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 2 * g * cos(x) + g * cos(y)));
  for (const int steps : {100, 60, 40}) {
    const auto result = try_solve(scheme, Grid{0, 50, steps}, x = 2.5, y = 0.5, D(x) = 0, D(y) = 0, g = 9.81);
    if (result.error) CHECK_ERROR(StepError, raise_if_failed(result), "shorten");
    for (const double value : result.path[energy]) CHECK_LT(std::abs(value), 200);
  }
}

TEST_CASE_TEMPLATE("huge steps keep a conserved sum", E, Radau<3>, Radau<5>) {
  constexpr auto w = var<"w">;
  const auto cycle =
      embed<E>(D(x) == 0.7 * z - 0.3 * x, D(y) == 0.3 * x - 1.1 * y, D(z) == 1.1 * y - 0.7 * z, D(w) == -k * w);
  for (const double end : {1e9, 1e13, 1e18, 1e30}) {
    INFO(end);
    CHECK_NEAR(advance(cycle, Adaptive{0, end, {1e-10, 1e-12}}, x = 1, y = 0, z = 0, w = 1, k = 0)[x], 0.587786259542,
               1e-10);
    // Beside a slow decay the cycle cannot simply rest.
    const auto check = [](const auto& result) {
      if (!result.error) CHECK_NEAR(result.path[x].back(), 0.587786259542, 1e-7);
      for (const double total : result.path[x + y + z]) REQUIRE(std::abs(total - 1) < 1e-7);
    };
    check(try_solve(cycle, Adaptive{0, end, {1e-10, 1e-12}}, x = 1, y = 0, z = 0, w = 1, k = 1 / end, every(1000),
                    max_steps(300'000)));
    check(try_solve(cycle, Grid{0, end, 10}, x = 1, y = 0, z = 0, w = 1, k = 0));
  }
}
