// A gauge turns the change of a value into a plain number, relative to the value's own size. So units do not matter.
#pragma once

#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

// `floor` must be positive. A size that has overflowed still gets a gauge above zero, or any change would pass.
template <class V, Real R>
DISCRETUM_INLINE V gauge_of(const V& size, const R& floor) {
  if constexpr (HasEstimates<V>) {
    return detail::estimated_inverse(V(size + V(floor))) + V(tiny<R>());
  } else {
    return V(1) / (size + V(floor)) + V(tiny<R>());
  }
}

template <class V>
DISCRETUM_INLINE V gauged(const V& change, const V& gauge) {
  return magnitude(change * gauge);
}

template <class V>
using GaugedOf = decltype(gauged(std::declval<const V&>(), std::declval<const V&>()));

}  // namespace discretum::detail
