// Damped Newton on all stages of a step at once, with the exact Jacobian from dual numbers. It is the last resort in a
// space whose matrix can be stored.
#pragma once

#include <discretum/method/collocation.hpp>
#include <discretum/numeric/storage.hpp>
#include <discretum/solver/continuation.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The stage equations of one step, for any share of it.
template <class Form, int S>
class FullNewton final : public StepFamily {
  using X = typename Form::Space;
  using T = typename X::Scalar;
  using R = BaseOf<T>;
  using Fast = Frame<Form, PackFor<T, S>, S>;
  using Slow = Frame<Form, NoisyDual<T>, S>;
  using Unknowns = Row<T, Form::unknowns * S>;
  static constexpr typename X::Cell cell{};

 public:
  FullNewton(const Form& form, const Fast& frame, const typename Fast::Rates& guess) : form_(form), whole_(frame) {
    for (int i = 0; i < Form::unknowns * S; ++i) guess_[i] = guess[cell][i / S][i % S];
    kept_ = trial_ = guess_;
  }

  DISCRETUM_COLD Outcome solve(double share, Leash* leash) override {
    const Interval<R>& whole = whole_.interval;
    const Residuals residuals{this,
                              {whole.from, whole.at(static_cast<R>(share)), static_cast<R>(share) * whole.length}};
    // The guess keeps the stages where they were, more or less.
    trial_ = kept_;
    tried_share_ = share;
    for (int i = 0; kept_share_ > 0 && i < Form::unknowns * S; ++i) {
      if (Form::role(i / S).driven >= 0) trial_[i] = trial_[i] * static_cast<R>(kept_share_ / share);
    }
    return solve_by_newton(ResidualRef<T>(&residuals), trial_, leash);
  }

  void keep() override {
    kept_ = trial_;
    kept_share_ = tried_share_;
  }

  // The whole step from the guess, with no path to it.
  Outcome leap() {
    kept_ = guess_;
    kept_share_ = 0;
    return solve(1, nullptr);
  }

  // Whether the last trial, or else the guess, is a solution to rounding. `rates` receives all that go with it.
  bool is_solved(typename Fast::Rates* rates = nullptr) const {
    const Residuals residuals{this, whole_.interval, rates};
    return judge_solution(ResidualRef<T>(&residuals), trial_).ok();
  }

 private:
  struct Residuals {
    const FullNewton* of;
    Interval<R> interval;
    typename Fast::Rates* solved = nullptr;

    [[gnu::noinline]] void operator()(const NoisyDual<T>* z, NoisyDual<T>* r) const {
      const Fast& whole = of->whole_;
      Placed<Slow> frame(whole.space, of->form_, whole.weights, whole.start, interval);
      Placed<typename Slow::Rates> rates(whole.space);
      for (int i = 0; i < Form::unknowns * S; ++i) (*rates)[cell][i / S].part[i % S] = z[i];
      of->form_.template evaluate<Form::outputs == Outputs::canonical>(*frame, *rates);
      for (int k = 0; k < Form::rates; ++k) {
        const typename Slow::L residual = Form::residual(*frame, cell, (*rates)[cell].item, k);
        for (int i = 0; i < S; ++i) {
          if (k < Form::unknowns) r[k * S + i] = residual[i];
          if (solved != nullptr) (*solved)[cell][k].set(i, k < Form::unknowns ? z[k * S + i].value : residual[i].value);
        }
      }
    }
  };

  const Form& form_;
  const Fast& whole_;
  Unknowns guess_;
  Unknowns kept_;
  Unknowns trial_;
  double kept_share_ = 0;
  double tried_share_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
