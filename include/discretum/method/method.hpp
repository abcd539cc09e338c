// A Method knows the formulas of a step, and no layout. On a Space it makes a kernel, which is all that a driver sees.
#pragma once

#include <cstdint>
#include <discretum/core/containers.hpp>
#include <discretum/numeric/outcome.hpp>

namespace discretum::detail {

// `length` is the same for all steps of a grid. It differs from to - from by rounding. T is a number, or a pack with
// one for each member of an ensemble.
template <class T>
struct Interval {
  T from;
  T to;
  T length;

  // Exact at both ends, so that no step reads a time beyond the grid.
  [[nodiscard]] DISCRETUM_KERNEL T at(ScalarOf<T> fraction) const {
    return fraction == 1 ? to : from + T(fraction) * length;
  }
};

struct Work {
  std::int64_t evaluations = 0;  // of the model at one stage
  std::int64_t jacobians = 0;
};

// `absolute` has one entry for each slot of a point.
template <Real T>
struct Tolerances {
  T relative;
  const T* absolute;

  // An error is allowed to be `relative` times the sum of this and the value's size.
  [[nodiscard]] DISCRETUM_KERNEL T floor(int slot) const { return absolute[slot] / relative; }
};

// A kernel is made from the constants of a run and a point.
//   step      moves on by one block, or stays and says why not;
//   unload    writes the state, and guesses for the values that follow from it;
//   is_small  tells whether a copy on the stack can live in registers.
// If its blocks have inner points, unload_stage(i, interval, point) does as `unload` for a stage of the last step.
template <class K, class Point, class R>
concept Method = std::copyable<K> && requires(K kernel, Interval<R> interval, Point& point) {
  { kernel.step(interval) } -> std::same_as<Outcome>;
  { kernel.work } -> std::convertible_to<Work>;
  { K::is_small } -> std::convertible_to<bool>;
  kernel.unload(point);
};

// One in which nothing can fail but the values may offer a step without any check, and the check.
template <class K, class R>
concept UncheckedMethod = requires(K kernel, Interval<R> interval) {
  kernel.stride(interval);
  { kernel.check() } -> std::same_as<Outcome>;
};

// One whose scalar holds the members of an ensemble gives those of a mask the state of a fresh kernel by adopt(mask,
// fresh, time), and takes the constants of all from it. Under error control, each member has its own interval:
//   attempt_members(going, interval, tolerances, error)   moves those of `going` on whose error is at most 1. It
//   returns
//                                                         those that need the care which a single run takes.

// One that controls its error.
//   attempt      is as `step`, but stays with Cause::too_coarse if the error is above 1;
//   error_order  is the power of the step's length with which that grows;
//   seems_stiff  tells whether stability, not accuracy, limits its steps.
template <class K, class R>
concept ControlledMethod = requires(K kernel, Interval<R> interval, Tolerances<R> tolerances, R& error) {
  { kernel.attempt(interval, tolerances, error) } -> std::same_as<Outcome>;
  { K::error_order } -> std::convertible_to<int>;
  { kernel.seems_stiff() } -> std::same_as<bool>;
};

}  // namespace discretum::detail
