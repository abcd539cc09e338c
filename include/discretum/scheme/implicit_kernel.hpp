// One implicit step, solved to rounding. Where the iteration of its form does not contract, damped Newton on all stages
// solves the same equations.
#pragma once

#include <discretum/numeric/conserved_sums.hpp>
#include <discretum/scheme/continuation.hpp>
#include <discretum/scheme/stage_iteration.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, Collocation E>
class ImplicitKernel : public StageIteration<Form, E> {
  using Base = StageIteration<Form, E>;
  using Base::S, Base::form_, Base::y_, Base::weights;
  using typename Base::Fast, typename Base::L, typename Base::M, typename Base::R, typename Base::Rates,
      typename Base::T;
  using Unknowns = Row<T, Form::unknowns * S>;
  static constexpr bool constrained = M::structure.constraints > 0;
  static constexpr bool may_jump = M::structure.switches > 0 || !std::same_as<typename M::Externals, hana::tuple<>>;

 public:
  ImplicitKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : Base(constants, start), project_(constants) {}

  [[gnu::noinline]] Outcome step(const Interval<R>& interval) {
    if (newton_steps_ > 0) {
      --newton_steps_;
      return newton_step(interval);
    }
    Fast frame(form_, weights(), y_.value, interval);
    Rates rates;
    this->predict(rates, interval.length);
    for (int round = 0; round < 2; ++round) {
      if (round > 0) this->stand_still(rates);
      if constexpr (Form::has_jacobian) {
        form_.prepare(interval, this->present(), this->work);
        if (!M::structure.linear && form_.is_past_pole()) break;
      }
      bool wandered = false;
      const int sweeps = this->iterate(
          frame, rates, {Base::rounding_level(), false}, 100, [](int) { return R(0); },
          [&](R change, int stalls) DISCRETUM_FUSED {
            wandered = wandered || (!M::structure.linear && change > R(wandering));
            return is_rounding(change, stalls, rates, interval);
          },
          unwatched_);
      if constexpr (!Form::has_jacobian) unwatched_ = smaller(sweeps - 2, 12);
      wandered = wandered || (Form::has_jacobian && !M::structure.linear && sweeps > most_newton_sweeps);
      if (sweeps > 0 && !wandered && accept(frame, rates, interval).ok()) [[likely]] {
        if constexpr (Form::has_jacobian) form_.note_success(sweeps > 4);
        newton_patience_ = 0;
        return {};
      }
      if constexpr (Form::has_jacobian) form_.note_failure(true);
    }
    // Each failure in a row doubles the number of steps for which the iteration is not tried.
    newton_steps_ = newton_patience_;
    newton_patience_ = newton_patience_ < 64 ? 2 * newton_patience_ + 1 : newton_patience_;
    return newton_step(interval);
  }

 private:
  // An iteration that stalls with changes of this relative size may go on to any root. The changes of many stages grow
  // for a while even on the way to the right one.
  static constexpr float wandering = S <= 2 ? 1e-3F : 0.25F;
  // So may simplified Newton that gains less than a digit in two sweeps: its Jacobian is far from the one at the root.
  static constexpr int most_newton_sweeps = 2 * std::numeric_limits<R>::digits10;

  struct Residuals {
    const ImplicitKernel* kernel;
    const Interval<R>* interval;
    Rates* solved = nullptr;  // receives all rates that go with z

    [[gnu::noinline]] void operator()(const Dual<T>* z, Dual<T>* r) const {
      Placed<Frame<Form, Dual<T>, S>> placed_frame(kernel->form_, weights(), kernel->y_.value, *interval);
      Storage<Lanes<Dual<T>, S>, Form::rates> storage;
      Frame<Form, Dual<T>, S>& frame = *placed_frame;
      Lanes<Dual<T>, S>* const rates = storage.data();
      for (int i = 0; i < Form::unknowns * S; ++i) rates[i / S].part[i % S] = z[i];
      kernel->form_.template evaluate<false>(frame, rates);
      for (int k = 0; k < Form::rates; ++k) {
        const Lanes<Dual<T>, S> residual = Form::residual(frame, rates, k);
        for (int i = 0; i < S; ++i) {
          if (k < Form::unknowns) r[k * S + i] = residual[i];
          if (solved != nullptr) (*solved)[k].set(i, k < Form::unknowns ? z[k * S + i].value : residual[i].value);
        }
      }
    }
  };

  struct Family final : StepFamily {
    const ImplicitKernel* kernel;
    Interval<R> whole;
    Unknowns kept;
    Unknowns trial;
    double kept_share = 0;
    double tried_share = 0;

    Family(const ImplicitKernel* of, const Interval<R>& interval, const Unknowns& start)
        : kernel(of), whole(interval), kept(start), trial(start) {}

    DISCRETUM_COLD Outcome solve(double share, Leash* leash) override {
      const Interval<R> part{whole.from, whole.at(static_cast<R>(share)), static_cast<R>(share) * whole.length};
      const Residuals residuals{kernel, &part};
      // The guess keeps the stages where they were, more or less.
      trial = kept;
      tried_share = share;
      for (int i = 0; kept_share > 0 && i < Form::unknowns * S; ++i) {
        if (Form::role(i / S).driven >= 0) trial[i] = trial[i] * static_cast<R>(kept_share / share);
      }
      return solve_by_newton(ResidualRef<T>(&residuals), trial, leash);
    }

    void keep() override {
      kept = trial;
      kept_share = tried_share;
    }
  };

  static Unknowns unknowns_in(const Rates& rates) {
    Unknowns z;
    for (int i = 0; i < Form::unknowns * S; ++i) z[i] = rates[i / S][i % S];
    return z;
  }

  // Far enough out, the rounding errors of a model can swamp any residual: the sine of 1e17 may be anything. So a rate
  // that has grown beyond all proportion, or from nothing, is left to Newton.
  [[nodiscard]] bool has_run_away(const Rates& rates, R length) const {
    for (int k = 0; k < Form::rates; ++k) {
      if (Form::role(k).driven < 0) continue;
      R before = magnitude(plain(y_.value[Form::role(k).driven]) / length);
      R now = 0;
      for (int i = 0; i < S; ++i) {
        before = larger(magnitude(plain(this->rates_[k][i])), before);
        now = larger(magnitude(plain(rates[k][i])), now);
      }
      if (now > 1024 * before) return true;
    }
    return false;
  }

  // Whether the iteration stalled on the rounding errors of the model itself, which cancellation can make large. That
  // is costly to work out, so it waits for a second stall, and a level once found is trusted for a while. Dual numbers
  // do not see the errors of derivatives.
  DISCRETUM_COLD bool is_rounding(R change, int stalls, const Rates rates, const Interval<R>& interval) {
    const R highest = 128 * Base::rounding_level();
    trusted_noise_ *= R(0.99);
    const R plainly = (stalls == 0 ? 4 : 16) * Base::rounding_level();
    if (change <= larger(trusted_noise_, plainly) || is_tangent<T>) return change <= highest * 4;
    if (stalls == 0 || has_run_away(rates, interval.length)) return false;
    const Residuals residuals{this, &interval};
    if (!judge_solution(ResidualRef<T>(&residuals), unknowns_in(rates)).ok()) return false;
    trusted_noise_ = 4 * smaller(change, highest);
    return true;
  }

  DISCRETUM_FUSED Outcome accept(const Fast& frame, const Rates& rates, const Interval<R>& interval) {
    auto next = this->result(frame, rates);
    Outcome outcome = check_carried<M>(next.value);
    if constexpr (Form::has_jacobian) {
      const R most_noise = ConservedSums<R, 1>::most_noise();
      if (outcome.ok() && form_.noise_over(interval.length) > most_noise / 64 &&
          form_.restore_sums(y_.value, next.value, interval.length) > most_noise) [[unlikely]]
        outcome = {Cause::loses_sum};
    }
    if constexpr (constrained) {
      Row<T, Form::n> velocity;
      for (int k = 0; k < Form::n; ++k) velocity[k] = rates[k][S - 1];
      if (outcome.ok()) outcome = project_(interval.to, next.value, velocity);
    }
    if (outcome.ok()) [[likely]]
      this->commit(next, rates, interval.length);
    return outcome;
  }

  DISCRETUM_COLD Outcome newton_step(const Interval<R>& interval) {
    Rates rates;
    this->stand_still(rates);
    ++this->work.jacobians;
    Family family(this, interval, unknowns_in(rates));
    Outcome outcome = M::structure.linear ? Outcome{Cause::folds} : continuation_.follow(family, constrained);
    // Where the model jumps, so does the solution as the step grows, and no path joins it to the start.
    if (!outcome.ok() && (M::structure.linear || may_jump)) {
      family.kept = unknowns_in(rates);
      family.kept_share = 0;
      outcome = family.solve(1, nullptr);
    }
    if (!outcome.ok()) return {outcome.cause, Base::slot_of_rate(outcome.culprit / S)};
    const Residuals residuals{this, &interval, &rates};
    static_cast<void>(judge_solution(ResidualRef<T>(&residuals), family.trial));
    if constexpr (Form::has_jacobian) form_.note_success(true);
    return accept(Fast(form_, weights(), y_.value, interval), rates, interval);
  }

  std::conditional_t<constrained, Projection<M, T>, Unused> project_;
  Continuation continuation_;
  R trusted_noise_ = 0;
  int unwatched_ = 0;  // a step needs about as many sweeps as the last
  int newton_steps_ = 0;
  int newton_patience_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
