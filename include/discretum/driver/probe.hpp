// The solution between two points of a run, by a step of its own from the first. That is as accurate as the run, and
// leaves the run as it was.
#pragma once

#include <discretum/core/grid.hpp>
#include <discretum/model/initialisation.hpp>
#include <discretum/model/switched_model.hpp>
#include <discretum/model/watch_programs.hpp>
#include <discretum/scheme/embed.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T>
using KernelOf = typename Kernels<typename S::Model, T, typename S::Tag>::Fixed;

// A scheme for the same model with its switches locked.
template <class S>
struct SwitchedScheme {
  using Tag = typename S::Tag;
  using Model = SwitchedModel<typename S::Model>;
  static constexpr KernelKind kernel_kind = S::kernel_kind;
};

DISCRETUM_COLD inline Failure failure_of(const SymbolTable& table, Outcome outcome, double time) {
  using Why = StepError::Cause;
  const std::string name = table.slot_name(outcome.culprit);
  const auto failure = [&](Why cause, std::initializer_list<Piece> reason) {
    return Failure{cause, join(reason), time};
  };
  switch (outcome.cause) {
    case Cause::not_finite:
      return failure(Why::not_finite,
                     {name, " is not finite; check that the model is defined there, or take shorter steps"});
    case Cause::singular:
      return failure(Why::singular,
                     {"the matrix is singular in ", name, "; change the step, and check that no mass vanishes there"});
    case Cause::folds:
      return failure(Why::step_too_long,
                     {"no solution for ", name, " joins the start of so long a step; shorten the step"});
    case Cause::no_contraction:
      return failure(Why::step_too_long,
                     {"the iteration does not contract, and a split lattice has no Newton's method; shorten the step"});
    case Cause::loses_sum:
      return failure(Why::step_too_long,
                     {"in so long a step, rounding spoils a sum that the equations conserve; shorten the step"});
    case Cause::runs_away:
      return failure(Why::step_too_long, {"the length of the quaternion with ", name,
                                          " has run away; use Verlet, Gauss or Lobatto, or shorter steps"});
    case Cause::leaves_constraints:
      return failure(Why::leaves_constraints,
                     {"the step does not end on the constraints; shorten it, and check that they stay independent"});
    case Cause::no_condition: return failure(Why::not_finite, {"a condition at an end has no finite value"});
    default:
      return failure(Why::no_convergence,
                     {"no convergence in ", name, "; take shorter steps, and check that the model is smooth there"});
  }
}

template <class M, Real R>
DISCRETUM_COLD StepError step_error(Outcome outcome, R time, std::int64_t step) {
  return failure_of(M::table, outcome, static_cast<double>(time)).at_step(step);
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
  return Consistency<typename S::Model, T>(constants)(point);
}

namespace stepping {

// How fast the end of the step to `time` changes as a piece is split off its start, or off its end. A discrete step
// differs from the flow by that, when an event moves one of its ends. It is as small as the step's error, so
// differences give it well enough. Where they disagree, as across a jump, it is taken as zero.
template <class S, Real T>
DISCRETUM_COLD auto rates_of_split(const ConstantsOf<typename S::Model, T>& constants,
                                   PointOf<typename S::Model, T> from, BaseOf<T> time, bool at_start) {
  using R = BaseOf<T>;
  // Each piece is twice as long as the one before. Shorter ones would show the noise of the steps' own iterations.
  constexpr int pieces = 6;
  const R share = detail::apply<fn::Pow>(epsilon<R>(), R(R(1) / pieces));
  const R gap = (time - from.time) * smaller(share, R(R(1) / (1 << pieces)));  // all lie inside the step
  auto rates = from.zero_rates();
  Row<PointOf<typename S::Model, T>, pieces + 1> ends{from, from, from, from, from, from, from};
  for (int k = 0; k <= pieces; ++k) {
    const R piece = gap * static_cast<R>((1 << k) >> 1);
    for (const R to : {R(at_start ? from.time + piece : time - piece), time}) {
      if (to != ends[k].time &&
          !detail::step_from<S, T>(constants, ends[k], {detail::nudged(ends[k].time, to), to, to - ends[k].time}).ok())
        return rates;
    }
  }
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const auto change = [&](int k) { return plain(ends[k].all()[i]) - plain(ends[0].all()[i]); };
    const R noise = 32 * epsilon<R>() * (magnitude(plain(from.all()[i])) + magnitude(plain(ends[0].all()[i])));
    // Richardson's extrapolation to a piece of no length. It leaves in slope[1] the one without the shortest piece.
    Row<R, pieces> slope{};
    for (int k = 0; k < pieces; ++k) slope[k] = change(k + 1) / static_cast<R>(1 << k);
    for (int order = 1; order < pieces; ++order) {
      for (int k = 0; k + order < pieces; ++k) slope[k] += (slope[k] - slope[k + 1]) / static_cast<R>((1 << order) - 1);
    }
    if (magnitude(change(pieces)) > noise && magnitude(slope[0] - slope[1]) <= magnitude(slope[0]) / 8 + noise)
      rates[i] = slope[0] / gap;
  }
  return rates;
}

}  // namespace stepping

// Moves the point to `time`. A step that fails is halved, a few times. On a grid, a point just after an event still has
// the event's delay, for the step that begins there.
template <class S, Real T>
Outcome probe(const ConstantsOf<typename S::Model, T>& constants, PointOf<typename S::Model, T>& point, BaseOf<T> time,
              int halvings = 8) {
  if constexpr (is_tangent<T>) {
    if (const T delay = std::exchange(point.delay, T(0)); delay != T(0) && time != point.time) {
      const auto rates = stepping::rates_of_split<S, T>(constants, point, time, true);
      const Outcome outcome = detail::probe<S, T>(constants, point, time, halvings);
      watching::add_motion<typename S::Model>(point, delay, [&](std::size_t i) { return rates[i]; });
      return outcome;
    }
  }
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

namespace stepping {

// As `probe`, but a failure is a Failure.
template <class S, Real T>
void move(const ConstantsOf<typename S::Model, T>& constants, PointOf<typename S::Model, T>& point, BaseOf<T> time) {
  const auto from = static_cast<double>(point.time);
  if (const Outcome outcome = detail::probe<S, T>(constants, point, time); !outcome.ok())
    throw failure_of(S::Model::table, outcome, from);
}

}  // namespace stepping

// The ends of a run.
template <Real R>
struct Ends {
  R from;
  R to;

  [[nodiscard]] bool before(R a, R b) const { return to < from ? a > b : a < b; }

  // Times that differ by no more than this are one, but for rounding.
  [[nodiscard]] R slack() const { return 4 * epsilon<R>() * larger(magnitude(from), magnitude(to)); }

  [[nodiscard]] bool holds(R time) const {
    return time >= smaller(from, to) - slack() && time <= larger(from, to) + slack();
  }

  // The last point of a grid that is not after a time.
  [[nodiscard]] std::int64_t point_before(const Grid<R>& grid, R time) const {
    if (grid.step() == 0) return 0;
    const R place = (time - grid.time(0)) / grid.step() + R(0.5);
    const std::int64_t nearest = smaller(static_cast<std::int64_t>(larger(place, R(0))), grid.intervals());
    const bool is_ahead = before(time, grid.time(nearest)) && magnitude(time - grid.time(nearest)) > slack();
    return is_ahead && nearest > 0 ? nearest - 1 : nearest;
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
