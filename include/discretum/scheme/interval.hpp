// The stretch of time that one step covers.
#pragma once

#include <discretum/core/scalar.hpp>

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

}  // namespace discretum::detail
