// The lane kernel, for stage counts below, at and above the width of a register. CI runs it for each instruction set.
#include "support/common.hpp"

TEST_CASE_TEMPLATE("any number of stages", E, Gauss<3>, Gauss<5>, Gauss<8>, Gauss<11>, Gauss<16>) {
  const auto scheme = embed<E>(D(D(x)) == -x + cos(2 * t));
  CHECK_NEAR(advance(scheme, Grid{0, 1, 64}, x = 0, D(x) = 0)[x], (std::cos(1.0) - std::cos(2.0)) / 3, 1e-14);
}

TEST_CASE_TEMPLATE("each scalar type reaches its own precision", T, float, double, long double) {
  const auto scheme = embed<Gauss<6>>(
      integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 2 * g * cos(x) + g * cos(y)));
  const auto end = advance(scheme, Grid{T(0), T(10), 500}, x = 1, y = T(0.5), D(x) = 0, D(y) = 0, g = T(9.81L));
  static_assert(std::same_as<decltype(end[x]), T>);
  CHECK_NEAR(end[y], -0.5558583181461444L, std::max<T>(500 * std::numeric_limits<T>::epsilon(), T(1e-15)));
}

// The stages are Gauss points, so the step integrates each function of time to rounding.
TEST_CASE("every function is right in the lanes") {
  constexpr auto q = var<"q", 16>;
  const auto antiderivatives =
      vec(sin(t), cos(t), tan(t), t * asin(t), t * acos(t), t * atan(t), sinh(t), tanh(t), exp(t), t * log(t), sqrt(t),
          cbrt(-t), pow(t, t), t * atan2(t, -1), pow<-3, 2>(t), where(t < 0.4, abs(-t), min(t, 2) * max(t, 0) * 2.5));
  const auto scheme = embed<Gauss<7>>(D(q) == D(antiderivatives));
  const auto path = solve(scheme, Grid{0.2, 0.6, 16}, q = 0);
  const auto exact = path[antiderivatives];
  for (std::size_t i = 0; i < 16; ++i) CHECK_NEAR(path[q].back()[i], exact.back()[i] - exact.front()[i], 2e-14);
}

TEST_CASE("where the iteration cannot contract, Newton gives the same step") {
  const auto scheme = embed<Gauss<2>>(D(x) == k * x);
  for (const double rate : {-0.5, -3.0, -50.0, -1e6}) {
    const double pade = (1 + rate / 2 + rate * rate / 12) / (1 - rate / 2 + rate * rate / 12);
    CHECK_NEAR(advance(scheme, Grid{0, 3, 3}, x = 1, k = rate)[x], pade * pade * pade, 1e-14);
  }
}

// Its sums fill whole batches and leave a rest, and the iterations that one step needs say nothing of the next.
TEST_CASE("a large system takes exact steps while its stiffness jumps") {
  constexpr auto q = var<"q", 19>;
  const auto scheme = embed<Gauss<2>>(D(D(q)) == -where(abs(t - 4) < 1, k, 0.25) * q);
  std::array<double, 19> start{};
  for (std::size_t i = 0; i < 19; ++i) start[i] = static_cast<double>(i) - 7.5;
  for (const double stiffness : {1e-6, 4.0, 400.0}) {
    double position = 1;
    double velocity = 0;
    for (int step = 0; step < 9; ++step) {
      const double w = std::sqrt(step == 3 || step == 4 ? stiffness : 0.25);
      const double turn = 2 * std::atan2(w / 2, 1 - w * w / 12);
      velocity =
          std::cos(turn) * velocity -
          w * std::sin(turn) * std::exchange(position, std::cos(turn) * position + std::sin(turn) * velocity / w);
    }
    const auto end = advance(scheme, Grid{0, 9, 9}, q = start, D(q) = 0, k = stiffness)[q];
    for (std::size_t i = 0; i < 19; ++i) CHECK_NEAR(end[i], position * start[i], 1e-12 * std::abs(position * start[i]));
  }
  start[18] = 1e300;
  CHECK_THROWS_AS(advance(scheme, Grid{0, 9, 9}, q = start, D(q) = 0, k = 1e20), StepError);
}

TEST_CASE("an iteration that runs away is not taken for one at its rounding level") {
  const auto scheme = embed<Gauss<1>>(D(x) == -k * x * abs(x) * (2 + sin(x)));
  for (int i = 0; i < 48; ++i) {
    const double rate = 0.5 * std::pow(1.1, i);
    const double end = advance(scheme, Grid{0, 1, 1}, x = 1, k = rate)[x];
    const double middle = (1 + end) / 2;
    REQUIRE(std::abs(end) < 1);
    CHECK_NEAR(end, 1 - rate * middle * middle * (2 + std::sin(middle)), 1e-13);
  }
}

// Beyond 10 this force points inward, and both methods are algebraically stable, so no step can end far out.
TEST_CASE_TEMPLATE("a step that is too long fails, or stays near", E, Gauss<1>, Radau<2>) {
  const auto scheme = embed<E>(D(x) == k * (1 - x * (1.1 + cos(x))));
  int solved = 0;
  for (int i = 0; i < 200; ++i) {
    const auto result = try_solve(scheme, Grid{0, 1, 1}, x = i % 2, k = std::pow(1.04, i));
    solved += result.error ? 0 : 1;
    CHECK_LT(std::abs(result.path[x].back()), 100);
  }
  CHECK_GT(solved, 100);
}

// These steps are a third of the shorter period. The polynomial of one is then no guide to the next.
TEST_CASE("long steps of a double pendulum keep its energy") {
  const auto scheme = embed<Gauss<8>>(
      integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 2 * g * cos(x) + g * cos(y)));
  Random random(24);
  for (int trial = 0; trial < 40; ++trial) {
    const double upper = random(1, 1.2);
    const auto end = advance(scheme, Grid{0, 10, 30}, x = upper, y = 0.5, D(x) = 0, D(y) = 0, g = 9.81);
    CHECK_NEAR(end[energy], -9.81 * (2 * std::cos(upper) + std::cos(0.5)), 0.05);
  }
}
