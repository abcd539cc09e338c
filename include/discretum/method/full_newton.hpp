// Damped Newton on all stages of a step at once, with the exact Jacobian from dual numbers. It is the last resort in a
// space whose matrix can be stored.
#pragma once

#include <discretum/method/stage_residuals.hpp>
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
  using Unknowns = Row<T, Form::unknowns * S>;
  static constexpr typename X::Cell cell{};

 public:
  FullNewton(const Form& form, const Fast& frame, const typename Fast::Rates& guess)
      : equations_(form, frame), whole_(frame) {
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

  // The same from other guesses too, for a start at which the matrix is singular.
  Outcome search() {
    const Residuals residuals{this, whole_.interval};
    trial_ = guess_;
    return search_by_newton(ResidualRef<T>(&residuals), trial_);
  }

  // The last trial, with the rates that go with it.
  void read(typename Fast::Rates& rates) const {
    Storage<NoisyDual<T>, std::size_t{Form::unknowns + Form::rates} * S> duals;
    NoisyDual<T>* const r = duals.data() + Form::unknowns * S;
    for (int i = 0; i < Form::unknowns * S; ++i) duals.data()[i] = NoisyDual<T>(trial_[i]);
    if constexpr (Form::rates > Form::unknowns) equations_(whole_.interval, duals.data(), r, Form::rates);
    for (int i = 0; i < Form::rates * S; ++i)
      rates[cell][i / S].set(i % S, i < Form::unknowns * S ? trial_[i] : r[i].value);
  }

 private:
  struct Residuals {
    const FullNewton* of;
    Interval<R> interval;

    void operator()(const NoisyDual<T>* z, NoisyDual<T>* r) const { of->equations_(interval, z, r, Form::unknowns); }
  };

  StageResiduals<Form, S> equations_;
  const Fast& whole_;
  Unknowns guess_;
  Unknowns kept_;
  Unknowns trial_;
  double kept_share_ = 0;
  double tried_share_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
