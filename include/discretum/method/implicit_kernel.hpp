// One implicit step, solved to rounding. Where the iteration of its form does not contract, Newton's method solves the
// same equations.
#pragma once

#include <algorithm>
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
      if (start != from_rest) {
        this->predict(rates, interval.length);
      } else {
        this->stand_still(rates);
        if constexpr (Base::has_floors) this->measure_noise(rates, interval);
      }
      if constexpr (by_newton) {
        if (!newton_.prepare(space_, interval, this->present(), this->work) || newton_.is_past_pole()) break;
      }
      const auto [solved, iterations] = to_rounding(frame, rates, [&](R change, R stalls) DISCRETUM_FUSED {
        return is_rounding(change, stalls == 0, rates, interval);
      });
      if (solved && accept(frame, rates, interval).ok()) [[likely]] {
        if constexpr (has_newton) newton_.note_success(!by_newton || iterations > quick_newton);
        newton_patience_ = 0;
        return {};
      }
      if constexpr (by_newton) newton_.note_failure(true);
      pace_ = {};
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
    const Mask solved =
        is_plain && to_rounding(frame, rates, [](const Change& change, const Change& stalls) {
                      return change <= select(stalls == Change(0), Change(plain_noise), Change(16 * plain_noise)) *
                                           Change(Base::rounding_level());
                    }).converged;
    this->template each<Form::rates>([&](Cell cell, int k) {
      rates[cell][k] = Base::masked(solved, rates[cell][k], L::all(std::numeric_limits<R>::quiet_NaN()));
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
  // In units of the rounding level: a first stall that needs no proof, and the highest noise that is trusted later.
  static constexpr int plain_noise = 4;
  static constexpr int highest_noise = 128;

  template <class Settles>
  DISCRETUM_KERNEL typename Base::Iterated to_rounding(Fast& frame, Rates& rates, Settles settles) {
    Mask wandered(false);
    const int unwatched = pace_.unwatched();
    Pace<R> pace;
    const auto run = [&](const auto& solver) DISCRETUM_FUSED {
      return this->iterate(
          solver, frame, rates, {Base::rounding_level(), false},
          by_newton && InLanes<Number> ? most_without_stall : most_iterations, [](int) { return R(0); },
          [&](const Change& change, const Change& stalls) DISCRETUM_FUSED -> Mask {
            if constexpr (X::is_extended && !M::structure.linear)
              wandered = wandered || (change > R(wandering) && !is_at_rest(rates, frame.interval.length));
            else if constexpr (!M::structure.linear && !InLanes<Number>)
              wandered = wandered || change > R(wandering);
            return settles(change, stalls);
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

  // Far enough out, the rounding errors of a model can swamp any residual: the sine of 1e17 may be anything. So a rate
  // that has grown beyond all proportion, or from nothing, is left to Newton.
  [[nodiscard]] bool has_run_away(const Rates& rates, R length) const {
    constexpr int out_of_proportion = 1024;
    for (int k = 0; k < Form::rates; ++k) {
      if (Form::role(k).driven < 0 || (M::structure.is_curved && !Form::role(k).judged)) continue;
      R before = magnitude(plain(y_[{}].value[Form::role(k).driven]) / length);
      R now = 0;
      for (int i = 0; i < S; ++i) {
        before = larger(magnitude(plain(this->rates_[{}][k][i])), before);
        now = larger(magnitude(plain(rates[{}][k][i])), now);
      }
      if (now > out_of_proportion * before) return true;
    }
    return false;
  }

  // Whether the step moves no value by more than the noise of the largest. The rates are then noise themselves, and
  // never settle relative to their own size.
  DISCRETUM_COLD bool is_at_rest(const Rates& rates, R length) const {
    const R rate = this->template largest<Form::rates>([&](Cell cell, int k) {
      return scaling::relative(T(magnitude(rates[cell][k][0]) + magnitude(rates[cell][k][S - 1])), T(1));
    });
    return rate * magnitude(length) <= 1024 * rounding_of_values();
  }

  // On a split lattice no Jacobian shows the noise. But where an iteration contracts, it is below that of the values.
  DISCRETUM_COLD bool has_no_defect(const Rates& rates, const Interval<R>& interval) {
    Fast frame(space_, form_, weights(), y_, interval);
    const R allowed = 16 * rounding_of_values() / magnitude(interval.length);
    const Row<R, Form::unknowns> found = defects(frame, rates, 0);
    return std::ranges::all_of(found.item, [&](const R& defect) { return defect <= allowed; });
  }

  [[nodiscard]] R rounding_of_values() const {
    return epsilon<T>() * this->template largest<Base::carried>(
                              [&](Cell cell, int j) { return scaling::relative(y_[cell].value[j], T(1)); });
  }

  // Whether the iteration stalled on the rounding errors of the model itself, which cancellation can make large. That
  // is costly to work out, so it waits for a second stall, and a level once found is trusted for a while. Dual numbers
  // do not see the errors of derivatives. It takes a copy of rates that can live in registers.
  DISCRETUM_COLD bool is_rounding(R change, bool is_first,
                                  const std::conditional_t<X::is_extended, Rates&, const Rates> rates,
                                  const Interval<R>& interval) {
    const R highest = highest_noise * Base::rounding_level();
    trusted_noise_ *= R(0.99);
    const R plainly = (is_first ? plain_noise : 4 * plain_noise) * Base::rounding_level();
    if (change <= larger(trusted_noise_, plainly) || (is_tangent<T> && change <= 4 * highest)) return true;
    if constexpr (X::is_extended) {
      constexpr float most_noise = 1e-3F;  // an iterate that still moves by more has run away, unless all is at rest
      if (space_.is_split() && change <= 4 * highest) return true;
      if ((is_first && !by_newton) || !(change < R(most_noise) || is_at_rest(rates, interval.length))) return false;
      if (!(space_.is_split() ? has_no_defect(rates, interval) : this->is_within_noise(newton_, rates, interval)))
        return false;
    } else {
      if (is_tangent<T> || is_first || has_run_away(rates, interval.length)) return false;
      if (!FullNewton<Form, S>(form_, Fast(space_, form_, weights(), y_, interval), rates).is_solved()) return false;
      if constexpr (Base::has_floors) {
        if (change > highest) this->measure_noise(rates, interval);
      }
    }
    trusted_noise_ = 4 * smaller(change, highest);
    return true;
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
          newton_.restore_sums(space_, y_, next, interval.length) > most_noise) [[unlikely]]
        outcome = {Cause::loses_sum};
    }
    if constexpr (M::table.an_orientation() != nullptr && !InLanes<Number>) {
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
    if (!outcome.ok()) return {outcome.cause, Base::slot_of_rate(outcome.culprit / S)};
    newton.read(rates);
    if constexpr (by_newton) newton_.note_success(true);
    return {};
  }

  auto mean_of_stages(Fast& frame, const Rates& rates) const {
    auto at = this->present();
    form_.template evaluate<true>(frame, rates, frame.weights);
    this->template each<Base::carried>(
        [&](Cell cell, int j) { at[cell][j] = frame.input(cell, Form::input_of(j)).total() / R(S); });
    return at;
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

  // Simplified Newton, with the Jacobian taken again where it stalls with little gained. If that fails with old
  // factors, it starts anew.
  Outcome last_resort(Fast& frame, Rates& rates)
    requires X::is_extended
  {
    if (space_.is_split()) return {Cause::no_contraction};
    const Interval<R>& interval = frame.interval;
    for (bool is_last = !newton_.keeps_factors();; is_last = true) {
      this->stand_still(rates);
      const Row<R, Form::unknowns> first = defects(frame, rates, 0);
      bool regular = newton_.prepare(space_, interval, this->present(), this->work);
      R last_stall = 1;
      const auto settles = [&](R change, R /*stalls*/) {
        if (is_rounding(change, false, rates, interval)) return true;
        if (4 * change < std::exchange(last_stall, change)) return false;
        newton_.note_success(true);
        regular = newton_.prepare(space_, interval, mean_of_stages(frame, rates), this->work);
        return !regular;
      };
      typename Base::Iterated result{};
      if (regular)
        result = this->iterate(
            newton_, frame, rates, {Base::rounding_level(), false}, 4 * most_iterations, [](int) { return R(0); },
            settles);
      Outcome outcome = regular ? space_.check(this->result(frame, rates)) : Outcome{Cause::singular};
      // Far enough out, a Jacobian is so steep that any point seems a root. So no defect may have grown.
      const Row<R, Form::unknowns> last = defects(frame, rates, detail::apply<fn::Sqrt>(epsilon<R>()));
      for (int k = Form::unknowns - 1; k >= 0 && outcome.cause != Cause::singular; --k) {
        if (last[k] > first[k] || (outcome.ok() && !result.converged))
          outcome = {Cause::no_convergence, Base::slot_of_rate(k)};
      }
      if (outcome.ok() && newton_.is_past_pole()) outcome = {Cause::folds};
      newton_.note_success(!outcome.ok() || result.iterations > 2 * quick_newton);
      if (outcome.ok() || is_last) return outcome;
    }
  }

  std::conditional_t<has_newton, SimplifiedNewton<Form, E>, Unused> newton_;
  std::conditional_t<constrained, Projection<M, T>, Unused> project_;
  Continuation continuation_;
  R trusted_noise_ = 0;
  Pace<R> pace_;
  int newton_steps_ = 0;
  int newton_patience_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
