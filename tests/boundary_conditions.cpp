// Conditions at either end, unknown parameters, periodic orbits, and meshes that refine themselves.
#include <discretum/boundary.hpp>
#include "support/common.hpp"

namespace {

constexpr Tolerance tight{1e-12, 1e-12};

}  // namespace

TEST_CASE("Blasius's boundary layer, with no guess") {
  const auto blasius = embed<Gauss<4>>(D(D(D(x))) + x * D(D(x)) / 2 == 0);
  const auto path = solve(blasius, Grid{0.0, 20.0, 200}, at_start(x == 0.0, D(x) == 0.0), at_end(D(x) == 1.0));
  CHECK_NEAR(path[D(D(x))].front(), 0.332057336215, 1e-12);
}

TEST_CASE("an eigenvalue of Mathieu's equation is a parameter to be found") {
  const auto mathieu = embed<Gauss<3>>(D(D(y)) + (k - 10 * cos(2 * t)) * y == 0);
  const auto end = advance(mathieu, Adaptive{0.0, pi, tight}, y = 1.0, D(y) = 0.0, at_end(D(y) == 0.0), unknown(k),
                           k = 15.0, guess(y, cos(4 * t)));
  CHECK_NEAR(end[k], 17.096581684366, 2e-11);
}

TEST_CASE("a mass may be sought, and a condition may be nonlinear") {
  // x = cos(t / sqrt(k)) is 1/2 at t = 1.
  const auto spring = embed<Gauss<3>>(integral(k * square(D(x)) - square(x)));
  const auto path = solve(spring, Grid{0, 1, 40}, at_start(exp(x) == std::exp(1.0), momentum(x) == 0),
                          at_end(pow<3>(x) == 0.125), unknown(k), k = 1, guess(x, 1 - t * t / 2));
  CHECK_NEAR(path.back()[k], 9 / (pi * pi), 1e-12);
  CHECK_NEAR(path.at(0.51)[x], std::cos(0.51 * pi / 3), 1e-12);
}

TEST_CASE("the guess chooses between Bratu's solutions, and a problem with none gives the residual") {
  const auto bratu = embed<Gauss<3>>(D(D(y)) + k * exp(y) == 0);
  const auto slope = [&](double height, double strength) {
    return solve(bratu, Adaptive{0.0, 1.0, tight}, y = between(0, 0), k = strength, guess(y, height * sin(pi * t)))
        .front()[D(y)];
  };
  CHECK_NEAR(slope(0, 1), 0.549352728775, 2e-12);
  CHECK_NEAR(slope(4, 1), 10.846899019390, 2e-11);
  CHECK_ERROR(StepError, slope(0, 4), "residual is", "guess(y");
}

TEST_CASE("the mesh finds a thin layer, and the error follows the tolerance") {
  const auto layer = embed<Gauss<3>>(D(D(y)) == -2 * g * t * D(y));
  for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
    const auto path = solve(layer, Adaptive{-1.0, 1.0, {tolerance, tolerance}}, y = between(-1, 1), g = 1e4);
    double worst = 0;
    for (const auto& state : path) worst = worse(worst, state[y] - std::erf(100 * state.time()));
    CHECK_LE(worst, 2 * tolerance);
    CHECK_NEAR(path.at(0.003)[y], std::erf(0.3), 2 * tolerance);
    CHECK_LE(path.size(), 2000);
  }
  CHECK_ERROR(StepError, solve(layer, Adaptive{-1.0, 1.0, tight}, y = between(-1, 1), g = 1e4, max_steps(40)),
              "misses its tolerance", "max_steps");
}

TEST_CASE("van der Pol's cycle, from a guess or from a run") {
  const auto oscillator = embed<Gauss<4>>(D(D(x)) == (1 - x * x) * D(x) - x);
  const auto cycle = solve(oscillator, Adaptive{0.0, 6.0, tight}, periodic_orbit, guess(x, 2 * cos(t)));
  CHECK_NEAR(cycle.back().time(), 6.663286859323, 1e-11);
  CHECK_NEAR(cycle.back()[x], cycle.front()[x], 1e-14);
  const auto top = advance(oscillator, Grid{0.0, 7.0, 200}, periodic_orbit, at_start(D(x) == 0), x = 2);
  CHECK_NEAR(top.time(), 6.663286859323, 1e-11);
  CHECK_NEAR(top[D(x)], 0, 1e-14);
  CHECK_ERROR(StepError, advance(oscillator, Grid{0.0, 7.0, 50}, periodic_orbit), "a point", "guess(x");
  CHECK_ERROR(StepError, advance(oscillator, Grid{0.0, 7.0, 50}, periodic_orbit, at_start(x == 1.9, D(x) == 0), x = 2),
              "does not close");
}

TEST_CASE("a forced orbit keeps its span, and a conservative one takes two conditions") {
  const auto forced = advance(embed<RK4>(D(x) == cos(t) - x), Grid{0.0, 2 * pi, 400}, periodic_orbit);
  CHECK(forced.time() == 2 * pi);
  CHECK_NEAR(forced[x], 0.5, 1e-9);
  const auto swing = advance(embed<Gauss<3>>(integral(square(D(x)) / 2 + cos(x))), Adaptive{0.0, 7.0, tight},
                             periodic_orbit, at_start(x == pi / 2, D(x) == 0), guess(x, cos(0.9 * t)));
  CHECK_NEAR(swing.time(), 7.416298709205, 1e-11);
}

TEST_CASE("constraints and algebraic equations take the conditions that they leave free") {
  // From rest at the side, a pendulum is at the bottom after a quarter of its period.
  const Grid quarter{0.0, 7.416298709205 / 4, 60};
  const auto speed = [&](const auto& scheme) {
    return advance(scheme, quarter, at_start(y == 0), at_end(x == 0), guess(x, cos(0.8 * t)),
                   guess(y, -sin(0.8 * t)))[D(x)];
  };
  CHECK_NEAR(speed(embed<Radau<3>>(D(D(x)) == -z * x, D(D(y)) == -z * y - 1, x * x + y * y == 1)), -std::sqrt(2.0),
             1e-8);
  CHECK_NEAR(speed(embed<Lobatto<4>>(integral((square(D(x)) + square(D(y))) / 2 - y), constraint(x * x + y * y == 1))),
             -std::sqrt(2.0), 1e-8);
}

TEST_CASE("a jump at a breakpoint costs no accuracy") {
  const auto beam = embed<Gauss<2>>(D(D(y)) == where(t < 0.3, 2.0, 0.0));
  const auto path = solve(beam, Adaptive{0.0, 1.0, tight}, at_start(D(y) == 0), at_end(y == 0), breakpoints({0.3}),
                          at_times({0.0, 0.5}));
  CHECK_NEAR(path[y][0], -0.09 - 0.6 * 0.7, 1e-14);
  CHECK_NEAR(path[y][1], -0.3, 1e-14);
}
