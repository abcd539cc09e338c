// A step made of several steps of another method.
#pragma once

#include <discretum/embedding/composition.hpp>
#include <discretum/method/method.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <Embedding E, Real R>
class Composition {
 public:
  // Calls take(part) for each part of the interval, until one fails.
  template <class Take>
  DISCRETUM_KERNEL Outcome step(const Interval<R>& interval, Take take) const {
    if constexpr (substeps == 1) return take(interval);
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

 private:
  static constexpr int substeps = substeps_of<E>;

  Row<R, substeps> fractions_ = fractions_of<E, R>();
};

// The inner kernel lives on between its steps, and so does its last force.
template <class Inner, Embedding E, Real R>
class ComposedKernel : public Inner {
 public:
  using Inner::Inner;

  DISCRETUM_KERNEL Outcome step(const Interval<R>& interval) {
    Inner trial = *this;
    const Outcome outcome =
        parts_.step(interval, [&](const Interval<R>& part) DISCRETUM_FUSED { return trial.step(part); });
    if (outcome.ok()) static_cast<Inner&>(*this) = trial;
    return outcome;
  }

  DISCRETUM_KERNEL void stride(const Interval<R>& interval)
    requires UncheckedMethod<Inner, R>
  {
    static_cast<void>(parts_.step(interval, [&](const Interval<R>& part) DISCRETUM_FUSED {
      Inner::stride(part);
      return Outcome{};
    }));
  }

 private:
  Composition<E, R> parts_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
