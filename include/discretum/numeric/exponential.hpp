// The exponential of a batch of doubles, to one unit in the last place. No lane depends on another.
#pragma once

#include <discretum/numeric/trigonometry.hpp>

namespace discretum::detail {

struct Exponential {
  // x = r + k log 2. Adding `rounder` leaves the exponent of 2^k in the low bits.
  template <HasQuickSeries V>
  DISCRETUM_INLINE static V of(const V& x) {
    const V rounder(0x1.8p52 + 1023);
    const V shifted = fused(x, V(0x1.71547652b82fep0), rounder);
    const V k = shifted - rounder;
    const V r = fused(k, V(-0x1.abc9e3b39803fp-56), fused(k, V(-0x1.62e42fefa39efp-1), x));
    const V z = r * r;
    const V power = shifted_left<52>(shifted);
    const V near = fused(power, fused(z, fused(r, terms<3>(z), terms<2>(z)), r), power);
    if (xsimd::any(xsimd::abs(x) > V(reach))) [[unlikely]]
      return with_far_lanes(x, near);
    return near;
  }

 private:
  static constexpr double reach = 708;  // of results that are normal numbers

  // Every second term of the series from r^N to r^13, over r^N, with z = r^2. The rest is below 5e-18.
  template <int N, class V>
  DISCRETUM_INLINE static V terms(const V& z) {
    constexpr double first = [] {
      double factorial = 1;
      for (int n = 2; n <= N; ++n) factorial *= n;
      return 1 / factorial;
    }();
    if constexpr (N + 2 > 13)
      return V(first);
    else
      return fused(z, terms<N + 2>(z), V(first));
  }

  template <class V>
  [[gnu::noinline]] static V with_far_lanes(V x, V near) {
    return xsimd::select(xsimd::abs(x) > V(reach), xsimd::exp(x), near);
  }
};

}  // namespace discretum::detail
