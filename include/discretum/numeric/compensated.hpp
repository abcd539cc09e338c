// A vector that grows by small increments without losing their low bits (Kahan's summation).
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

template <Real T, int N>
struct CompensatedSum {
  Row<T, N> value;
  Row<T, N> lost{};

  [[nodiscard]] DISCRETUM_KERNEL CompensatedSum plus(const Row<T, N>& increment) const {
    CompensatedSum next;
    for (int i = 0; i < N; ++i) {
      const T owed = increment[i] + lost[i];
      next.value[i] = value[i] + owed;
      next.lost[i] = owed - (next.value[i] - value[i]);
    }
    return next;
  }
};

}  // namespace discretum::detail
