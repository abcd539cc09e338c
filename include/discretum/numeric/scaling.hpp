// A weight is the inverse of a value's scale. It turns a change of the value into a plain number, so units do not
// matter. A dual number has a scale for each of its components.
#pragma once

#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail::scaling {

// `floor` must be positive. A size that has overflowed still gets a weight above zero, or any change would pass.
template <class V, class Floor>
DISCRETUM_KERNEL inline V weight(const V& size, const Floor& floor) {
  using R = ScalarOf<Floor>;
  if constexpr (is_tangent<V>) {
    return V::each([&](const R& each) { return scaling::weight(each, floor); }, size);
  } else if constexpr (InLanes<V>) {
    return V::from_parts([&](int p) DISCRETUM_FUSED { return scaling::weight(size.part[p], floor); });
  } else if constexpr (HasEstimates<V>) {
    return detail::estimated_inverse(V(size + V(floor))) + V(tiny<R>());
  } else {
    return V(1) / (size + V(floor)) + V(tiny<R>());
  }
}

// A change times its weight, component by component.
template <class V>
DISCRETUM_KERNEL inline V weighed(const V& change, const V& weight) {
  if constexpr (is_tangent<V>)
    return V::each([](const auto& x, const auto& w) { return x * w; }, change, weight);
  else
    return change * weight;
}

template <class V>
using Relative = typename std::conditional_t<is_tangent<V>, BaseChoice<V>, std::type_identity<V>>::type;

template <class V>
DISCRETUM_KERNEL inline Relative<V> relative(const V& change, const V& weight) {
  if constexpr (is_tangent<V>) {
    Relative<V> worst = magnitude(change.value * weight.value);
    for (int k = 0; k < V::directions; ++k) worst = larger(magnitude(change.slope[k] * weight.slope[k]), worst);
    return worst;
  } else {
    return magnitude(change * weight);
  }
}

}  // namespace discretum::detail::scaling
