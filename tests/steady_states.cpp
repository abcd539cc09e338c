// steady_state and linearise.
#include <discretum/gradient.hpp>
#include <discretum/multibody.hpp>
#include "support/lattice.hpp"

namespace {

using Rows = std::vector<std::vector<double>>;

void check_matrix(const Rows& found, const Rows& expected) {
  REQUIRE(found.size() == expected.size());
  for (std::size_t i = 0; i < found.size(); ++i) CHECK(largest_gap(found[i], expected[i]) < 1e-13);
}

}  // namespace

TEST_CASE("a pendulum rests at the state that is near, stable or not") {
  const auto scheme = embed<Gauss<2>>(integral(square(D(x)) + g * cos(x)), force(x, k - 0.6 * D(x)));
  const double lean = std::asin(0.25);
  for (const auto& [from, to] : {std::pair(0.9, lean), std::pair(2.5, pi - lean), std::pair(lean, lean)}) {
    const auto rest = steady_state(scheme, x = from, g = 4.0, k = 1.0);
    CHECK_NEAR(rest[x], to, 1e-15);
    CHECK_NEAR(rest[D(x)], 0, 1e-20);
    CHECK_NEAR(advance(scheme, Grid{0.0, 1.0, 10}, rest)[x], to, 1e-14);
    const auto lin = linearise(scheme, rest, with_respect_to(k, g));
    CHECK(lin.names == std::vector<std::string>{"x", "D(x)"});
    check_matrix(lin.A, {{0, 1}, {-2 * std::cos(to), -0.3}});
    check_matrix(lin.B, {{0, 0}, {0.5, -0.125}});
  }
  CHECK_ERROR(StepError, steady_state(scheme, x = 0.0, g = 4.0, k = 5.0), "no steady state", "D(x)", "guess");
}

TEST_CASE("reactions keep their sums, in any units") {
  const auto rate = k * x * y - g * z;
  const auto scheme = embed<Radau<2>>(D(x) == -rate, D(y) == -rate, D(z) == rate);
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const double unit = std::pow(10, random(-20, 20));
    const double a = random(0.1, 2);
    const double b = random(0.1, 2);
    const double speed = std::pow(10, random(-8, 8));
    const double ratio = std::pow(10, random(-3, 3));
    const auto rest = steady_state(scheme, x = a * unit, y = b * unit, z = 0.0, k = speed / unit, g = speed * ratio);
    const double sum = a + b + ratio;
    const double bound = 2 * a * b / (sum + std::sqrt(sum * sum - 4 * a * b));
    CHECK_NEAR(rest[z] / unit, bound, 1e-12 * bound);
    CHECK_NEAR(rest[x + z] / unit, a, 1e-14);
    CHECK_NEAR(rest[y + z] / unit, b, 1e-14);
  }
}

TEST_CASE("Robertson's reactions end in a double root") {
  const auto rest = steady_state(embed<Radau<2>>(D(x) == -0.04 * x + 1e4 * y * z,
                                                 D(y) == 0.04 * x - 1e4 * y * z - 3e7 * y * y, D(z) == 3e7 * y * y),
                                 x = 1.0, y = 0.0, z = 0.0);
  CHECK_NEAR(rest[z], 1, 1e-9);
  CHECK_NEAR(rest[x + y + z], 1, 1e-14);
}

TEST_CASE("a search that must leave a flat place, a place without a root, and the model's domain") {
  const auto scheme = embed<RK4>(
      D(x) == k * (2 * x - 2 - x * x * x) + max(min(-g * log(g * x + z + k) * sqrt(1 + z), 0.1), -0.1), D(z) == -z);
  CHECK_NEAR(steady_state(scheme, x = 0.9, z = 0.5, k = 1.0, g = 0.0)[x], -1.7692923542386314, 1e-14);
  CHECK_NEAR(steady_state(scheme, x = 7.0, z = 0.0, k = 0.0, g = 1.0)[x], 1, 1e-14);
  CHECK_ERROR(InputError, steady_state(scheme, x = 0.0, z = -2.0, k = 1.0, g = 1.0), "rate of x", "guess");
  CHECK_ERROR(InputError, linearise(scheme, x = 1.0, z = -2.0, k = 1.0, g = 1.0), "rate of x", "no derivative");
}

TEST_CASE("a rate that only fades has no steady state, in any units") {
  constexpr auto top = param<"top">;
  // The first rate has a root if `top` is less than 1. The others follow x, in another unit.
  const auto scheme =
      embed<RK4>(D(x) == top * z - where(g > 0, x / (k + x), tanh(x / k)), D(y) == sqrt(x / k) / k - y, D(z) == 1 - z);
  for (const double unit : {1e-12, 1.0, 1e20}) {
    for (const double first : {0.5, 1.0, 8.0}) {
      INFO(unit, " ", first);
      const auto rest_of = [&](double kind, double supply) {
        return steady_state(scheme, x = first * unit, y = 0.0, z = 1.0, k = unit, g = kind, top = supply)[x] / unit;
      };
      CHECK_ERROR(StepError, rest_of(1, 1), "no steady state");
      CHECK_ERROR(StepError, rest_of(-1, 1), "no steady state");
      CHECK_NEAR(rest_of(1, 1 - 0x1p-30) / (0x1p30 - 1), 1, 1e-6);
      CHECK_NEAR(rest_of(-1, 1 - 0x1p-30), std::atanh(1 - 0x1p-30), 1e-6);
    }
  }
}

TEST_CASE("a rate that ends at a switch has a steady state") {
  const auto scheme = embed<RK4>(D(x) == where(x < 3, k + g * square(3 - x) + (1 - g) * (3 - x), 0));
  CHECK_NEAR(steady_state(scheme, x = 1.0, k = 0.0, g = 0.0)[x], 3, 1e-15);
  CHECK_NEAR(steady_state(scheme, x = 1.0, k = 0.0, g = 1.0)[x], 3, 1e-12);
  CHECK(steady_state(scheme, x = 1.0, k = 0.01, g = 0.5)[x] >= 3);
}

TEST_CASE("the search stays on its side of a pole, however narrow, in any units") {
  // In units of g, with K = k / g, the roots are those of x^2 + (1 + K) x - K. The pole at -K lies between them.
  const auto scheme = embed<RK4>(D(x) == g - 2 * g * x / (k + x) - x, D(y) == 1 / g - y);
  for (const double unit : {1e-12, 1.0, 1e20}) {
    for (const double half : {1.0, 0.1, 1e-3, 1e-9}) {
      const double below = -(1 + half + std::sqrt(square(1 + half) + 4 * half)) / 2;
      for (const double first : {0.0, 3.0, 1e3, -1.5, -1e3}) {
        INFO(unit, " ", half, " ", first);
        const auto rest = steady_state(scheme, x = first * unit, y = 2 / unit, k = half * unit, g = unit);
        CHECK_NEAR(rest[x] / unit / (first < 0 ? below : -half / below), 1, 1e-12);
      }
    }
  }
}

TEST_CASE("free bodies keep their centre, and need a momentum of zero") {
  const auto scheme = embed<Verlet>(integral(square(D(x)) + 3 * square(D(y)) - cosh(y - x - 1)));
  const auto rest = steady_state(scheme, x = 0.0, y = 3.0);
  CHECK_NEAR(rest[y - x], 1, 1e-14);
  CHECK_NEAR(rest[x + 3 * y], 9, 1e-13);
  CHECK_ERROR(StepError, steady_state(scheme, x = 0.0, y = 3.0, D(x) = 1.0), "no steady state", "conserved sums");
}

TEST_CASE("a cart stays where it is, though no sum holds it") {
  const auto scheme =
      embed<Gauss<2>>(integral(2 * square(D(x)) + square(D(y)) + D(x) * D(y) * cos(y) - cos(y)), force(x, -k * D(x)));
  Random random(4);
  for (int trial = 0; trial < 20; ++trial) {
    const double place = random();
    const double tilt = pi * (trial % 2);
    const auto rest = steady_state(scheme, x = place, y = tilt + random(-0.7, 0.7), k = trial % 4 < 2 ? 0.0 : 1.0);
    CHECK_NEAR(rest[x], place, 1e-14);
    CHECK_NEAR(rest[y], tilt, 1e-14);
  }
}

TEST_CASE("a body that falls at its terminal speed is not at rest") {
  const auto scheme = embed<RK4>(D(D(x)) == g - k * D(x));
  for (const double pull : {1e-9, 1.0, 1e9}) {
    for (const double drag : {0.0, 1.0})
      CHECK_ERROR(StepError, steady_state(scheme, x = 0.0, g = pull, k = drag), "no steady state");
  }
}

TEST_CASE("a molecule finds its shape, in any pose") {
  constexpr auto q = var<"q", 6>;
  const auto bond = [&](auto i, auto j) {
    return square(sqrt(square(q[i] - q[j]) + square(q[i + 3_c] - q[j + 3_c])) - 1);
  };
  const auto stretch = bond(0_c, 1_c) + bond(1_c, 2_c) + bond(2_c, 0_c);
  const auto scheme = embed<Verlet>(integral(dot(D(q), D(q)) - stretch));
  Random random(3);
  for (int trial = 0; trial < 50; ++trial) {
    std::vector guess{0.0, 1.0, 0.5, 0.0, 0.0, 0.9};
    for (double& value : guess) value += random(-0.1, 0.1);
    const auto rest = steady_state(scheme, q = guess);
    CHECK(rest[stretch] < 1e-24);
    CHECK_NEAR(rest[q[0_c] + q[1_c] + q[2_c]], guess[0] + guess[1] + guess[2], 1e-14);
  }
}

TEST_CASE("a bead rests on its wire, from a guess beside it") {
  const auto scheme =
      embed<Verlet>(integral(square(D(x)) + square(D(y)) - 4 * y + 3 * x), constraint(x * x + y * y == 1));
  for (const double side : {-1.0, 1.0}) {
    const auto rest = steady_state(scheme, x = side * 0.3, y = -side * 1.1);
    CHECK_NEAR(rest[x], side * 0.6, 1e-14);
    CHECK_NEAR(rest[y], -side * 0.8, 1e-14);
  }
}

TEST_CASE("an algebraic unknown follows the state") {
  const auto scheme = embed<Radau<2>>(D(x) == k - y, y * y * y + y == x);
  const auto rest = steady_state(scheme, x = 0.0, k = 2.0, t = 3.0);
  CHECK(rest.time() == 3);
  CHECK_NEAR(rest[x], 10, 1e-13);
  CHECK_NEAR(rest[y], 2, 1e-14);
  check_matrix(linearise(scheme, rest).A, {{-1.0 / 13}});
}

TEST_CASE("heat spreads evenly, or runs from wall to wall") {
  const auto scheme = embed<RK4>(D(u) == laplacian + m);
  Random random(2);
  const std::vector<double> start = random.samples(50);
  const double mean = std::accumulate(start.begin(), start.end(), 0.0) / 50;
  CHECK(largest_gap(steady_state(scheme, Periodic{50}, u = start, m = 0.0)[u], std::vector(50, mean)) < 1e-14);
  const auto rest = steady_state(scheme, Fixed{2}, outside(u, 0.0, 3.0), u = 0.0, m = 0.0);
  CHECK(largest_gap(rest[u], std::vector{1.0, 2.0}) < 1e-14);
  const auto lin = linearise(scheme, rest, with_respect_to(m));
  CHECK(lin.names[1] == "u at site 1");
  check_matrix(lin.A, {{-2, 1}, {1, -2}});
  check_matrix(lin.B, {{1, 0}, {0, 1}});
  CHECK_ERROR(InputError, steady_state(scheme, Periodic{5000}, u = 0.0, m = 0.0), "5000 values", "3000");
}

TEST_CASE("no site crosses a pole, or runs off") {
  const auto scheme = embed<RK4>(D(u) == m - u / (k + u) + g * (laplacian - u));
  const std::vector start{5.0, 0.0, 40.0, 7.0};
  // u = 1 / 64 solves it.
  const auto rest = steady_state(scheme, Periodic{4}, u = start, m = 0.5 + 1.0 / 64, k = 1.0 / 64, g = 1.0);
  CHECK(largest_gap(rest[u], std::vector(4, 1.0 / 64)) < 1e-14);
  CHECK_ERROR(StepError, steady_state(scheme, Periodic{4}, u = start, m = 1.0, k = 1.0, g = 0.0), "no steady state");
}

TEST_CASE("a kink, which is all but free to move, stays near its guess") {
  const auto scheme = embed<Verlet>(integral(sum(square(D(u)) / 2 - 8 * square(shift<1>(u) - u) + cos(u))));
  std::vector<double> kink(160);
  for (std::size_t i = 0; i < kink.size(); ++i) kink[i] = 4 * std::atan(std::exp((static_cast<double>(i) - 79.5) / 3));
  const auto rest = steady_state(scheme, Fixed{160}, outside(u, 0.0, 2 * pi), u = kink);
  CHECK_NEAR(rest[u][79] + rest[u][80], 2 * pi, 1e-3);
  CHECK(largest_gap(advance(scheme, Grid{0.0, 1.0, 10}, rest)[u], rest[u]) < 1e-12);
}

TEST_CASE("a chain stands upright") {
  const auto r = running_sum(vec(sin(u), -cos(u)));
  const auto scheme = embed<Gauss<2>>(integral(sum(0.5 * dot(D(r), D(r)) - r[1_c])));
  const auto rest = steady_state(scheme, Chain{2}, u = std::vector{3.0, 3.3});
  CHECK(largest_gap(rest[u], std::vector{pi, pi}) < 1e-14);
  check_matrix(linearise(scheme, rest).A, {{0, 0, 1, 0}, {0, 0, 0, 1}, {2, -1, 0, 0}, {-2, 2, 0, 0}});
}
