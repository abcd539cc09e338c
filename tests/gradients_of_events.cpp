// Gradients through events and switches, and under error control.
#include "support/gradient_law.hpp"

TEST_CASE("a ball that bounces") {
  const auto ball = embed<Dopri5>(D(D(y)) == -2 + 0 * k);
  const auto floor = on(falls(y), D(y) = -k * D(y));
  // It lands at sqrt(h) with the speed 2 sqrt(h), so y = 2 k sqrt(h) s - s^2 for s = t - sqrt(h).
  const auto check = [&](const auto& span) {
    const auto found = gradient(ball, span, of(y), with_respect_to(y, k), floor, y = 1.0, D(y) = 0.0, k = 1.0);
    CHECK_NEAR(found.value(), 0.75, 1e-12);
    CHECK_NEAR(found[y], 2, 1e-11);
    CHECK_NEAR(found[k], 3, 1e-11);
  };
  for (const int steps : {1, 5, 7}) check(Grid{0.0, 2.5, steps});
  check(Adaptive{0.0, 2.5});
}

TEST_CASE_TEMPLATE("resets of the state and of a parameter, at one time and at two, and a stop", E, Gauss<2>,
                   Lobatto<3>) {
  const auto scheme = embed<E>(integral((k + x * x) * square(D(x)) + g * cos(x)));
  constexpr Against check = std::is_same_v<E, Gauss<2>> ? Against::both : Against::differences;
  check_gradient<check>(scheme, Grid{0.0, 30.0, 60}, x * t + D(x) * k,
                        std::tuple(k = 0.5, g = 3.0, x = 0.9, D(x) = 0.1),
                        on(falls(x + 0.1 * k), momentum(x) = -0.9 * momentum(x) + 0.01 * t),
                        on(falls(x + 0.1 * k), k = k * (1 + 0.1 * D(x))), on(rises(t - 2.4 * g - x), stop));
}

TEST_CASE("the integral of a cost through a reset is that of one more equation") {
  const auto bounce = on(falls(x), D(x) = -0.8 * D(x));
  const auto integrand = k * square(D(x)) + x * t;
  const auto longer = embed<Dopri5>(D(D(x)) == -k - x, D(z) == integrand);
  const auto check = [&](const auto& span, double allowed) {
    const auto found = gradient(embed<Dopri5>(D(D(x)) == -k - x), span, of(x * sqrt(integral(integrand))),
                                with_respect_to(k, x), bounce, k = 2.0, x = 1.0, D(x) = 0.0);
    const auto expected =
        sensitivity(longer, span, with_respect_to(k, x), bounce, k = 2.0, x = 1.0, D(x) = 0.0, z = 0.0);
    CHECK_NEAR(found.value(), expected.state()[x * sqrt(z)], allowed);
    CHECK_NEAR(found[k], expected(x * sqrt(z), k), allowed);
    CHECK_NEAR(found[x], expected(x * sqrt(z), x), allowed);
  };
  check(Grid{0.0, 3.0, 15}, 1e-9);
  check(Adaptive{0.0, 3.0, Tolerance{1e-9, 1e-9}}, 1e-7);
}

TEST_CASE("switches: a pulse that moves, and a block that friction brings to rest") {
  const auto scheme = embed<Dopri5>(D(D(x)) == where(t < k, 3.0, 0.0) - g * sign(D(x)) - x);
  for (const double end : {2.0, 9.0})
    check_adaptive_gradient(scheme, end, square(x) + D(x), std::tuple(k = 1.0, g = 0.5, x = 0.2, D(x) = 0.1));
}

TEST_CASE("a run that rests gives its derivative steps that are short enough") {
  const auto found = gradient(embed<Dopri5>(D(x) == -x + k * sin(20 * t)), Adaptive{0.0, 3.0}, of(x),
                              with_respect_to(x, k), x = 0.0, k = 0.0);
  CHECK_NEAR(found[x], std::exp(-3.0), 1e-6);
  CHECK_NEAR(found[k], (std::sin(60.0) - 20 * std::cos(60.0) + 20 * std::exp(-3.0)) / 401, 1e-6);
}

TEST_CASE("an integrand that is harder to follow than the state") {
  // x = k t, so the kink is at t = 1 / k.
  const auto found = gradient(embed<Dopri5>(D(x) == k), Adaptive{0.0, 2.0}, of(integral(abs(x - 1) + x * cos(30 * t))),
                              with_respect_to(k), x = 0.0, k = 1.3);
  const double wave = 2 * std::sin(60.0) / 30 + (std::cos(60.0) - 1) / 900;
  CHECK_NEAR(found.value(), 1 / 1.3 + 2 * 1.3 - 2 + 1.3 * wave, 1e-6);
  CHECK_NEAR(found[k], 2 - 1 / (1.3 * 1.3) + wave, 1e-6);
}
