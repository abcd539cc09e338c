// Laws that hold for every model. To run one of them on some models:
//
//     test_zoo --test-case='*units*' --subcase='*Radau' --rand-seed=7
#include <doctest/doctest.h>
#include <algorithm>
#include <cmath>
#include <numbers>
#include "trials.hpp"

using namespace zoo;

namespace {

// The trial with its start and its drive moved along a direction, whose last number is that of the drive.
Trial moved(Trial trial, const Values& direction, double by) {
  for (std::size_t i = 0; i + 1 < direction.size(); ++i) trial.start[i] += by * direction[i];
  trial.drive += by * direction.back();
  return trial;
}

Values all_of(const Slopes& found) {
  Values all = found.by_start;
  all.insert(all.end(), {found.by_drive, found.cost});
  return all;
}

// The first of the most accurate models that have the physics of this one.
const Model& best_like(const Model& model) {
  return *std::ranges::min_element(
      all_models(), {}, [&](const Model& other) { return std::pair(other.physics != model.physics, other.accuracy); });
}

// Rounding may cost a step or two. Many more show a test within the library that reads the units.
void check_same_run(const Model& model, const Trial& trial, const Result& expected, const std::string& what) {
  const auto got = run(model, trial);
  if (!got) return;
  check_agree(got->end, expected.end, rounding_of(trial), what, trial);
  if (trial.idle == 0)
    CHECK_MESSAGE(got->steps <= 2 * expected.steps + 10, ("more steps " + what + "\n" + describe(trial)));
}

}  // namespace

TEST_CASE("other units give the same result") {
  for_each_model(any_model, [](const Model& model, Random& random) {
    for (const Span span : model.runner.spans) {
      int round = 0;
      for (Trial trial : smooth_trials(model, span, random)) {
        const auto expected = run(model, trial);
        for (int left = round == 0 ? 3 : 1; expected && left > 0; --left) {
          trial.units = other_units(model.usual.units, round++, random);
          check_same_run(model, trial, *expected, "in other units");
        }
      }
    }
  });
}

TEST_CASE("an idle unknown of any size changes nothing") {
  const auto has_idle = [](const Model& model) { return model.has_idle; };
  for_each_model(has_idle, [](const Model& model, Random& random) {
    for (const Span span : model.runner.spans) {
      Trial trial = random_trial(model, span, random);
      const auto expected = run(model, trial);
      for (const double size : {1e-12, 1e20, -std::pow(10, random(0, 30))}) {
        trial.idle = size;
        if (expected) check_same_run(model, trial, *expected, "beside an idle unknown");
      }
    }
  });
}

TEST_CASE("a start at rest or at zero or in a symmetric pose is right") {
  for_each_model(any_model, [](const Model& model, Random& random) {
    for (const Span span : model.runner.spans) {
      for (const Case& awkward : model.cases) {
        if (awkward.singular && span == Span::grid) continue;
        const Trial trial = trial_of(model, awkward, span);
        const auto got = run(model, trial);
        if (!got) continue;
        if (!awkward.end.empty()) check_agree(got->end, awkward.end, error_of(model, trial), awkward.name, trial);
        if (awkward.singular) continue;

        // The end is a smooth function of the start. A nudge breaks the symmetry by less than any tolerance, which
        // is as awkward, and no model here lets it grow more than a hundredfold.
        const double nudge = std::pow(10, random(-14, -9));
        const Trial nearby = moved(trial, random.samples(trial.start.size() + 1), nudge);
        if (const auto beside = run(model, nearby))
          check_agree(beside->end, got->end, 100 * nudge + rounding_of(trial), "near " + awkward.name, nearby);
      }
    }
  });
}

TEST_CASE("the same physics in another layout agrees") {
  const auto has_twin = [](const Model& model) { return !model.physics.empty() && &best_like(model) != &model; };
  for_each_model(has_twin, [](const Model& model, Random& random) {
    const Model& twin = best_like(model);
    for (const Span span : model.runner.spans) {
      for (const Trial& trial : smooth_trials(model, span, random)) {
        Trial same = trial;
        same.span = twin.runner.spans.back();
        same.steps = twin.usual.steps;
        const auto got = run(model, trial);
        const auto expected = run(twin, same);
        if (got && expected)
          check_agree(got->end, expected->end, error_of(model, trial) + error_of(twin, same), "as " + twin.name, trial);
      }
    }
  });
}

TEST_CASE("a conserved sum is kept to rounding") {
  const auto has_sum = [](const Model& model) { return static_cast<bool>(model.conserved); };
  for_each_model(has_sum, [](const Model& model, Random& random) {
    for (const Span span : model.runner.spans) {
      Trial trial = random_trial(model, span, random);
      trial.relative = trial.absolute = 1e-4;
      trial.units = other_units(trial.units, 2, random);
      if (const auto got = run(model, trial))
        check_agree({model.conserved(got->end)}, {model.conserved(trial.start)}, 1e-12, "the sum", trial);
    }
  });
}

TEST_CASE("a gradient agrees with differences of its own value") {
  const auto has_gradient = [](const Model& model) { return static_cast<bool>(model.runner.gradient); };
  for_each_model(has_gradient, [](const Model& model, Random& random) {
    for (const Span span : model.runner.gradient_spans) {
      int round = 0;
      for (Trial trial : smooth_trials(model, span, random)) {
        trial.relative = trial.absolute = 1e-11;
        const auto found = slopes(model, trial);
        if (!found) continue;

        // A central difference errs by h^2 through the third derivative, and by the cost's own error over h.
        const double h = span == Span::grid ? 1e-5 : 1e-4;
        const Values direction = random.samples(model.start_is_free ? found->by_start.size() + 1 : 1);
        double slope = found->by_drive * direction.back();
        for (std::size_t i = 0; i + 1 < direction.size(); ++i) slope += found->by_start[i] * direction[i];
        const auto above = slopes(model, moved(trial, direction, h));
        const auto below = slopes(model, moved(trial, direction, -h));
        if (above && below)
          check_agree({slope}, {(above->cost - below->cost) / (2 * h)}, span == Span::grid ? 1e-7 : 1e-5,
                      "the slope along a random direction", trial);

        trial.units = other_units(trial.units, round++, random);
        if (const auto scaled = slopes(model, trial))
          check_agree(all_of(*scaled), all_of(*found), 100 * rounding_of(trial), "the gradient in other units", trial);
      }
    }
  });
}

namespace {

constexpr double moment_of_change = 0.437;

// At a constant stiffness. The steps of a grid keep their length, or nearly.
std::optional<Result> piece(const Model& model, Trial trial, double from, double to, double rate) {
  trial.steps = 2 * static_cast<int>(std::ceil(trial.steps * (to - from) / 2));
  trial.from = from;
  trial.to = to;
  trial.stiffness = Stiffness::constant(rate);
  return run(model, trial);
}

void pin(Values& state, const Clamp& clamp) {
  std::fill_n(state.begin() + static_cast<std::ptrdiff_t>(clamp.first), clamp.count, clamp.target);
}

// While K is large, the clamped numbers are at their target. Without it, the model is its soft self. Between the two,
// K falls as exp(-r t), and what enters at time s is still there later with the weight exp(-K(s) / r). That is
// Gumbel's distribution, whose mean is where K is r exp(-gamma). So a sudden change at that time has the same effect,
// but for terms in 1 / r^2 if K goes, and in 1 / r if it comes.
void check_change(const Model& model, Trial trial, double size, double fall) {
  const bool goes = fall > 0;
  const double sudden = moment_of_change + (std::log(size / std::abs(fall)) + std::numbers::egamma) / fall;
  if (goes) pin(trial.start, model.clamp);
  trial.to = std::max(1.0, 2 * std::ceil(sudden * 0.6));
  Trial second = trial;
  const auto before = piece(model, trial, 0, sudden, goes ? size : 0);
  if (!before) return;
  second.start = before->end;
  pin(second.start, model.clamp);
  auto expected = piece(model, second, sudden, trial.to, goes ? 0 : size);
  if (!expected) return;
  if (!goes) pin(expected->end, model.clamp);

  // A grid places the change to within a step, in which the rates are at most about 2.
  const double blur = trial.span == Span::grid ? 2.0 / trial.steps : goes ? 10 / (fall * fall) : 10 / -fall;
  trial.steps *= static_cast<int>(trial.to);
  trial.stiffness = {size, fall, moment_of_change};
  if (const auto got = run(model, trial))
    check_agree(got->end, expected->end, blur + error_of(model, trial) + 10 / size,
                goes ? "after the stiffness has gone" : "after the stiffness has come", trial);
}

}  // namespace

TEST_CASE("a stiffness that comes or goes is followed") {
  const auto has_clamp = [](const Model& model) { return model.clamp.count > 0; };
  for_each_model(has_clamp, [](const Model& model, Random& random) {
    for (const Span span : model.runner.spans) {
      for (const double size : {std::pow(10, random(8, 15)), 1e16}) {
        Trial trial = random_trial(model, span, random);
        trial.steps = 60;
        trial.relative = 1e-6;
        trial.absolute = 1e-8;
        for (const double fall : {60.0, 1e5, -1e5}) check_change(model, trial, size, fall);
      }
    }
  });
}

TEST_CASE("a stiffness that the motion itself brings or ends is followed") {
  const auto has_limit = [](const Model& model) { return static_cast<bool>(model.stiff_end); };
  for_each_model(has_limit, [](const Model& model, Random& random) {
    for (const double rate : {1e8, std::pow(10, random(8, 16)), 1e13, 1e16}) {
      Trial trial = trial_of(model, model.cases.front(), Span::adaptive);
      trial.stiffness = Stiffness::constant(rate);
      if (const auto got = run(model, trial))
        check_agree(got->end, model.stiff_end(rate), error_of(model, trial), "at a large rate", trial);
    }
  });
}
