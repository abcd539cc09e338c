// A step made of several steps of another kernel. That kernel lives on between them, and so does its last force.
#pragma once

#include <discretum/embedding/composition.hpp>
#include <discretum/scheme/kernel.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Inner, Embedding E, Real R>
class ComposedKernel : public Inner {
 public:
  using Inner::Inner;

  DISCRETUM_FUSED Outcome step(const Interval<R>& interval) {
    Inner trial = *this;
    const Outcome outcome =
        each_substep(interval, [&](const Interval<R>& part) DISCRETUM_FUSED { return trial.step(part); });
    if (outcome.ok()) static_cast<Inner&>(*this) = trial;
    return outcome;
  }

  DISCRETUM_FUSED void stride(const Interval<R>& interval)
    requires requires(Inner inner) { inner.stride(interval); }
  {
    static_cast<void>(each_substep(interval, [&](const Interval<R>& part) DISCRETUM_FUSED {
      Inner::stride(part);
      return Outcome{};
    }));
  }

 private:
  static constexpr int substeps = substeps_of<E>;

  template <class Take>
  DISCRETUM_FUSED Outcome each_substep(const Interval<R>& interval, Take take) const {
    R from = interval.from;
    R covered = 0;
    for (int i = 0; i < substeps; ++i) {
      covered += fractions_[i];
      const R to = i + 1 == substeps ? interval.to : interval.from + covered * interval.length;
      if (const Outcome outcome = take({from, to, fractions_[i] * interval.length}); !outcome.ok()) return outcome;
      from = to;
    }
    return {};
  }

  Row<R, substeps> fractions_ = fractions_of<E, R>();
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
