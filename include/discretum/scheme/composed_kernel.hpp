// A step made of several steps of another kernel. That kernel lives on between them, and so does its last force.
#pragma once

#include <discretum/embedding/composition.hpp>
#include <discretum/scheme/kernel.hpp>

namespace discretum::detail {

template <class Inner, Embedding E, Real R>
class ComposedKernel : public Inner {
 public:
  using Inner::Inner;

  DISCRETUM_FUSED Outcome step(const Interval<R>& interval) {
    Inner trial = *this;
    R from = interval.from;
    R covered = 0;
    for (int i = 0; i < substeps; ++i) {
      covered += fractions_[i];
      const R to = i + 1 == substeps ? interval.to : interval.from + covered * interval.length;
      if (const Outcome outcome = trial.step({from, to, fractions_[i] * interval.length}); !outcome.ok())
        return outcome;
      from = to;
    }
    static_cast<Inner&>(*this) = trial;
    return {};
  }

 private:
  static constexpr int substeps = substeps_of<E>;

  Row<R, substeps> fractions_ = fractions_of<E, R>();
};

}  // namespace discretum::detail
