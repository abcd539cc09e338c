#include "trials.hpp"
#include <doctest/doctest.h>
#include <cmath>
#include <sstream>

namespace zoo {
namespace {

std::string listed(const Values& values) {
  std::ostringstream text;
  text.precision(12);
  for (const double value : values) text << ' ' << value;
  return text.str();
}

template <class Outcome>
std::optional<Outcome> attempt(const std::function<Outcome(const Trial&)>& call, const char* what, const Trial& trial) {
  try {
    return call(trial);
  } catch (const std::exception& error) {
    FAIL_CHECK((std::string(what) + " throws: " + error.what() + "\n" + describe(trial)));
    return {};
  }
}

}  // namespace

void for_each_model(const std::function<bool(const Model&)>& suits,
                    const std::function<void(const Model&, Random&)>& law) {
  for (const Model& model : all_models()) {
    if (!suits(model)) continue;
    SUBCASE(model.name.c_str()) {
      // The numbers depend on the name and on --rand-seed, so a model fails alone as it does among the others.
      std::uint64_t seed = doctest::getContextOptions()->rand_seed;
      for (const char letter : model.name) seed = 31 * seed + static_cast<unsigned char>(letter);
      Random random(seed);
      law(model, random);
    }
  }
}

Trial random_trial(const Model& model, Span span, Random& random) {
  Trial trial = model.usual;
  trial.span = span;
  trial.start = model.random_start(random);
  trial.drive *= random(0.8, 1.2);
  return trial;
}

Trial trial_of(const Model& model, const Case& awkward, Span span) {
  Trial trial = model.usual;
  trial.span = span;
  trial.start = awkward.start;
  trial.drive = awkward.drive;
  trial.to = awkward.to;
  if (!awkward.singular) trial.steps = static_cast<int>(std::lround(trial.steps * awkward.to / model.usual.to));
  return trial;
}

std::vector<Trial> smooth_trials(const Model& model, Span span, Random& random) {
  std::vector trials{random_trial(model, span, random)};
  for (const Case& awkward : model.cases)
    if (!awkward.singular) trials.push_back(trial_of(model, awkward, span));
  return trials;
}

Units other_units(const Units& usual, int round, Random& random) {
  const auto factor = [&](bool large_at_first) {
    return round > 1 ? std::pow(10, random(-12, 20)) : large_at_first == (round == 0) ? 1e20 : 1e-12;
  };
  return {usual.first * factor(true), usual.second * factor(false), usual.time * factor(false),
          usual.weight * factor(true)};
}

double error_of(const Model& model, const Trial& trial) {
  return trial.span == Span::grid ? model.accuracy : 100 * trial.relative;
}

// On a grid each step is solved to rounding. The margin is for some hundred steps, and for the condition of a mass
// matrix. Under error control the rounding can change the steps.
double rounding_of(const Trial& trial) { return trial.span == Span::grid ? 1e-11 : 100 * trial.relative; }

std::string describe(const Trial& trial) {
  std::ostringstream text;
  text.precision(17);
  if (trial.span == Span::grid)
    text << "  Grid of " << trial.steps << " steps";
  else
    text << "  Adaptive at " << trial.relative;
  const auto [first, second, time, weight] = trial.units;
  text << " from " << trial.from << " to " << trial.to << ", drive " << trial.drive << ", idle " << trial.idle
       << "\n  units: first " << first << ", second " << second << ", time " << time << ", weight " << weight;
  if (trial.stiffness.size != 0)
    text << "\n  stiffness " << trial.stiffness.size << " / (1 + exp(" << trial.stiffness.fall << " (t - "
         << trial.stiffness.time << ")))";
  return text.str() + "\n  start:   " + listed(trial.start);
}

std::optional<Result> run(const Model& model, const Trial& trial) {
  return attempt(model.runner.run, "the run", trial);
}

std::optional<Slopes> slopes(const Model& model, const Trial& trial) {
  return attempt(model.runner.gradient, "the gradient", trial);
}

void check_agree(const Values& got, const Values& expected, double allowed, const std::string& what,
                 const Trial& trial) {
  REQUIRE(got.size() == expected.size());
  double error = 0;
  for (std::size_t i = 0; i < got.size(); ++i) {
    const double own = std::abs(got[i] - expected[i]) / (1 + std::abs(expected[i]));
    if (own > error || std::isnan(own)) error = own;
  }
  CHECK_MESSAGE(error <= allowed,
                (what + "\n" + describe(trial) + "\n  got:     " + listed(got) + "\n  expected:" + listed(expected)));
}

}  // namespace zoo
