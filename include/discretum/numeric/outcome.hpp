// How a solver or a step ended.
#pragma once

#include <cstdint>
#include <discretum/core/containers.hpp>
#include <discretum/core/repeat.hpp>
#include <discretum/core/scalar.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

enum class Cause : std::uint8_t {
  none,
  not_finite,
  singular,
  no_convergence,
  no_contraction,
  folds,
  loses_sum,
  leaves_constraints,
  no_condition,
  runs_away,
  too_coarse
};

struct Outcome {
  Cause cause = Cause::none;

  int culprit = 0;  // the unknown most to blame: for a kernel, as a slot of the point

  [[nodiscard]] constexpr bool ok() const { return cause == Cause::none; }
};

// x - x is zero unless x is infinite or NaN. One comparison then serves all N values. The members of an ensemble pass,
// since one must not stop the others: a value that is not finite stays so, and is found at the end.
template <Real T, int N>
DISCRETUM_KERNEL inline bool all_finite(const Row<T, N>& values) {
  if constexpr (InLanes<T>) {
    return true;
  } else if constexpr (std::floating_point<T> && N > 16) {
    // A long sum would be one chain. This runs in lanes.
    std::int64_t broken = 0;
    for (int i = 0; i < N; ++i) broken |= is_finite(values[i]) ? 0 : 1;
    return broken == 0;
  } else {
    T sum = values[0] - values[0];
    repeat<N - 1, (N <= 64)>([&](int i) DISCRETUM_FUSED { sum += values[i + 1] - values[i + 1]; });
    return sum == T(0);
  }
}

// Names the first value that is not finite. It takes a copy, so that the caller's values can stay in registers.
template <Real T, int N>
DISCRETUM_COLD Outcome blame(Row<T, N> values) {
  int i = 0;
  while (i + 1 < N && all_finite(Row<T, 1>{values[i]})) ++i;
  return {Cause::not_finite, i};
}

}  // namespace discretum::detail
