// The rounds of an iteration soon move an angle only a little. Its sine and cosine then follow, to rounding, from a few
// terms of their series about an earlier value, the anchor.
#pragma once

#include <discretum/numeric/operations.hpp>

namespace discretum::detail {

template <class V>
concept CanAnchor = std::same_as<ScalarOf<V>, double>;

template <class V>
class Anchor {
 public:
  DISCRETUM_FUSED void operator()(const V& x, V& sine, V& cosine) {
    const V d = bare(x) - bare(angle_);
    if (detail::in_all_lanes(magnitude(d) <= V(reach))) {
      sine = series(d, sine_, cosine_);
      cosine = series(d, cosine_, V(-bare(sine_)));
    } else {
      sine_and_cosine(x, sine, cosine);
      angle_ = x;
      sine_ = sine;
      cosine_ = cosine;
    }
  }

 private:
  // The first term that is left out, d^4 / 24, is below 1e-17.
  static constexpr double reach = 0x1p-13;

  DISCRETUM_FUSED static V series(const V& d, const V& f, const V& slope) {
    return fused(d, fused(d, fused(d, V(slope * V(-1.0 / 6)), V(f * V(-0.5))), slope), f);
  }

  V angle_ = V(infinity<double>());
  V sine_ = V(0);
  V cosine_ = V(0);
};

}  // namespace discretum::detail
