// Wrong values, and steps that fail.
#include "support/common.hpp"

TEST_CASE("a wrong value is named before any step") {
  const auto scheme = embed<Forward<3>>(D(x) == -k * x);
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 99}, x = not_a_number, k = 1), "x is nan");
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 99}, x = 1, k = HUGE_VAL), "k is inf");
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 100}, x = 1, k = 1), "blocks of 3", "99 or 102");
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 3LL << 58}, x = 1, k = 1), "every(n)", "advance");
  CHECK_ERROR(InputError, (Grid{0.0, not_a_number, 3}), "finite");
  CHECK_ERROR(InputError, (Grid{0, 1, -3}), "-3");
  CHECK_ERROR(InputError, (Grid{0.0, 1.0, Step{0.0}}), "Step");
  CHECK_ERROR(InputError, every(0), "every(0)");
}

TEST_CASE_TEMPLATE("a mass of zero names its unknown", E, Verlet, Gauss<2>) {
  const auto scheme = embed<E>(integral(square(D(y)) + k * square(D(x)) / 2));
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 10}, x = 1, D(x) = 1, y = 0, D(y) = 0, k = 0), "D(x)", "mass");
}

TEST_CASE_TEMPLATE("a step that leaves the model's domain keeps the path so far", E, RK4, Gauss<4>, Radau<2>) {
  const auto scheme = embed<E>(D(y) == 1, D(x) == min(sqrt(0.55 - t), 9));
  const auto result = try_solve(scheme, Grid{0, 1, 10}, x = 0, y = 0, every(2));
  const StepError error = result.error.value_or(StepError("", 0, 0));
  CHECK(error.step() == 5);
  CHECK(error.time() == 0.5);
  CHECK(result.path.size() == 4);
  CHECK_NEAR(result.path[y].back(), 0.5, 1e-15);
  CHECK_ERROR(StepError, advance(scheme, Grid{0, 1, 10}, x = 0, y = 0), "x is not finite", "t = 0.5");
}

TEST_CASE("an empty result says that it is empty") {
  const auto scheme = embed<BackwardEuler>(D(x) == x * x);
  const auto path = try_solve(scheme, Grid{0, 1, 1}, x = 1, at_times(std::array{1.0})).path;
  REQUIRE(path.size() == 0);
  CHECK_ERROR(InputError, path.back(), "no last element", "empty");
  CHECK_ERROR(InputError, path.front(), "empty");
  CHECK_ERROR(InputError, path[x].back(), "no last element");
  CHECK_ERROR(InputError, path.events().back(), "no last element");
}

TEST_CASE("an implicit step with no solution ends") {
  CHECK_ERROR(StepError, advance(embed<BackwardEuler>(D(x) == x * x), Grid{0, 1, 1}, x = 1), "step 0", " x");
}

TEST_CASE_TEMPLATE("steps that share one check still name the step that failed", E, Verlet, Composed<Verlet, 4>) {
  const auto scheme = embed<E>(D(D(x)) == 2 + 0 * sqrt(300.5 - t));
  const auto result = try_solve(scheme, Grid{0, 1000, 1000}, x = 0, D(x) = 0, every(1000));
  CHECK(result.error.value_or(StepError("", 0, 0)).step() == 300);
  CHECK_NEAR(result.path[x].back(), 300.0 * 300.0, 1e-8);
}

TEST_CASE("a run whose steady pace cannot reach its end stops") {
  const auto oscillator = embed<Dopri5>(D(D(x)) == -x);
  const auto result = try_solve(oscillator, Adaptive{0, 1e12}, x = 1, D(x) = 0, every(1000));
  const StepError error = result.error.value_or(StepError("", 0, 0));
  CHECK(error.cause() == StepError::Cause::too_many_steps);
  CHECK(error.step() < 300'000);
}

TEST_CASE("an error tells its cause, and a name does not change the diagnosis") {
  using Cause = StepError::Cause;
  const auto cause_of = [](const auto& result) { return result.error.value_or(StepError("", 0, 0)).cause(); };
  constexpr auto prevented = var<"prevented">;
  const auto falling = embed<Dopri5>(D(prevented) == -1 - sqrt(prevented));
  CHECK_ERROR(StepError, advance(falling, Adaptive{0, 2}, prevented = 1), "the term sqrt(prevented) has no value");
  CHECK(cause_of(try_solve(falling, Grid{0, 2, 10}, prevented = 1)) == Cause::not_finite);
  CHECK(cause_of(try_solve(falling, Adaptive{0, 0.5}, prevented = 1, max_steps(2))) == Cause::too_many_steps);
  const auto blowing = embed<Dopri5>(D(x) == x * x);
  CHECK(cause_of(try_solve(blowing, Adaptive{0, 2}, x = 1)) == Cause::step_too_small);
  const auto all = advance_ensemble(blowing, Adaptive{0, 2}, x = each(std::vector{0.1, 1.0}));
  CHECK(all.error(1).value_or(StepError("", 0, 0)).cause() == Cause::step_too_small);
}
