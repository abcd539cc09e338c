// When an iteration is done, and when it is going nowhere.
//
// It sees one number for each iteration: the largest change of any rate, relative to the terms of the value that it
// drives. What it cannot tell from that is left to evidence.hpp.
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

  // `rounding` is the change that the rounding of the values alone can cause.
  DISCRETUM_DEVICE Contraction(const ScalarOf<C>& level, const ScalarOf<C>& rounding, bool trusts_rate)
      : level_(level), plain_noise_(near_rounding * rounding), trusts_rate_(trusts_rate) {}

  [[nodiscard]] DISCRETUM_DEVICE ScalarOf<C> level() const { return detail::lane_of(level_, 0); }

  // It hears only of the lanes that `count`.
  DISCRETUM_KERNEL Verdict judge(const C& change, const MaskOf<C>& count) {
    if (is_foreseen_) [[unlikely]] {
      is_foreseen_ = false;
      return {MaskOf<C>(false), MaskOf<C>(false)};
    }
    const C never(infinity<ScalarOf<C>>());
    MaskOf<C> converged = change <= level_ || (change <= level_ + level_ && last_ <= level_ + level_);
    if (trusts_rate_) converged = converged || (last_ < never && (change + change) * change <= level_ * last_);
    if (in_all_lanes(converged)) return {count, MaskOf<C>(false)};
    // Changes oscillate, so progress is judged over two iterations.
    const MaskOf<C> progress = change < before_last_ * C(ScalarOf<C>(least_progress));
    before_last_ = select(count, select(progress, last_, never), before_last_);
    last_ = select(count, change, last_);
    converged = converged || (!progress && change <= plain_noise_);
    return {count && converged, count && !converged && !progress};
  }

  // At a stall. explain() looks for noise, and says whether it has raised a scale. The changes so far are then no
  // guide. Neither is the next, to which the scale was fitted: an iteration that runs away shows that only in the one
  // after.
  template <class Explain>
  DISCRETUM_FUSED bool is_noise(Explain explain) {
    if (++searches_ > most_searches || !explain()) return false;
    last_ = before_last_ = C(infinity<ScalarOf<C>>());
    is_foreseen_ = true;
    return true;
  }

 private:
  // An iteration that keeps more of its change than this would need hundreds of rounds to reach rounding.
  static constexpr float least_progress = 0.75F;
  // A formula has a few terms of the size of its value. So a stall this near the rounding of the values needs no
  // search.
  static constexpr int near_rounding = 16;
  static constexpr int most_searches = 8;  // each finds the noise of the values that have settled by then

  C level_;
  C plain_noise_;
  bool trusts_rate_;
  C last_ = C(infinity<ScalarOf<C>>());
  C before_last_ = last_;
  int searches_ = 0;
  bool is_foreseen_ = false;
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
