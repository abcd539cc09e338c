// A min or a max on numbers that carry derivatives. The reverse pass has the same rule.
#pragma once

#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/operations.hpp>

namespace discretum::detail {

// The condition compares the two sides. Where they are equal, the slope is the mean of theirs.
template <class V>
DISCRETUM_KERNEL inline V choose_extremum(const V& condition, const V& yes, const V& no) {
  if constexpr (is_tangent<V>) {
    if (yes <= no && no <= yes) {
      V mean = V::each([](const auto& a, const auto& b) { return (a + b) / 2; }, yes, no);
      mean.value = no.value;
      return mean;
    }
  }
  return choose(condition, yes, no);
}

}  // namespace discretum::detail
