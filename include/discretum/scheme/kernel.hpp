// What every kernel has. It is made from the constants of a run and a point, and can be copied.
//   step(interval)                      moves on by one block, or stays and says why not;
//   unload(point)                       writes the carried values, and guesses for a Completion;
//   unload_stage(i, interval, point)    the same for a stage of the last step, if blocks have inner points;
//   work                                what it has cost so far;
//   is_small                            whether a copy on the stack can live in registers.
// One in which nothing can fail but the values may also have
//   stride(interval), check()           a step without any check, and the check.
// One that controls its error also has
//   attempt(interval, tolerances, e)    as step, but stays with Cause::too_coarse if the error e is above 1;
//   error_order                         the power of the step's length with which e grows;
//   seems_stiff()                       whether stability, not accuracy, limits its steps.
#pragma once

#include <cstdint>
#include <discretum/core/containers.hpp>
#include <discretum/numeric/outcome.hpp>

namespace discretum::detail {

// `length` is the same for all steps of a grid. It differs from to - from by rounding.
template <Real T>
struct Interval {
  T from;
  T to;
  T length;

  // Exact at both ends, so that no step reads a time beyond the grid.
  [[nodiscard]] DISCRETUM_FUSED T at(T fraction) const { return fraction == 1 ? to : from + fraction * length; }
};

// Stands in for a part that a model does not need.
struct Unused {
  template <class... Arguments>
  explicit Unused(const Arguments&... /*arguments*/) {}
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
  [[nodiscard]] DISCRETUM_FUSED T floor(int slot) const { return absolute[slot] / relative; }
};

}  // namespace discretum::detail
