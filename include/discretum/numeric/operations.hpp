// The operations of a program, other than + - * /, on numbers and on batches.
//
// A condition is a number: 1 for true, 0 for false, and NaN if it compared a NaN. So a NaN survives a choice.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/numeric/exponential.hpp>
#include <discretum/numeric/trigonometry.hpp>
#include <limits>

namespace discretum::detail {

template <class V>
concept Plain = Real<ScalarOf<V>>;

template <Plain V>
DISCRETUM_KERNEL inline V is_less(const V& x, const V& y) {
  return select(x < y, V(1), select(y <= x, V(0), V(std::numeric_limits<ScalarOf<V>>::quiet_NaN())));
}

template <Plain V>
DISCRETUM_KERNEL inline V choose(const V& condition, const V& yes, const V& no) {
  return select(V(0) < magnitude(condition), yes, select(condition <= V(0), no, condition));
}

// x u^(-3/2) = x y^3 (1 - e)^(-3/2), where y is the estimate and e = 1 - u y^2 is below 2^-13. So the series ends at
// e^4, and a little more of e^2 stands in for that term, within half a unit in the last place. Near 0 and at infinity e
// would not be finite, and any positive value in its place gives the limit.
template <HasEstimates V>
DISCRETUM_KERNEL inline V inverse_root_cubed(const V& x, const V& u) {
  const V y = detail::estimated_inverse_root(u);
  const V square = y * y;
  const V e = Estimates::shortfall(u, square);
  return x * (square * y) * fused(e, fused(e, fused(e, V(35.0 / 16), V(15.0 / 8 + 2.04 * 0x1p-26)), V(1.5)), V(1));
}

template <class V>
DISCRETUM_KERNEL inline void sine_and_cosine(const V& x, V& sine, V& cosine) {
  if constexpr (HasQuickSeries<V>) {
    detail::quick_sine_and_cosine(x, sine, cosine);
  } else if constexpr (Batch<V>) {
    trigonometry::sine_and_cosine_by_parts(x, sine, cosine);
  } else {
    sine = detail::apply<fn::Sin>(x);
    cosine = detail::apply<fn::Cos>(x);
  }
}

// An entry of the table of functions. xsimd's pow loses digits far from 1, and its atan2 is NaN at the origin.
template <class Function, class V, class... Rest>
DISCRETUM_KERNEL inline V compute(const V& x, const Rest&... rest) {
  if constexpr (Batch<V> && std::same_as<Function, fn::Pow>) {
    const ScalarOf<V> exponent = detail::lane_of(rest..., 0);
    if (is_small_exponent(exponent) && xsimd::all(V(rest...) == V(exponent))) return detail::small_power(x, exponent);
    return detail::each_lane<Function>(x, rest...);
  } else if constexpr (HasQuickSeries<V> && std::same_as<Function, fn::Sin>) {
    V sine;
    detail::quick_sines<1>(&x, &sine);
    return sine;
  } else if constexpr (Batch<V> && (std::same_as<Function, fn::Sin> || std::same_as<Function, fn::Cos> ||
                                    std::same_as<Function, fn::Tan>)) {
    V both[2];
    detail::sine_and_cosine(x, both[0], both[1]);
    return std::same_as<Function, fn::Tan> ? both[0] / both[1] : both[std::same_as<Function, fn::Sin> ? 0 : 1];
  } else if constexpr (HasQuickSeries<V> && std::same_as<Function, fn::Exp>) {
    return Exponential::of(x);
  } else if constexpr (HasEstimates<V> && std::same_as<Function, fn::OverRootCubed>) {
    return detail::inverse_root_cubed(x, rest...);
  } else if constexpr (Batch<V> && std::same_as<Function, fn::Atan2>) {
    return detail::each_lane<Function>(x, rest...);
  } else {
    return detail::apply<Function>(x, rest...);
  }
}

}  // namespace discretum::detail
