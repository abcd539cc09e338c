// minimise in any units, on cones, where it gets nowhere, and within itself.
#include <discretum/functions.hpp>
#include <discretum/optimise.hpp>
#include <discretum/optimise/stall_watch.hpp>
#include "support/common.hpp"

namespace {

constexpr auto c = param<"c">;
constexpr auto u = param<"u">;
constexpr std::array units{1e-12, 1e-6, 1.0, 1e7, 1e19, 1e30};

}  // namespace

TEST_CASE("a search from far away does not end in a narrow valley") {
  for (const double first : {30.0, 300.0, 1000.0}) {
    const auto best =
        minimise(embed<Euler>(D(x) == k, D(y) == c), Grid{0.0, 1.0, 1}, of(100 * square(y - x * x) + square(1 - x)),
                 vary(k), vary(c), x = 0.0, y = 0.0, k = first, c = first);
    CHECK(best.converged());
    CHECK_NEAR(best[k], 1, 1e-4);
  }
}

TEST_CASE("a fit does not depend on the units of its parameters, its state or its cost") {
  // The end is at k + c, with k at most `most`, and is at most `limit`.
  const auto check = [](double first, double most, double limit, double best_k, double best_c) {
    for (const double of_k : units) {
      for (const double of_x : units) {
        const double of_c = 1e18 / of_k;
        const double of_cost = 1e18 / of_x;
        INFO(first, " ", most, " ", limit, " in ", of_k, " ", of_x);
        const auto best = minimise(embed<Euler>(D(x) == of_x * (k / of_k + c / of_c)), Grid{0.0, 1.0, 2},
                                   of(of_cost * (square(x / of_x - 5) + square(c / of_c))), vary(k, 0.0, most * of_k),
                                   vary(c), ending(x <= limit * of_x), x = 0.0, k = first * of_k, c = first * of_c);
        INFO(best.message());
        CHECK(best.converged());
        CHECK_NEAR(best[k] / of_k, best_k, 1e-7);
        CHECK_NEAR(best[c] / of_c, best_c, 1e-7);
      }
    }
  };
  for (const double first : {0.0, 1e-13, 1.0}) {
    check(first, 2, 100, 2, 1.5);
    check(first, 2, 3, 2, 1);
    check(first, HUGE_VAL, 2, 2, 0);
    check(first, 1e25, 1e25, 5, 0);
  }
}

TEST_CASE("a condition is met however far it is from the first try") {
  for (const double unit : units) {
    for (const double first : {0.0, 1.0}) {
      INFO(unit, " from ", first);
      const auto best = minimise(embed<Euler>(D(x) == k + c), Grid{0.0, 1.0, 2}, of(square(k) + 3 * square(c)), vary(k),
                                 vary(c), ending(x == 2 * unit), x = 0.0, k = first, c = 0.0);
      INFO(best.message());
      CHECK(best.converged());
      CHECK_NEAR(best[k] / unit, 1.5, 1e-7);
      CHECK_NEAR(best[c] / unit, 0.5, 1e-7);
    }
  }
}

TEST_CASE("a first try is far off, or has nothing to be measured against") {
  // x = p k and y = c. The cost is the weighted sum of the squares of x - a and y - 2, and of x itself.
  const auto least = [](double first, double p, double a, double of_squares, double of_x) {
    return minimise(embed<Euler>(D(x) == p * k, D(y) == c), Grid{0.0, 1.0, 1},
                    of(of_squares * (square(x - a) + square(y - 2) - 4) + of_x * x), vary(k), vary(c), x = 0.0, y = 0.0,
                    k = first, c = 0.0);
  };
  for (const double unit : units) {
    for (const double first : {0.0, 1.0}) {
      INFO(unit, " from ", first);
      const auto far_off = least(first, 1 / unit, 3, 1, 0);
      CHECK(far_off.converged());
      CHECK_NEAR(far_off[k] / unit, 3, 1e-7);
      CHECK_NEAR(far_off[c], 2, 1e-7);
    }
    const auto from_no_cost = least(0, 1 / unit, 0, 1, -1);
    CHECK_NEAR(from_no_cost[k] / unit, 0.5, 1e-7);
    CHECK_NEAR(from_no_cost[c], 2, 1e-7);
    const auto endless = least(0, 1 / unit, 0, 0, -1);
    CHECK(!endless.converged());
    CHECK(endless.message().find("no least value") != std::string::npos);
  }
}

TEST_CASE("a decay is fitted under error control, in any units") {
  for (const double time : units) {
    const double amount = 1e18 / time;
    const std::vector times{0.5 * time, time, 2 * time};
    const std::vector data{3 * amount * std::exp(-0.5), 3 * amount * std::exp(-1.0), 3 * amount * std::exp(-2.0)};
    for (const double first : {0.0, 0.2}) {
      INFO(time, " from ", first);
      const auto fit = minimise(embed<Dopri5>(D(x) == -k * x), Adaptive{0.0, 2 * time, {1e-10, 1e-10 * amount}},
                                of(misfit(x, times, data)), vary(k), vary(x), x = first * amount, k = first / time);
      CHECK(fit.converged());
      CHECK_NEAR(fit[k] * time, 1, 1e-7);
      CHECK_NEAR(fit[x] / amount, 3, 1e-7);
    }
  }
}

TEST_CASE("a control does not depend on the units of force, length, time or cost") {
  // A pendulum is lifted by a radian. Its speed is limited, and in two of three trials its torque.
  const auto lift = [](double force, double length, double time, double cost, double most) {
    return minimise(embed<RK4>(D(D(x)) == length / time / time * (u / force - sin(x / length))), Grid{0.0, time, 20},
                    of(cost / time * integral(square(u / force))), vary(u, -most * force, most * force),
                    ending(x == length, D(x) == 0.0), throughout(D(x) <= 1.4 * length / time),
                    u = held(std::vector(10, 0.0)), x = 0.0, D(x) = 0.0);
  };
  Random random(1);
  const auto any_unit = [&] { return std::pow(10, random(-12, 30)); };
  for (const double most : {5.5, 1e20, HUGE_VAL}) {
    const auto plain = lift(1, 1, 1, 1, most);
    REQUIRE(plain.converged());
    for (int trial = 0; trial < 4; ++trial) {
      const std::array unit{any_unit(), any_unit(), any_unit(), any_unit()};
      const auto other = lift(unit[0], unit[1], unit[2], unit[3], most);
      CHECK(other.converged());
      CHECK(std::abs(other.iterations() - plain.iterations()) <= 2);
      CHECK_NEAR(other.value() / unit[3], plain.value(), 1e-8);
      for (std::size_t j = 0; j < 10; ++j) CHECK_NEAR(other[u][j] / unit[0], plain[u][j], 1e-6);
    }
  }
}

TEST_CASE("the least fuel is one push at each end") {
  constexpr auto q = var<"q", 2>;
  constexpr auto w = param<"w", 2>;
  for (const auto& [unit, most] : {std::pair(1.0, HUGE_VAL), std::pair(1e-12, 1e-11), std::pair(1e20, HUGE_VAL)}) {
    const auto best = minimise(embed<RK4>(D(D(q)) == w), Grid{0.0, 5.0, 20}, of(integral(norm(w))),
                               vary(w, -most, most), ending(q == std::array{3 * unit, 4 * unit}, D(q) == 0.0),
                               w = held(std::vector(20, std::array{0.0, 0.0})), q = 0.0, D(q) = 0.0);
    INFO(best.message());
    CHECK(best.converged());
    // The middles of the first and the last part are 4.75 apart, and the way is 5 long.
    CHECK_NEAR(best.value() / unit, 10 / 4.75, 1e-8);
    CHECK_NEAR(best[w][0][1] / unit, 4 / 4.75 / 0.25, 1e-7);
    CHECK_NEAR(best[w][7][1] / unit, 0, 1e-7);
  }
}

TEST_CASE("the least fuel under a limit is full thrust, a coast, and full braking") {
  const auto check = [](const auto& span, double accuracy) {
    const auto best = minimise(embed<Dopri5>(D(D(x)) == u), span, of(integral(abs(u))), vary(u, -1.0, 1.0),
                               ending(x == 4.0, D(x) == 0.0), u = held(std::vector(10, 0.0)), x = 0.0, D(x) = 0.0);
    INFO(best.message());
    CHECK(best.converged());
    CHECK_NEAR(best.value(), 2, accuracy);
    CHECK_NEAR(best[u][1] - best[u][8], 2, 1e3 * accuracy);
  };
  check(Grid{0.0, 5.0, 20}, 1e-7);
  check(Adaptive{0.0, 5.0}, 1e-5);
}

TEST_CASE("the least of abs, max, min and hypot lies on their corners") {
  const auto best = minimise(embed<Euler>(D(x) == k, D(y) == c, D(z) == g), Grid{0.0, 1.0, 1},
                             of(abs(x - 1) + abs(x - 2) + abs(x - 7) + max(y, 3 - 2 * y) - min(4 * y, 9.0) / 8 +
                                2 * hypot(z - 3, x - 2) + square(z) / 10),
                             vary(k), vary(c), vary(g), x = 0.0, y = 0.0, z = 0.0, k = 0.0, c = 5.0, g = 1.0);
  INFO(best.message());
  CHECK(best.converged());
  CHECK_NEAR(best[k], 2, 1e-8);
  CHECK_NEAR(best[c], 1, 1e-8);
  CHECK_NEAR(best[g], 3, 1e-8);
  CHECK_NEAR(best.value(), 6 + 0.5 + 0.9, 1e-8);
}

TEST_CASE("Goddard's rocket from full thrust, which burns more than its mass") {
  constexpr auto m = var<"m">;
  const auto drag = 310 * square(y) * exp(-500 * (x - 1));
  const auto rocket = embed<RK4>(D(x) == y, D(y) == (u - drag) / m - 1 / square(x), D(m) == -2 * u);
  const auto best = minimise(rocket, Grid{0.0, 0.2, 200}, of(-x), vary(u, 0.0, 3.5), vary(duration, 0.01, 1.0),
                             ending(m >= 0.6), u = held(std::vector(200, 3.5)), x = 1.0, y = 0.0, m = 1.0);
  INFO(best.message());
  CHECK(best.converged());
  CHECK(best.iterations() < 100);
  // Its thrust is full, then singular, then off, and the published height is 1.01284.
  CHECK_NEAR(best.path().back()[x], 1.01284, 1e-5);
  CHECK_NEAR(best[u].front(), 3.5, 1e-3);
  CHECK_NEAR(best[u].back(), 0, 1e-3);
}

TEST_CASE("a search that gets nowhere stops, and says so") {
  // The corner is in the model, where it is not rounded. The least cost is on it, and no slope vanishes there.
  const auto best = minimise(embed<Euler>(D(x) == abs(k - 1 / 3.0) + k / 2 + square(c - 1)), Grid{0.0, 1.0, 1}, of(x),
                             vary(k), vary(c), x = 0.0, k = 2.0, c = 3.0);
  INFO(best.message());
  CHECK(!best.converged());
  CHECK(best.iterations() < 200);
  CHECK(best.message().find("smooth") != std::string::npos);

  // A cost may creep on for ever while the error stays. An error that falls, however slowly, is no stall.
  detail::optimisation::StallWatch creeping;
  detail::optimisation::StallWatch slow;
  for (int iteration = 0; iteration < 500; ++iteration) {
    creeping.note(-1e-7 * iteration, 0.4, 1);
    CHECK(creeping.has_stalled() == (iteration >= 50));
    slow.note(std::pow(0.99, 2 * iteration), 0, std::pow(0.99, iteration));
    CHECK(!slow.has_stalled());
  }
}

TEST_CASE("a search may run within another, and start from its own result") {
  const auto nearest = [](double target, const auto&... start) {
    return minimise(embed<Euler>(D(x) == k), Grid{0.0, 1.0, 1}, of(square(x - target) + square(k)), vary(k), start...);
  };
  // The inner search finds half of its target.
  const auto half = external([&](double target) { return nearest(target, x = 0.0, k = 0.0)[k]; },
                             [](double /*target*/) { return 0.5; });
  const auto outer =
      minimise(embed<Euler>(D(y) == half(g)), Grid{0.0, 1.0, 1}, of(square(y - 3)), vary(g), y = 0.0, g = 1.0);
  CHECK(outer.converged());
  CHECK_NEAR(outer[g], 6, 1e-7);

  auto best = nearest(2, x = 0.0, k = 0.0);
  static_assert(std::same_as<decltype(nearest(4, x = 1.0, best)), decltype(best)>);
  best = nearest(4, best);
  CHECK_NEAR(best[k], 2, 1e-9);
  best = nearest(4, k = 0.0, x = 1.0);
  CHECK_NEAR(best[k], 1.5, 1e-9);
}
