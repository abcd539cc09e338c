// When an iteration is done, and when it is going nowhere.
//
// It sees one number for each sweep: the largest change of any rate, relative to the terms of the value that it drives.
#pragma once

#include <cstdint>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

enum class Verdict : std::uint8_t { converged, going_on, stalled };

// On a grid, `level` is that of rounding. Stopping above it would leave an error of one sign in every step, and the
// energy would drift. Under error control, the rate of contraction may be trusted to tell what is left.
template <Real T>
class Contraction {
 public:
  Contraction(T level, bool trusts_rate) : level_(level), trusts_rate_(trusts_rate) {}

  DISCRETUM_FUSED Verdict judge(T change) {
    if (change <= level_ || (change <= 2 * level_ && last_ <= 2 * level_)) return Verdict::converged;
    if (trusts_rate_ && last_ < infinity<T>() && 2 * change * change <= level_ * last_) return Verdict::converged;
    // Changes oscillate, so progress is judged over two sweeps.
    const bool progress = change < before_last_ * T(0.75);
    before_last_ = progress ? last_ : infinity<T>();
    last_ = change;
    return progress ? Verdict::going_on : Verdict::stalled;
  }

 private:
  T level_;
  bool trusts_rate_;
  T last_ = infinity<T>();
  T before_last_ = infinity<T>();
};

}  // namespace discretum::detail
