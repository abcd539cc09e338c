#include "support/common.hpp"

constexpr auto spring = embed<Gauss<4>>(integral(k * square(D(x)) / 2 - square(x) / 2));

TEST_CASE("a stepper takes the steps of a run, and can be copied") {
  auto s = stepper(spring, 0.1, x = 1, D(x) = 0, k = 1, t = 2.0);
  for (int i = 0; i < 10; ++i) s.step();
  CHECK(s.state().time() == 3.0);
  CHECK_NEAR(s.state()[x], std::cos(1.0), 1e-15);
  auto copy = s;
  copy.step(-0.25);
  CHECK_NEAR(copy.state()[x], std::cos(0.75), 1e-12);
  CHECK(s.state().time() == 3.0);
  CHECK(stepper(spring, 0.1, copy.state()).state().time() == 2.75);
}

TEST_CASE("a step is one block") {
  auto s = stepper(embed<Forward<3>>(D(x) == 3 * t * t), 1, x = 0);
  s.step();
  CHECK(s.state().time() == 3);
  CHECK_NEAR(s.state()[x], 27, 1e-13);
}

TEST_CASE("set keeps the other positions and velocities, and renews the force") {
  auto s = stepper(embed<Verlet>(integral(k * square(D(x)) / 2 + g * x)), 1.0, x = 0, D(x) = 1, k = 1, g = 2);
  s.step();
  s.set(k = 4, g = -8);
  CHECK(s.state()[vec(x, D(x), momentum(x))] == std::array{2.0, 3.0, 12.0});
  s.step();
  CHECK(s.state()[x] == 4);
  s.set(momentum(x) = 2, x = -x);
  CHECK(s.state()[vec(x, D(x))] == std::array{-4.0, 0.5});
  CHECK_ERROR(InputError, s.set(x = 1, k = 0), "mass");
  CHECK(s.state()[vec(x, k)] == std::array{-4.0, 4.0});
}

TEST_CASE_TEMPLATE("a failed step changes nothing", E, RK4, Gauss<2>, Radau<2>, Composed<Midpoint, 4>) {
  auto s = stepper(embed<E>(D(x) == sqrt(1 - t) * x), 0.1, x = 1);
  s.step();
  auto untouched = s;
  CHECK(s.try_step(5.0).has_value());
  CHECK_ERROR(StepError, s.step(5.0), "t = 0.1");
  CHECK(!s.try_step().has_value());
  untouched.step();
  CHECK(s.state()[vec(t, x)] == untouched.state()[vec(t, x)]);
}
