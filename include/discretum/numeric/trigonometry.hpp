// The sine and cosine of a batch of doubles, to about one unit in the last place, without a branch on the quadrant. No
// lane depends on another.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

// The reduction of an argument needs products without rounding.
template <class V>
concept HasQuickSeries = Batch<V> && std::same_as<ScalarOf<V>, double> && has_fused_products;

using SeriesTerms = Row<double, 8>;

// 1 / n! with the signs of the series, for n = First, First + 2, ..
template <int First>
inline constexpr SeriesTerms series_terms = [] {
  SeriesTerms terms{};
  long double term = 1;
  for (int n = 1; n < First + 16; ++n) {
    term /= n;
    if (n >= First && (n - First) % 2 == 0)
      terms[(n - First) / 2] = static_cast<double>((n - First) % 4 == 0 ? -term : term);
  }
  return terms;
}();

// (sin r - r) / r^3 in powers of r^2, up to r = pi / 2: fourteen terms of the series, cut to eight by Chebyshev's
// economisation. That moves the sine by less than 2e-18.
inline constexpr SeriesTerms wide_sine_terms{-0x1.5555555555555p-3,  0x1.1111111111107p-7,   -0x1.a01a01a018ab0p-13,
                                             0x1.71de3a545690ep-19,  -0x1.ae6455a1e8706p-26, 0x1.612401604c802p-33,
                                             -0x1.ae513a2283d93p-41, 0x1.89a4ad3777acdp-49};

// In Estrin's order, which is short in depth.
template <class V>
DISCRETUM_INLINE V series_at(const SeriesTerms& terms, const V& z) {
  const V z2 = z * z;
  const auto pair = [&](int i) DISCRETUM_FUSED { return fused(z, V(terms[i + 1]), V(terms[i])); };
  return fused(z2 * z2, fused(z2, pair(6), pair(4)), fused(z2, pair(2), pair(0)));
}

template <class V>
DISCRETUM_COLD V far_lanes(V x, V near, bool cosine, ScalarOf<V> reach = 1e8) {
  for (int i = 0; i < width_of<V>; ++i) {
    if (!(std::abs(x.data[i]) <= reach)) near.data[i] = cosine ? std::cos(x.data[i]) : std::sin(x.data[i]);
  }
  return near;
}

// x = r + k pi / 2, with pi / 2 in three parts. Adding 1.5 * 2^52 leaves k in the low bits.
template <HasQuickSeries V>
DISCRETUM_INLINE void quick_sine_and_cosine(const V& x, V& sine, V& cosine) {
  const V shifted = fused(x, V(0x1.45f306dc9c883p-1), V(0x1.8p52));
  const V k = shifted - V(0x1.8p52);
  const V rough = fused(k, V(-0x1.1a62633145c07p-54), fused(k, V(-0x1.921fb54442d18p0), x));
  const V r = fused(k, V(0x1.f1976b7ed8fbcp-110), rough);
  const V z = rough * rough;
  const V odd = fused(r * z, detail::series_at(series_terms<3>, z), r);
  const V even = fused(z, detail::series_at(series_terms<2>, z), V(1));
  const auto swaps = (shifted_left<63>(shifted) | V(1)) < V(0);
  const V sign_bit(-0.0);
  sine = xsimd::select(swaps, even, odd) ^ (shifted_left<62>(shifted) & sign_bit);
  cosine = xsimd::select(swaps, odd, even) ^ (shifted_left<62>(shifted + V(1)) & sign_bit);
  if (xsimd::any(xsimd::abs(x) > V(1e8))) [[unlikely]] {
    sine = detail::far_lanes(x, sine, false);
    cosine = detail::far_lanes(x, cosine, true);
  }
}

namespace trigonometry {

// The same for floats, and without fused products. xsimd chooses one reduction for the whole batch, so that a lane
// would depend on its neighbours. Here pi / 2 is in parts that are short enough for exact products, as Cody and Waite
// do it.
template <Batch V>
DISCRETUM_INLINE void sine_and_cosine_by_parts(const V& x, V& sine, V& cosine) {
  using T = ScalarOf<V>;
  constexpr bool is_float = std::same_as<T, float>;
  constexpr T reach = is_float ? 4096 : 1 << 20;
  constexpr Row<double, 4> parts =
      is_float ? Row<double, 4>{0x1.92p0, 0x1.fb4p-12, 0x1.444p-24, 0x1.68c234c4c6629p-39}
               : Row<double, 4>{0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2ep-69, 0x1.b839a252049c1p-104};
  // Adding and subtracting this rounds to a whole number.
  const V rounder(is_float ? T(0x1.8p23) : T(0x1.8p52));
  const V k = (x * V(T(0x1.45f306dc9c883p-1)) + rounder) - rounder;
  V r = x;
  repeat<4>([&](int i) DISCRETUM_FUSED { r = r - k * V(static_cast<T>(parts[i])); });
  const V z = r * r;
  V odd(0);
  V even(0);
  repeat<(is_float ? 5 : 8)>([&](int i) DISCRETUM_FUSED {
    odd = fused(odd, z, V(static_cast<T>(series_terms<3>[(is_float ? 4 : 7) - i])));
    even = fused(even, z, V(static_cast<T>(series_terms<2>[(is_float ? 4 : 7) - i])));
  });
  odd = fused(r * z, odd, r);
  even = fused(z, even, V(1));
  const V quadrant = k - V(4) * ((k * V(T(0.25)) + V(T(0.125)) + rounder) - rounder);  // from -2 to 1
  const auto swaps = xsimd::abs(quadrant) == V(1);
  sine = xsimd::select(swaps, even, odd) * xsimd::select(quadrant < V(0), V(-1), V(1));
  cosine = xsimd::select(swaps, odd, even) * xsimd::select(xsimd::abs(quadrant + V(T(0.5))) > V(1), V(-1), V(1));
  if (!xsimd::all(xsimd::abs(x) <= V(reach))) [[unlikely]] {
    sine = detail::far_lanes(x, sine, false, reach);
    cosine = detail::far_lanes(x, cosine, true, reach);
  }
}

}  // namespace trigonometry

// Alone, the sine needs only x = r + k pi, and one series. Several packs go through it side by side, which
// hides the depth of Horner's order. That has fewer products.
template <int Packs, HasQuickSeries V>
DISCRETUM_INLINE void quick_sines(const V* x, V* sine) {
  Row<V, Packs> shifted;
  Row<V, Packs> r;
  Row<V, Packs> z;
  Row<V, Packs> sum;
  V extent = xsimd::abs(x[0]);
  repeat<Packs - 1>([&](int p) DISCRETUM_FUSED { extent = extent + xsimd::abs(x[p + 1]); });
  repeat<Packs>([&](int p) DISCRETUM_FUSED {
    shifted[p] = fused(x[p], V(0x1.45f306dc9c883p-2), V(0x1.8p52));
    const V k = shifted[p] - V(0x1.8p52);
    const V rough = fused(k, V(-0x1.1a62633145c07p-53), fused(k, V(-0x1.921fb54442d18p1), x[p]));
    r[p] = fused(k, V(0x1.f1976b7ed8fbcp-109), rough);
    z[p] = r[p] * r[p];
    sum[p] = Packs > 1 ? V(wide_sine_terms[7]) : detail::series_at(wide_sine_terms, z[p]);
  });
  repeat<(Packs > 1 ? 7 * Packs : 0)>([&](int i) DISCRETUM_FUSED {
    sum[i % Packs] = fused(z[i % Packs], sum[i % Packs], V(wide_sine_terms[6 - i / Packs]));
  });
  repeat<Packs>([&](int p) DISCRETUM_FUSED {
    sine[p] = detail::within_one(fused(r[p] * z[p], sum[p], r[p])) ^ shifted_left<63>(shifted[p]);
  });
  if (!xsimd::all(extent <= V(1e8))) [[unlikely]]
    repeat<Packs>([&](int p) DISCRETUM_FUSED { sine[p] = detail::far_lanes(x[p], sine[p], false); });
}

}  // namespace discretum::detail
