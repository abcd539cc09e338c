// The equations of a long implicit step may have many solutions. The step is the one that joins the start as the step
// shrinks, so this follows it from a short step up to the whole.
#pragma once

#include <discretum/solver/dual_newton.hpp>

namespace discretum::detail {

// The stage equations for a share of the step, and a solution of them that can be kept and taken back.
class StepFamily {
 public:
  // Improves the solution that was last kept, or the start. With no leash, by damped Newton.
  virtual Outcome solve(double share, Leash* leash) = 0;
  virtual void keep() = 0;

 protected:
  ~StepFamily() = default;
};

class Continuation {
 public:
  // With constraints the matrix is singular in the limit of short steps, so its determinant never settles.
  DISCRETUM_COLD Outcome follow(StepFamily& family, bool is_constrained) {
    Leash leash;
    // In time, too, the solution moves on without a leap. So a step that is much like the last needs no shorter ones.
    if (std::exchange(has_last_, false) && family.solve(1, &leash).ok() && leash.first.is_near(last_, Leash::reach))
      return arrive(family, leash);
    double reached = 0;
    double stride = is_constrained ? 1 / rung : first_share(family);
    Determinant before;
    Outcome outcome{Cause::folds};
    for (int trial = 0; trial < most_trials && stride > reached * least_stride; ++trial) {
      const double share = smaller(reached + stride, 1.0);
      const bool is_rough = reached == 0 && stride < least_share;
      outcome = family.solve(share, is_rough ? nullptr : &leash);
      const bool has_dropped = reached > 0 && leash.first.logarithm < before.logarithm;
      const bool is_joined =
          reached == 0 || is_constrained ||
          (has_dropped ? leash.first.is_near(before, Leash::reach) : leash.first.is_negative == before.is_negative);
      if (is_rough && !outcome.ok()) return outcome;
      if (!outcome.ok() || !is_joined) {
        stride = (share - reached) / (reached == 0 ? 2 * rung : 2);
        continue;
      }
      if (share == 1) return arrive(family, leash);
      family.keep();
      if (is_rough) look(family, share, leash);
      // A determinant that falls may be heading for zero, where the solution turns sharply. One that moves with the
      // iterate shows that the equations are far from linear.
      stride = has_dropped || !leash.last.is_near(leash.first, nearly_linear)
                   ? smaller(boldness / 2 * stride, share / 2)
                   : boldness * smaller(stride, share);
      before = leash.last;
      reached = share;
    }
    return outcome.cause == Cause::not_finite ? outcome : Outcome{Cause::folds, outcome.culprit};
  }

 private:
  static constexpr int most_trials = 400;        // enough to climb from the least share with every other trial failing
  static constexpr double rung = 8;              // between the shares at which a start is sought
  static constexpr double boldness = 3;          // the growth of a stride while all goes well
  static constexpr double nearly_linear = 1.05;  // the most that the determinant then moves within a solve
  // A solution that cannot be followed by this share of the way so far has turned back.
  static constexpr double least_stride = 0x1p-20;
  // Below this share a step is too short for a stray root. If Newton is slow there, the model is rough at the start, as
  // sqrt is at 0.
  static constexpr double least_share = 0x1p-120;

  static void look(StepFamily& family, double share, Leash& leash) {
    leash = {{}, {}, true};
    static_cast<void>(family.solve(share, &leash));
    leash.only_looks = false;
  }

  // A share well below the longest at which the matrix is much as for no step at all, since that may be by chance.
  static double first_share(StepFamily& family) {
    Leash shortest;
    look(family, 0, shortest);
    double share = 1;
    Leash leash;
    while (share > least_share) {
      look(family, share, leash);
      if (leash.first.is_near(shortest.first, Leash::reach)) break;
      share /= rung;
    }
    return share / rung;
  }

  Outcome arrive(StepFamily& family, const Leash& leash) {
    family.keep();
    last_ = leash.last;
    has_last_ = true;
    return {};
  }

  Determinant last_;
  bool has_last_ = false;
};

}  // namespace discretum::detail
