// Stiff steps of Gauss on lattices of each form, and sensitivities, against the same models of fixed size.
#include "support/lattice.hpp"

namespace {

constexpr auto q = var<"q", 3>;
constexpr auto next = vec(q[1_c], q[2_c], q[0_c]);
constexpr std::array start{0.3, 0.31, 0.295};

}  // namespace

TEST_CASE("a mass that varies") {
  const auto end =
      solve(embed<Gauss<2>>(integral(sum((1 + u * u) * square(D(u)) - k * square(shift<1>(u) - u) + cos(u)))),
            Grid{0, 1, 10}, Periodic{3}, u = start, D(u) = 0, k = 1e4);
  const auto twin = advance(
      embed<Gauss<2>>(integral(dot(1 + q * q, square(D(q))) - k * dot(next - q, next - q) + dot(cos(q), vec(1, 1, 1)))),
      Grid{0, 1, 10}, q = start, D(q) = 0, k = 1e4);
  CHECK_LT(largest_gap(end.back()[u], twin[q]), 1e-12);
  CHECK_GT(end.statistics().jacobians, 0);
}

// Each of n particles is drawn to their mean with the frequency sqrt(n k).
TEST_CASE("pairs") {
  const auto end =
      advance(embed<Midpoint>(integral(sum(0.5 * square(D(u))) - sum_pairs(0.5 * k * square(u - other(u))))),
              Grid{0, 5, 5}, Particles{3}, u = {1, 2, -3}, D(u) = 0, k = 300);
  CHECK_LT(largest_gap(end[u], std::array{1.0, 2.0, -3.0}, std::cos(10 * std::atan(15.0))), 1e-12);
}

TEST_CASE("an explicit method and the iteration of Gauss notice that a lattice is stiff") {
  const auto check = [](const auto& scheme) {
    CHECK_ERROR(StepError, advance(scheme, Adaptive{0, 1e9}, Fixed{4}, u = 0, k = 1e6, max_steps(3000)),
                "the problem is stiff, so use Radau");
  };
  check(embed<Dopri5>(D(u) == k * (laplacian + 1)));
  check(embed<Gauss<2>>(D(u) == k * (laplacian + 1) + sin(t)));
}

TEST_CASE("a sensitivity through a reset and a switch") {
  const auto kick = on(falls(sum(u) - 0.5), u = 2 * u + g);
  const auto scheme = embed<Dopri5>(D(u) == laplacian - k * u * u * where(t > g, 1, 2));
  const auto twin = embed<Dopri5>(D(q) == dot(q, vec(1, 1, 1)) - 3 * q - k * q * q * where(t > g, 1, 2));
  const auto check = [&](const auto& span) {
    const auto end = sensitivity(scheme, span, Periodic{3}, with_respect_to(k, g), u = start, k = 3, g = 0.25, kick);
    const auto expected = sensitivity(twin, span, with_respect_to(k, g), q = start, k = 3, g = 0.25,
                                      on(falls(dot(q, vec(1, 1, 1)) - 0.5), q = 2 * q + g));
    CHECK_LT(largest_gap(end(u, k), expected(q, k)), 1e-9);
    CHECK_LT(largest_gap(end(u, g), expected(q, g)), 1e-9);
    CHECK_NEAR(end(sum(u), g), 3 * expected(q, g)[0], 1e-3);
    CHECK_GT(end.state()[sum(u)], 0.6);
  };
  check(Adaptive{0, 1, {1e-11, 1e-11}});
  check(Grid{0, 1, 15});
}

TEST_CASE("a damped lattice stays at rest in a strained place") {
  constexpr auto angle = field<"angle">;
  constexpr auto load = field_param<"load">;
  const auto check = [&](const auto& mass) {
    const auto action = integral(sum(mass * square(D(angle)) / 2 + cos(shift<1>(angle) - angle)));
    const auto end = advance(embed<Gauss<2>>(action, force(angle, load - 0.8 * D(angle))), Grid{0, 200, 1000}, Fixed{3},
                             angle = 0.0, D(angle) = 0.0, load = {0.3, 0.4, 0.3});
    // Each wall bears half of the load.
    CHECK_NEAR(end[angle][0], std::asin(0.5), 1e-13);
  };
  check(1.0);
  check(1 + square(angle));
  constexpr auto speed = field<"speed">;
  const auto pull = sin(shift<1>(angle) - angle) + sin(shift<-1>(angle) - angle);
  const auto end = advance(embed<Gauss<2>>(D(angle) == speed, D(speed) == pull + load - 0.8 * speed),
                           Grid{0, 200, 1000}, Fixed{3}, angle = 0.0, speed = 0.0, load = {0.3, 0.4, 0.3});
  CHECK_NEAR(end[angle][0], std::asin(0.5), 1e-13);
}
