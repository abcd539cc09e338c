// When an iteration is done, and when it is going nowhere.
//
// It sees one number for each iteration: the largest change of any rate, relative to the terms of the value that it
// drives.
#pragma once

#include <cstdint>
#include <discretum/core/scalar.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

// On a grid, `level` is that of rounding. Stopping above it would leave an error of one sign in every step, and the
// energy would drift. Under error control, the rate of contraction may be trusted to tell what is left.
template <class C>
class Contraction {
 public:
  struct Verdict {
    MaskOf<C> converged;
    MaskOf<C> stalled;
  };

  DISCRETUM_DEVICE Contraction(const ScalarOf<C>& level, bool trusts_rate) : level_(level), trusts_rate_(trusts_rate) {}

  [[nodiscard]] DISCRETUM_DEVICE ScalarOf<C> level() const { return detail::lane_of(level_, 0); }

  // It hears only of the lanes that `count`.
  DISCRETUM_KERNEL Verdict judge(const C& change, const MaskOf<C>& count) {
    const C never(infinity<ScalarOf<C>>());
    MaskOf<C> converged = change <= level_ || (change <= level_ + level_ && last_ <= level_ + level_);
    if (trusts_rate_) converged = converged || (last_ < never && (change + change) * change <= level_ * last_);
    if (in_all_lanes(converged)) return {count, MaskOf<C>(false)};
    // Changes oscillate, so progress is judged over two iterations.
    const MaskOf<C> progress = change < before_last_ * C(ScalarOf<C>(least_progress));
    before_last_ = select(count, select(progress, last_, never), before_last_);
    last_ = select(count, change, last_);
    return {count && converged, count && !converged && !progress};
  }

 private:
  // An iteration that keeps more of its change than this would need hundreds of rounds to reach rounding.
  static constexpr float least_progress = 0.75F;

  C level_;
  bool trusts_rate_;
  C last_ = C(infinity<ScalarOf<C>>());
  C before_last_ = last_;
};

// A step needs about as many rounds as the last, so all but the last two of those need no watching. Rounds on the noise
// do not count, or their number could never fall again.
template <Real R>
class Pace {
 public:
  DISCRETUM_KERNEL static int unwatched_after(int rounds) {
    return smaller(larger(rounds - 2, 0), int{most_unwatched});
  }

  [[nodiscard]] DISCRETUM_KERNEL int unwatched() const { return unwatched_after(rounds_); }

  DISCRETUM_KERNEL void note(int round, const R& change) {
    if (rounds_ == 0 || (round == rounds_ + 1 && change > 0 && change + change < last_)) rounds_ = round;
    last_ = change;
  }

 private:
  static constexpr int most_unwatched = 12;  // so that an iteration that diverges is seen before it overflows

  int rounds_ = 0;
  R last_ = 0;
};

}  // namespace discretum::detail
