// The sine and cosine of a batch of doubles, to about one unit in the last place, without a branch on the quadrant. No
// lane depends on another.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

// The reduction needs products without rounding.
template <class V>
concept HasQuickTrigonometry = Batch<V> && std::same_as<ScalarOf<V>, double> && has_fused_products;

// 1 / n! with the signs of the series, for n = First, First + 2, ..
template <int First>
inline constexpr Row<double, 10> series_terms = [] {
  Row<double, 10> terms{};
  long double term = 1;
  for (int n = 1; n < First + 20; ++n) {
    term /= n;
    if (n >= First && (n - First) % 2 == 0)
      terms[(n - First) / 2] = static_cast<double>((n - First) % 4 == 0 ? -term : term);
  }
  return terms;
}();

// In Estrin's order, which is short in depth.
template <int First, class V>
DISCRETUM_INLINE V series_at(const V& z, const V& z2, const V& z4) {
  const auto pair = [&](int i)
                        DISCRETUM_FUSED { return fused(z, V(series_terms<First>[i + 1]), V(series_terms<First>[i])); };
  return fused(z4, fused(z2, pair(6), pair(4)), fused(z2, pair(2), pair(0)));
}

template <class V>
DISCRETUM_COLD V far_lanes(V x, V near, bool cosine) {
  for (int i = 0; i < width_of<V>; ++i) {
    if (!(std::abs(x.data[i]) <= 1e8)) near.data[i] = cosine ? std::cos(x.data[i]) : std::sin(x.data[i]);
  }
  return near;
}

// x = r + k pi / 2, with pi / 2 in three parts. Adding 1.5 * 2^52 leaves k in the low bits.
template <HasQuickTrigonometry V>
DISCRETUM_INLINE void quick_sine_and_cosine(const V& x, V& sine, V& cosine) {
  const V shifted = fused(x, V(0x1.45f306dc9c883p-1), V(0x1.8p52));
  const V k = shifted - V(0x1.8p52);
  const V rough = fused(k, V(-0x1.1a62633145c07p-54), fused(k, V(-0x1.921fb54442d18p0), x));
  const V r = fused(k, V(0x1.f1976b7ed8fbcp-110), rough);
  const V z = rough * rough;
  const V z2 = z * z;
  const V z4 = z2 * z2;
  const V odd = fused(r * z, series_at<3>(z, z2, z4), r);
  const V even = fused(z, series_at<2>(z, z2, z4), V(1));
  const auto swaps = (shifted_left<63>(shifted) | V(1)) < V(0);
  const V sign_bit(-0.0);
  sine = xsimd::select(swaps, even, odd) ^ (shifted_left<62>(shifted) & sign_bit);
  cosine = xsimd::select(swaps, odd, even) ^ (shifted_left<62>(shifted + V(1)) & sign_bit);
  if (xsimd::any(xsimd::abs(x) > V(1e8))) [[unlikely]] {
    sine = detail::far_lanes(x, sine, false);
    cosine = detail::far_lanes(x, cosine, true);
  }
}

// Alone, the sine needs only x = r + k pi, and one longer series. Horner's order is deeper, and has fewer products.
template <bool Deep, HasQuickTrigonometry V>
DISCRETUM_INLINE V quick_sine(const V& x) {
  const V shifted = fused(x, V(0x1.45f306dc9c883p-2), V(0x1.8p52));
  const V k = shifted - V(0x1.8p52);
  const V r =
      fused(k, V(0x1.f1976b7ed8fbcp-109), fused(k, V(-0x1.1a62633145c07p-53), fused(k, V(-0x1.921fb54442d18p1), x)));
  const V z = r * r;
  V sum(series_terms<3>[9]);
  repeat<(Deep ? 9 : 1)>([&](int i) DISCRETUM_FUSED { sum = fused(z, sum, V(series_terms<3>[8 - i])); });
  if constexpr (!Deep) {
    const V z2 = z * z;
    const V z4 = z2 * z2;
    sum = fused(z4 * z4, sum, series_at<3>(z, z2, z4));
  }
  const V sine = xsimd::min(xsimd::max(fused(r * z, sum, r), V(-1)), V(1)) ^ shifted_left<63>(shifted);
  if (!xsimd::all(xsimd::abs(x) <= V(1e8))) [[unlikely]]
    return detail::far_lanes(x, sine, false);
  return sine;
}

}  // namespace discretum::detail
