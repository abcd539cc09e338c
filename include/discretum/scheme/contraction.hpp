// When a fixed-point iteration is done, and when it is going nowhere.
//
// It sees one number for each sweep: the largest change of any rate, relative to the terms of the value that it drives.
// Stopping while that is above rounding would leave an error of one sign in every step, and the energy would drift.
#pragma once

#include <cstdint>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

template <Real T>
class Contraction {
 public:
  enum class Verdict : std::uint8_t { converged, going_on, stalled };

  DISCRETUM_FUSED Verdict judge(T change) {
    if (change <= 8 * epsilon<T> || (change <= rounding && last_ <= rounding)) return Verdict::converged;
    // Changes oscillate, so progress is judged over two sweeps.
    const bool progress = change < before_last_ * T(0.75);
    before_last_ = progress ? last_ : infinity<T>;
    last_ = change;
    return progress ? Verdict::going_on : Verdict::stalled;
  }

 private:
  static constexpr T rounding = 16 * epsilon<T>;

  T last_ = infinity<T>;
  T before_last_ = infinity<T>;
};

}  // namespace discretum::detail
