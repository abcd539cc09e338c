// The solution between two points of a run, by a step of its own from the first. That is as accurate as the run, and
// leaves the run as it was.
#pragma once

#include <discretum/model/settle.hpp>
#include <discretum/scheme/embed.hpp>
#include <optional>

namespace discretum::detail {

template <class S, Real T>
using KernelOf = typename Kernels<typename S::Model, T, typename S::Tag>::Fixed;

DISCRETUM_COLD inline StepError step_error(const std::string& cause, double time, std::int64_t step) {
  return {join({"discretum: step ", step, ", from t = ", time, ", failed: ", cause}), time, step};
}

DISCRETUM_COLD inline std::string cause_of(const SymbolTable& table, Outcome outcome) {
  const std::string name = table.slot_name(outcome.culprit);
  switch (outcome.cause) {
    case Cause::not_finite:
      return join({name, " is not finite; check that the model is defined there, or take shorter steps"});
    case Cause::singular:
      return join({"the matrix is singular in ", name, "; change the step, and check that no mass vanishes there"});
    default:
      return join({"no convergence in ", name, "; take shorter steps, and check that the model is smooth there"});
  }
}

template <class M, Real R>
DISCRETUM_COLD StepError step_error(Outcome outcome, R time, std::int64_t step) {
  return step_error(cause_of(M::table, outcome), static_cast<double>(time), step);
}

// A time just off `time`, on the side of `towards`, at which a model that jumps at `time` is read.
template <Real R>
R nudged(R time, R towards) {
  const R gap = smaller(epsilon<R>() * magnitude(time) + tiny<R>(), magnitude(towards - time));
  return towards > time ? time + gap : time - gap;
}

// One step of a fresh kernel.
template <class S, Real T>
[[gnu::noinline]] Outcome step_from(const ConstantsOf<typename S::Model, T>& constants,
                                    PointOf<typename S::Model, T>& point, const Interval<BaseOf<T>>& interval) {
  point.time = interval.from;
  KernelOf<S, T> kernel(constants, point);
  if (const Outcome outcome = kernel.step(interval); !outcome.ok()) return outcome;
  point.time = interval.to;
  kernel.unload(point);
  return Completion<typename S::Model, T>(constants)(point);
}

// Moves the point to `time`. A step that fails is halved, a few times.
template <class S, Real T>
Outcome probe(const ConstantsOf<typename S::Model, T>& constants, PointOf<typename S::Model, T>& point, BaseOf<T> time,
              int halvings = 8) {
  if (time == point.time) return {};
  auto trial = point;
  Outcome outcome =
      detail::step_from<S, T>(constants, trial, {detail::nudged(point.time, time), time, time - point.time});
  if (outcome.ok()) {
    point = std::move(trial);
  } else if (halvings > 0) {
    outcome = detail::probe<S, T>(constants, point, point.time + (time - point.time) / 2, halvings - 1);
    if (outcome.ok()) outcome = detail::probe<S, T>(constants, point, time, halvings - 1);
  }
  return outcome;
}

// The ends of a run.
template <Real R>
struct Ends {
  R from;
  R to;

  [[nodiscard]] bool before(R a, R b) const { return to < from ? a > b : a < b; }

  // Up to rounding.
  [[nodiscard]] bool holds(R time) const {
    const R slack = 4 * epsilon<R>() * larger(magnitude(from), magnitude(to));
    return time >= smaller(from, to) - slack && time <= larger(from, to) + slack;
  }
};

}  // namespace discretum::detail
