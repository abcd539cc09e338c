// One implicit step, solved to rounding. Where the iteration of its form does not contract, Newton's method solves the
// same equations.
#pragma once

#include <discretum/method/coupled_stages.hpp>
#include <discretum/method/full_newton.hpp>
#include <discretum/method/stage_iteration.hpp>
#include <discretum/model/consistency.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, class E>
class ImplicitKernel : public StageIteration<Form, E> {
  using Base = StageIteration<Form, E>;
  using Base::S, Base::by_newton;
  using typename Base::Cell, typename Base::Change, typename Base::L, typename Base::M, typename Base::Mask,
      typename Base::Number, typename Base::R, typename Base::Rates, typename Base::State, typename Base::T,
      typename Base::X;
  static constexpr bool constrained = M::structure.constraints > 0;
  static constexpr bool has_newton = by_newton || X::is_extended;
  static constexpr bool has_pace = !by_newton && !InLanes<Number> && (Base::has_drafts || !Base::Fast::unrolled);

 public:
  ImplicitKernel(const ConstantsOf<M, Number>& constants, const PointOf<M, Number>& start)
      : Base(constants, start), newton_(constants), project_(constants) {}

  DISCRETUM_KERNEL Outcome step(const Interval<R>& interval) {
    if constexpr (InLanes<Number>)
      return step_members(interval);
    else
      return step_alone(interval);
  }

  void adopt(const Mask& mask, const ImplicitKernel& fresh, R time) {
    Base::adopt(mask, fresh, time);
    newton_ = fresh.newton_;
  }

 protected:
  using Base::space_, Base::form_, Base::y_, Base::weights;
  using typename Base::Fast;

 private:
  [[gnu::noinline]] Outcome step_alone(const Interval<R>& interval) {
    if (newton_steps_ > 0) {
      --newton_steps_;
      return fall_back(interval);
    }
    Fast frame(space_, form_, weights(), y_, interval);
    Rates rates(space_);
    // If a step with drafts turns out unlike the last, it is taken again without them, and then without a prediction.
    constexpr int drafted = 0;
    constexpr int predicted = 1;
    constexpr int from_rest = 2;
    for (int start = Base::has_drafts && pace_.unwatched() > 0 ? drafted : predicted; start <= from_rest; ++start) {
      if (start != from_rest)
        this->predict(rates, interval.length);
      else
        this->stand_still(rates);
      if constexpr (by_newton) {
        if (!newton_.prepare(space_, interval, this->present(), this->work) || newton_.is_past_pole()) break;
      }
      const auto [solved, iterations] = to_rounding(frame, rates);
      if (solved && accept(frame, rates, interval).ok()) [[likely]] {
        if constexpr (has_newton) newton_.note_success(!by_newton || iterations > quick_newton);
        newton_patience_ = 0;
        return {};
      }
      if constexpr (by_newton) newton_.note_failure(true);
      pace_ = {};
      this->forget_noise();
    }
    // Each failure in a row doubles the number of steps for which the iteration is not tried.
    if constexpr (X::is_extended) newton_patience_ = space_.is_split() ? 0 : newton_patience_;
    newton_steps_ = newton_patience_;
    newton_patience_ = newton_patience_ < most_patience ? 2 * newton_patience_ + 1 : newton_patience_;
    return fall_back(interval);
  }

  // A member of an ensemble that does not converge becomes NaN, and takes the step again by itself.
  [[gnu::noinline]] DISCRETUM_DEVICE Outcome step_members(const Interval<R>& interval) {
    Fast frame(space_, form_, weights(), y_, interval);
    Rates rates(space_);
    this->predict(rates, interval.length);
    Mask is_plain(true);
    if constexpr (by_newton) {
      is_plain = newton_.prepare_members(space_, interval, this->present(), this->work);
      const auto noise = newton_.filtered_noise(space_, y_);
      for (int k = 0; k < Base::carried; ++k) {
        const T error =
            (magnitude(noise.value[k].re[0]) + magnitude(noise.value[k].im[0])) * T(magnitude(interval.length));
        is_plain = is_plain && !(error.part[0] >
                                 magnitude(y_.value.value[k].part[0]) * Change(ConservedSums<R, 1>::most_noise() / 64));
      }
    }
    const Mask solved = is_plain && to_rounding(frame, rates).converged;
    this->template each<Form::rates>([&](Cell cell, int k) {
      rates[cell][k] = Base::Scales::masked(solved, rates[cell][k], L::all(std::numeric_limits<R>::quiet_NaN()));
    });
    return accept(frame, rates, interval);
  }

  // Enough for an iteration that gains a digit in six rounds.
  static constexpr int most_iterations = 100;
  // An iteration that stalls with changes of this relative size may go on to any root. The changes of many stages grow
  // for a while even on the way to the right one.
  static constexpr float wandering = S <= 2 ? 1e-3F : 0.25F;
  // So may simplified Newton that gains less than a digit in two rounds: its Jacobian is far from the one at the root.
  static constexpr int most_newton_iterations = 2 * std::numeric_limits<R>::digits10;
  // Nobody sees drafts wander. So they count only if they end this close to a root, as they do on a step like the last.
  static constexpr float left_by_drafts = 0x1p-16F;
  // In lanes, the first stall of Newton above the noise ends it, since no member can be watched for wandering.
  static constexpr int most_without_stall = smaller(Base::iterations_per_stall - 1, most_newton_iterations);
  // After more rounds than these, a new Jacobian costs less than it saves. Factors on a large space cost more.
  static constexpr int quick_newton = X::is_extended ? 8 : 4;
  static constexpr int most_patience = 64;  // by then, the trials that fail are a small part of the work

  DISCRETUM_KERNEL static Contraction<Change> at_rounding() {
    return {Base::rounding_level(), Base::rounding_level(), false};
  }

  DISCRETUM_KERNEL typename Base::Iterated to_rounding(Fast& frame, Rates& rates) {
    Mask wandered(false);
    const int unwatched = pace_.unwatched();
    Pace<R> pace;
    const auto run = [&](const auto& solver) DISCRETUM_FUSED {
      return this->iterate(
          solver, frame, rates, at_rounding(), by_newton && InLanes<Number> ? most_without_stall : most_iterations,
          typename Base::Scales::NoFloor{},
          [&]([[maybe_unused]] const Change& change) DISCRETUM_FUSED {
            if constexpr (!M::structure.linear && !InLanes<Number>) wandered = wandered || change > R(wandering);
            return true;
          },
          unwatched,
          [&]([[maybe_unused]] int iteration, [[maybe_unused]] const Change& change) DISCRETUM_FUSED {
            if constexpr (has_pace) pace.note(iteration, change);
            if constexpr (Base::has_drafts)
              wandered = wandered || (unwatched > 0 && iteration == unwatched + 1 && !(change <= R(left_by_drafts)));
          });
    };
    typename Base::Iterated result;
    if constexpr (by_newton) {
      result = run(newton_);
      wandered = wandered || Mask(!M::structure.linear && result.iterations > most_newton_iterations);
    } else {
      result = run(typename Base::FixedPoint{});
    }
    if constexpr (has_pace) pace_ = pace;
    return {result.converged && !wandered, result.iterations};
  }

  // A step that is not symmetric lets the length of a quaternion run away. Its powers must stay within range.
  Outcome check_lengths(const State& next) const {
    constexpr int most_doublings = smaller(std::numeric_limits<R>::max_exponent / 10, 62);
    const auto most = static_cast<R>(std::int64_t{1} << most_doublings);
    Outcome outcome;
    space_.each_lane([&](Cell cell, [[maybe_unused]] int lane, std::size_t /*site*/) {
      for (const Variable& variable : M::table) {
        R size = 0;
        for (int k = variable.first; variable.is_orientation && k < variable.first + 4; ++k) {
          if constexpr (std::same_as<T, Number>)
            size += magnitude(plain(next[cell].value[k]));
          else
            size += magnitude(plain(X::get(next[cell].value[k], lane)));
        }
        if (variable.is_orientation && (size > most || size * most < 1)) outcome = {Cause::runs_away, variable.first};
      }
    });
    if constexpr (X::is_extended) {
      const double culprit = space_.sites().largest_of_ranks(outcome.ok() ? -1.0 : outcome.culprit);
      if (culprit >= 0) outcome = {Cause::runs_away, static_cast<int>(culprit)};
    }
    return outcome;
  }

  DISCRETUM_KERNEL Outcome accept(const Fast& frame, const Rates& rates, const Interval<R>& interval) {
    State next = this->result(frame, rates);
    Outcome outcome = space_.check(next);
    if constexpr (by_newton && !InLanes<Number>) {
      const R most_noise = ConservedSums<R, 1>::most_noise();
      if (outcome.ok() && newton_.noise_over(interval.length) > most_noise / 64 &&
          newton_.restore_sums(this->rounds(newton_, interval), next) > most_noise) [[unlikely]]
        outcome = {Cause::loses_sum};
    }
    if constexpr (M::table.has_orientation() && !InLanes<Number>) {
      if (outcome.ok()) outcome = check_lengths(next);
    }
    if constexpr (constrained) {
      space_.each([&](Cell cell) DISCRETUM_FUSED {
        Row<T, Form::n> velocity;
        for (int k = 0; k < Form::n; ++k) velocity[k] = rates[cell][k][S - 1];
        if (outcome.ok()) outcome = project_(interval.to, next[cell].value, velocity);
      });
    }
    if constexpr (Base::has_invariants) {
      if (outcome.ok()) outcome = this->keep_invariants(next, rates, interval.to);
    }
    if (outcome.ok()) [[likely]]
      this->commit(next, rates, interval.length);
    return outcome;
  }

  DISCRETUM_COLD Outcome fall_back(const Interval<R>& interval) {
    Fast frame(space_, form_, weights(), y_, interval);
    Rates rates(space_);
    const Outcome outcome = last_resort(frame, rates);
    return outcome.ok() ? accept(frame, rates, interval) : outcome;
  }

  // The solution is followed up from a short step.
  Outcome last_resort(Fast& frame, Rates& rates)
    requires(!X::is_extended)
  {
    constexpr bool may_jump = M::structure.switches > 0 || has_foreign<typename M::Externals>;
    this->stand_still(rates);
    ++this->work.jacobians;
    FullNewton<Form, S> newton(form_, frame, rates);
    Outcome outcome = M::structure.linear ? Outcome{Cause::folds} : continuation_.follow(newton, constrained);
    // Where the model jumps, so does the solution as the step grows, and no path joins it to the start.
    if (!outcome.ok() && (M::structure.linear || may_jump)) outcome = newton.leap();
    if constexpr (M::structure.form == detail::Form::implicit) {
      if (!outcome.ok() && newton.leap().cause == Cause::singular && newton.search().ok()) outcome = {};
    }
    if (!outcome.ok()) return {outcome.cause, Base::slot_of_rate(outcome.culprit / S)};
    newton.read(rates);
    if constexpr (by_newton) newton_.note_success(true);
    return {};
  }

  // The largest defect of each rate, beyond this share of its scale.
  Row<R, Form::unknowns> defects(Fast& frame, const Rates& rates, R share) {
    this->run_model(frame, rates);
    Row<R, Form::unknowns> sizes;
    for (int k = 0; k < Form::unknowns; ++k) {
      T defect(0);
      T scale(0);
      space_.each([&](Cell cell) {
        const L own = Form::defect(frame, cell, rates[cell].item, k);
        for (int i = 0; i < S; ++i) defect = larger(magnitude(own[i]), defect);
        scale = larger(
            magnitude(y_[cell].value[Form::role(k).driven] / frame.interval.length) + magnitude(rates[cell][k][S - 1]),
            scale);
      });
      sizes[k] = plain(space_.largest(defect)) - share * plain(space_.largest(scale));
    }
    return sizes;
  }

  // The point of one stage, or with -1 the mean of all, as a Jacobian takes it. The frame must have them.
  auto point_of(Fast& frame, const Rates& rates, int stage) const {
    auto at = this->present();
    this->template each<Base::carried + Form::rates>([&](Cell cell, int j) {
      const L& all = j < Base::carried ? frame.input(cell, Form::input_of(j)) : rates[cell][j - Base::carried];
      if (stage >= 0 || j < Base::carried) at[cell][j] = stage < 0 ? T(all.total() / R(S)) : T(all[stage]);
    });
    return at;
  }

  // Simplified Newton, with the Jacobian taken again where it stalls. If that fails, Newton with a Jacobian for each
  // stage.
  Outcome last_resort(Fast& frame, Rates& rates)
    requires X::is_extended
  {
    if (space_.is_split()) return {Cause::no_contraction};
    const Interval<R>& interval = frame.interval;
    const auto renew = [&] {
      form_.template evaluate<true>(frame, rates, frame.weights);
      newton_.note_success(true);
      return newton_.prepare(space_, interval, point_of(frame, rates, -1), this->work);
    };
    for (bool is_last = !newton_.keeps_factors();; is_last = true) {
      this->stand_still(rates);
      int iterations = 0;
      const Outcome outcome = newton_.prepare(space_, interval, this->present(), this->work)
                                  ? from_rest(newton_, frame, rates, iterations, renew)
                                  : Outcome{Cause::singular};
      const bool is_solved = outcome.ok() && !newton_.is_past_pole();
      newton_.note_success(!is_solved || iterations > 2 * quick_newton);
      if (is_solved) return {};
      if (is_last) break;
    }
    this->stand_still(rates);
    CoupledStages<Form, E> coupled;
    const auto couple = [&] {
      form_.template evaluate<true>(frame, rates, frame.weights);
      return coupled.factor(space_, interval.length, false, [&](int stage, auto add) {
        const R time = frame.template times<Lanes<R, S>>()[stage];
        newton_.slopes_at(space_, time, point_of(frame, rates, stage), this->work, add);
      });
    };
    int iterations = 0;
    Outcome outcome = couple() ? from_rest(coupled, frame, rates, iterations, couple) : Outcome{Cause::singular};
    if (outcome.ok() && renew() && newton_.is_past_pole()) outcome = {Cause::folds};
    newton_.note_success(true);
    return outcome;
  }

  // renew() takes the matrix again, and says whether it is regular. A matrix that is exact is taken often while the
  // changes are large, so that the iteration is Newton's own.
  template <class Solver, class Renew>
  Outcome from_rest(const Solver& solver, Fast& frame, Rates& rates, int& iterations, Renew renew) {
    constexpr bool is_exact = std::same_as<Solver, CoupledStages<Form, E>>;
    constexpr int most_renewals = is_exact ? 60 : 20;  // far from a root, each may gain only a fixed factor
    const Row<R, Form::unknowns> first = defects(frame, rates, 0);
    typename Base::Iterated result{};
    R last = 1;
    for (int renewals = 0; renewals < most_renewals; ++renewals) {
      const R before = last;
      // Large changes may also be noise, which takes more rounds to tell.
      const bool is_hasty = is_exact && !(last < R(wandering)) && renewals % 4 < 3;
      result = this->iterate(
          solver, frame, rates, at_rounding(), is_hasty ? 2 : most_iterations, typename Base::Scales::NoFloor{},
          [](const R& /*change*/) { return false; }, 0, [&](int /*iteration*/, const R& change) { last = change; });
      iterations += result.iterations;
      // A change that has vanished with the equations unsolved shows a Jacobian that fits no stage.
      const bool is_blind = !is_exact && renewals > 0 && larger(last, before) <= Base::rounding_level();
      if (result.converged || is_blind || !space_.check(this->result(frame, rates)).ok() || !renew()) break;
    }
    Outcome outcome = space_.check(this->result(frame, rates));
    // Far enough out, the rounding errors of a model can swamp any residual. So no defect may have grown.
    const Row<R, Form::unknowns> left = defects(frame, rates, detail::apply<fn::Sqrt>(epsilon<R>()));
    for (int k = Form::unknowns - 1; k >= 0; --k) {
      if (left[k] > first[k] || (outcome.ok() && !result.converged))
        outcome = {Cause::no_convergence, Base::slot_of_rate(k)};
    }
    if (!outcome.ok()) this->forget_noise();
    return outcome;
  }

  std::conditional_t<has_newton, SimplifiedNewton<Form, E>, Unused> newton_;
  std::conditional_t<constrained, Projection<M, T>, Unused> project_;
  Continuation continuation_;
  Pace<R> pace_;
  int newton_steps_ = 0;
  int newton_patience_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
