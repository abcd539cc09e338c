#include "support/common.hpp"

constexpr Tolerance tight{1e-12, 1e-20};

TEST_CASE_TEMPLATE("closed forms, at an equilibrium too", E, Dop853, Gauss<6>, Radau<5>) {
  const auto scheme = embed<E>(D(x) == -k * x);
  const auto s =
      sensitivity(scheme, Adaptive{0, 2, tight}, with_respect_to(x, k), x = 3, k = 0.5, at_times({0.7, 1.0}));
  CHECK_NEAR(s.state()[x], 3 * std::exp(-1.0), 1e-11);
  CHECK_NEAR(s(x, k), -6 * std::exp(-1.0), 1e-11);
  CHECK_NEAR(s[0](x * x, x), 6 * std::exp(-0.7), 1e-11);
  CHECK(s[1].state().time() == 1.0);
  CHECK_NEAR(sensitivity(scheme, Adaptive{0, 20, tight}, with_respect_to(x, k), x = 0, k = 1)(x, x), 2.0611536224e-9,
             1e-17);
  CHECK_NEAR(sensitivity(scheme, Grid{0, 20, 200}, with_respect_to(x, k), x = 0, k = 1)(x, x), 2.0611536224e-9, 1e-17);
}

TEST_CASE("they are those of the discrete solution") {
  CHECK_NEAR(sensitivity(embed<Euler>(D(x) == k * x), Grid{0, 1, 2}, with_respect_to(k), x = 1, k = 2)(x, k), 2, 1e-15);
  CHECK_NEAR(sensitivity(embed<Midpoint>(D(x) == k * x), Grid{0, 1, 1}, with_respect_to(k), x = 1, k = -50)(x, k),
             1.0 / 676, 1e-17);
  const auto dae = embed<Radau<3>>(D(x) == y, exp(y) == k);
  CHECK_NEAR(sensitivity(dae, Grid{0, 3, 2}, with_respect_to(k), x = 0, k = 2)(x, k), 1.5, 1e-14);
}

TEST_CASE("vectors, masses and momenta") {
  constexpr auto q = var<"q", 2>;
  constexpr auto f = param<"f", 2>;
  const auto scheme = embed<Verlet>(integral(k * dot(D(q), D(q)) / 2 + f[0_c] * q[1_c] + 3 * f[1_c] * q[0_c]));
  const auto s = sensitivity(scheme, Grid{0, 2, 4}, with_respect_to(f, k, D(q)), q = 0, D(q) = 1, f = {1, 0}, k = 2);
  CHECK(s(q, f) == std::array{std::array{0.0, 3.0}, std::array{1.0, 0.0}});
  CHECK(s(q, k) == std::array{0.0, -0.5});
  CHECK(s(momentum(q)[0_c], D(q)[0_c]) == 2);
  CHECK(sensitivity(scheme, Grid{0, 2, 4}, with_respect_to(k, momentum(q)), q = 0, D(q) = 1, f = 0, k = 2)(q[0_c], k) ==
        -1);
}

TEST_CASE_TEMPLATE("those of a variational step form a symplectic matrix", E, Forward<1>, Verlet, Gauss<3>, Radau<2>,
                   Composed<Midpoint, 4>) {
  const auto scheme =
      embed<E>(integral((2 + sin(y)) * square(D(x)) / 2 + cosh(D(y)) + (1 + t) * x * D(y) / 3 + cos(x * y)));
  Random random(9);
  const auto s = sensitivity(scheme, Grid{0.0, 0.3, 1}, with_respect_to(x, y, momentum(x), momentum(y)), x = random(),
                             y = random(), D(x) = random(), D(y) = random());
  const auto phase = vec(x, y, momentum(x), momentum(y));
  const std::array columns{s(phase, x), s(phase, y), s(phase, momentum(x)), s(phase, momentum(y))};
  for (std::size_t i = 0; i < 4; ++i) {
    for (std::size_t j = i + 1; j < 4; ++j) {
      const auto& a = columns[i];
      const auto& b = columns[j];
      CHECK_NEAR(a[0] * b[2] - a[2] * b[0] + a[1] * b[3] - a[3] * b[1], j == i + 2 ? 1 : 0, 1e-14);
    }
  }
}

TEST_CASE("a run that fails is an answer for an optimiser") {
  const auto scheme = embed<Dopri5>(D(x) == k * x * x);
  CHECK(!try_sensitivity(scheme, Adaptive{0, 2}, with_respect_to(k), x = 1, k = 0.1).error.has_value());
  const auto failed = try_sensitivity(scheme, Adaptive{0, 2}, with_respect_to(k), x = 1, k = 1);
  CHECK(failed.error.has_value());
  CHECK_NEAR(failed.result.state().time(), 1, 1e-6);
}

// At -O2 and above, g++ 12 has spread neighbouring numbers over the stages in place of copies of one.
TEST_CASE("a dual number that is read under a condition is copied to every stage") {
  using Number = detail::Dual<double, 3>;
  using Stages = detail::Lanes<Number, 2>;
  detail::Row<Number, 6> values;
  for (int i = 0; i < 6; ++i) values[i] = Number(i);
  const auto spread = [](detail::Row<Stages, 4>& to, const detail::Row<Number, 6>& from) {
    for (int i = 0; i < 4; ++i) to[i] = Stages::all((i < 2 ? 2 + i : -1) < 0 ? Number(0) : from[2 + i]);
  };
  void (*const volatile hidden)(detail::Row<Stages, 4>&, const detail::Row<Number, 6>&) = spread;
  detail::Row<Stages, 4> found;
  hidden(found, values);
  for (int i = 0; i < 4; ++i) CHECK(found[i / 2][i % 2].value == 2 + i / 2);
}
