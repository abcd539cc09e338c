// Held values in every call, and the costs that read data.
#include <discretum/gradient.hpp>
#include "support/common.hpp"

namespace {

constexpr std::array pushes{1.0, -2.0, 0.5, 4.0};
constexpr auto drift = embed<Dopri5>(D(x) == g * k);
constexpr auto decay = embed<Dopri5>(D(x) == -k * x);

}  // namespace

TEST_CASE("each part of the span has its value, from its start on") {
  const auto path = solve(drift, Grid{0.0, 2.0, 8}, x = 0.0, k = held(pushes), g = 1.0);
  CHECK(std::ranges::equal(path[k], std::vector{1.0, 1.0, -2.0, -2.0, 0.5, 0.5, 4.0, 4.0, 4.0}));
  CHECK_NEAR(path.at(0.6)[x], 0.3, 1e-15);
  CHECK_NEAR(path.back()[x], 1.75, 1e-15);
  CHECK_NEAR(advance(drift, Grid{2.0, 0.0, 4}, x = 0.0, k = held(pushes), g = 1.0)[x], -1.75, 1e-15);
  // Thirds and quarters of the span.
  const auto mixed = solve(drift, Adaptive{0.0, 12.0}, x = 0.0, k = held(pushes), g = held({1.0, 2.0, 3.0}),
                           at_times(std::vector{5.0, 12.0}));
  CHECK_NEAR(mixed[0][x], 3 - 2 - 4, 1e-14);
  CHECK_NEAR(mixed[1][x], 3 - 2 - 8 + 2 + 1.5 + 36, 1e-13);
}

TEST_CASE("with events, sensitivities and ensembles") {
  const Grid grid{0.0, 2.0, 4};
  CHECK_NEAR(advance(drift, grid, x = 0.0, k = held(pushes), g = 1.0, on(falls(x), stop)).time(), 0.75, 1e-15);
  CHECK_NEAR(sensitivity(drift, grid, with_respect_to(g), x = 0.0, k = held(pushes), g = 3.0)(x, g), 1.75, 1e-15);
  const auto ends = advance_ensemble(drift, grid, x = 0.0, k = held(pushes), g = each(std::vector{1.0, 2.0, 3.0}));
  CHECK_NEAR(ends[2][x], 5.25, 1e-14);
}

TEST_CASE("a mass that is held keeps the momentum") {
  const auto end = advance(embed<Verlet>(integral(k * square(D(x)) / 2)), Grid{0.0, 2.0, 4}, x = 0.0, D(x) = 1.0,
                           k = held({2.0, 8.0}));
  CHECK_NEAR(end[D(x)], 0.25, 1e-15);
  CHECK_NEAR(end[x], 1.25, 1e-15);
}

TEST_CASE("held values that cannot be used") {
  CHECK_ERROR(InputError, advance(drift, Grid{0.0, 2.0, 6}, x = 0.0, k = held(pushes), g = 1.0),
              "k is held at 4 values", "such as 8");
  const auto run = [](const std::vector<double>& values) {
    return advance(drift, Grid{0.0, 2.0, 4}, x = 0.0, k = held(values), g = 1.0);
  };
  CHECK_ERROR(InputError, run({}), "k is held at no values");
  CHECK_ERROR(InputError, run({1.0, not_a_number}), "held value 1", "k is nan");
}

TEST_CASE("the gradient by each held value") {
  const auto check = [](const auto& span) {
    const auto found = gradient(drift, span, of(square(x) + integral(square(k))), with_respect_to(k), x = 0.0,
                                k = held(pushes), g = 1.0);
    CHECK_NEAR(found.value(), 1.75 * 1.75 + 10.625, 1e-13);
    for (std::size_t j = 0; j < 4; ++j) CHECK_NEAR(found[k][j], 1.75 + pushes[j], 1e-13);
  };
  check(Grid{0.0, 2.0, 12});
  check(Adaptive{0.0, 2.0});
}

TEST_CASE("a misfit, at times in any order, on the grid and off it") {
  const auto fit = [](const std::vector<double>& times, const std::vector<double>& data,
                      const std::vector<double>& weights) {
    return gradient(decay, Grid{0.0, 2.0, 200}, of(misfit(x, times, data, weights)), with_respect_to(k, x), x = 1.0,
                    k = 0.7);
  };
  const std::vector times{2.0, 0.333, 0.0, 1.5, 0.333};
  const std::vector data{0.1, 0.9, 0.8, 0.5, 0.7};
  const std::vector weights{1.0, 2.0, 3.0, 0.0, 5.0};
  double value = 0;
  double by_rate = 0;
  double by_start = 0;
  for (std::size_t i = 0; i < times.size(); ++i) {
    const double exact = std::exp(-0.7 * times[i]);
    value += weights[i] * square(exact - data[i]);
    by_start += 2 * weights[i] * (exact - data[i]) * exact;
    by_rate -= 2 * weights[i] * (exact - data[i]) * exact * times[i];
  }
  const auto found = fit(times, data, weights);
  CHECK_NEAR(found.value(), value, 1e-13);
  CHECK_NEAR(found[k], by_rate, 1e-13);
  CHECK_NEAR(found[x], by_start, 1e-13);

  CHECK_ERROR(InputError, fit({1.0, 2.5}, {1.0, 1.0}, {1.0, 1.0}), "sample 1", "2.5");
  CHECK_ERROR(InputError, fit({1.0, not_a_number}, {1.0, 1.0}, {1.0, 1.0}), "sample 1", "nan");
  CHECK_ERROR(InputError, fit({1.0, 2.0}, {1.0}, {1.0, 1.0}), "misfit", "2 times");
  CHECK_ERROR(InputError, fit({1.0, 2.0}, {1.0, not_a_number}, {1.0, 1.0}), "sample 1", "nan");
  CHECK_ERROR(InputError, fit({1.0, 2.0}, {1.0, 1.0}, {1.0}), "weights");
}

TEST_CASE("a run that fails, and a cost that has no gradient") {
  const auto attempt = [](double start) {
    return try_gradient(embed<Dopri5>(D(x) == x * x), Grid{0.0, 1.0, 100}, of(sqrt(x)), with_respect_to(x), x = start);
  };
  CHECK(!attempt(0.5).error);
  const auto failed = attempt(2.0);
  CHECK_ERROR(StepError, raise_if_failed(failed), "x is not finite");
  CHECK(failed.result.state().time() >= 0.5);
  CHECK_ERROR(InputError, failed.result.value(), "has failed");
  CHECK_ERROR(StepError, raise_if_failed(attempt(0.0)), "no gradient");
  CHECK_ERROR(StepError, raise_if_failed(attempt(-1.0)), "no gradient");
}
