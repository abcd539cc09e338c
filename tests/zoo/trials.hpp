// What the laws share: the choice of models and trials, and checks that say which trial failed.
#pragma once

#include <optional>
#include "model.hpp"

namespace zoo {

// Runs a law on each model that it suits, in a subcase with the model's name, and with random numbers of its own.
void for_each_model(const std::function<bool(const Model&)>& suits,
                    const std::function<void(const Model&, Random&)>& law);

inline bool any_model(const Model& /*model*/) { return true; }

Trial random_trial(const Model& model, Span span, Random& random);
Trial trial_of(const Model& model, const Case& awkward, Span span);

// A random trial, and one for each awkward start that is not singular.
std::vector<Trial> smooth_trials(const Model& model, Span span, Random& random);

// Each unit is between 1e-12 and 1e20 times the usual one. The first two rounds have only those extremes.
Units other_units(const Units& usual, int round, Random& random);

// What the end of a run may differ by from the true one. The manual promises 100 tolerances.
double error_of(const Model& model, const Trial& trial);

// What two runs of the same discrete equations may differ by.
double rounding_of(const Trial& trial);

std::string describe(const Trial& trial);

// A run that throws is a failure of the test, and gives nothing.
std::optional<Result> run(const Model& model, const Trial& trial);
std::optional<Slopes> slopes(const Model& model, const Trial& trial);

// Each number must be within `allowed` times one more than its size.
void check_agree(const Values& got, const Values& expected, double allowed, const std::string& what,
                 const Trial& trial);

}  // namespace zoo
