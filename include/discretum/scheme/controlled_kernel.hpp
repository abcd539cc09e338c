// One implicit step under error control. It iterates only as far as the tolerance asks, and a step on which the
// iteration fails is refused like one that errs too much.
#pragma once

#include <discretum/numeric/complex.hpp>
#include <discretum/scheme/error_models.hpp>
#include <discretum/scheme/stage_iteration.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, Collocation E>
class ControlledKernel : public StageIteration<Form, E> {
  using Base = StageIteration<Form, E>;
  using Base::S, Base::carried, Base::form_, Base::y_, Base::rates_;
  using typename Base::Fast, typename Base::L, typename Base::M, typename Base::R, typename Base::Rates,
      typename Base::T, typename Base::V;
  using Gauges = Row<T, Form::rates>;

 public:
  static constexpr int error_order = Form::has_jacobian ? S + 1 : order_of<E>;

  using Base::Base;

  [[gnu::noinline]] Outcome attempt(const Interval<R>& interval, const Tolerances<R>& tolerances, R& error) {
    Fast frame(form_, Base::weights(), y_.value, interval);
    Rates rates;
    this->predict(rates, interval.length);
    bool amplifies_noise = false;
    if constexpr (Form::has_jacobian) {
      form_.prepare(interval, this->present(), this->work);
      amplifies_noise = form_.noise_over(interval.length) > R(0.01) * tolerances.relative;
      if (amplifies_noise && stays_at_rest(frame)) [[unlikely]] {
        error = 0;
        return {};
      }
    }
    const Row<R, Form::rates> allowed = allowances(tolerances, magnitude(interval.length));
    const R share = R(Form::has_jacobian ? 0.03 : 0.01);
    const R level = larger(share * tolerances.relative, Base::rounding_level());
    const R to_floor = share / level;
    const ModeEstimate<R> modes(S, M::structure.second_order || M::structure.is_action() ? 2 : 1,
                                this->extrapolates(interval.length));
    R late_change = 0;
    const int sweeps = this->iterate(
        frame, rates, {level, Form::has_jacobian}, Form::has_jacobian ? 12 : 40,
        [&](int k) DISCRETUM_FUSED { return allowed[k] * to_floor; },
        [&](R change, int /*stalls*/) { return change <= 64 * Base::rounding_level(); }, 0,
        [&](int sweep, R change) DISCRETUM_FUSED { late_change = sweep == modes.sweep ? change : late_change; });
    auto next = this->result(frame, rates);
    Outcome outcome = check_carried<M>(next.value);
    if (outcome.ok() && sweeps == 0) outcome = {Cause::no_convergence, -1};
    if (!outcome.ok()) [[unlikely]] {
      if constexpr (Form::has_jacobian) form_.note_failure(refusals_ >= 2);
      ++refusals_;
      strain_ = smaller(strain_ + 8, 256);
      return outcome;
    }
    const Gauges gauges = error_gauges(rates, next.value, allowed, tolerances.relative, interval.length);
    if constexpr (Form::has_jacobian) {
      error = filtered_error(rates, gauges, interval, tolerances.relative, next);
      if constexpr (S > 1) {
        if (error <= 1) error = larger(error, forcing_error(rates, gauges, interval) / tolerances.relative);
      }
      if (amplifies_noise && error <= 1) [[unlikely]]
        error = larger(error, form_.restore_sums(y_.value, next.value, interval.length) / tolerances.relative);
    } else {
      error = decay_error(rates, gauges, interval, tolerances.relative, level);
      if (late_change > 4 * level) error = larger(modes.weight * share * late_change / level, error);
    }
    if (!(error <= 1)) {
      ++refusals_;
      return {Cause::too_coarse};
    }
    if constexpr (Form::has_jacobian) form_.note_success(sweeps > 2);
    this->commit(next, rates, interval.length);
    refusals_ = 0;
    strain_ = larger(strain_ + (sweeps > 16 ? 1 : -1), 0);
    return {};
  }

  [[nodiscard]] bool seems_stiff() const { return !Form::has_jacobian && strain_ >= 128; }

  // Whether a step of the same length would save a factorisation.
  [[nodiscard]] bool keeps_factors() const
    requires Form::has_jacobian
  {
    return form_.keeps_factors();
  }

 private:
  // A long step multiplies the rounding errors of the rates by its length. So where standing still solves the equations
  // to rounding, that is the step.
  DISCRETUM_COLD bool stays_at_rest(Fast& frame) {
    if (!form_.is_noise(this->rates_, y_.value)) return false;
    Rates still;
    for (int k = 0; k < Form::rates; ++k) still[k] = L::all(T(0));
    form_.template evaluate<false>(frame, still.item);
    this->work.evaluations += S;
    Rates residuals;
    for (int k = 0; k < Form::rates; ++k) residuals[k] = frame.output(k);
    if (!form_.is_noise(residuals, y_.value)) return false;
    this->commit(y_, still, frame.length);
    return true;
  }

  // The absolute error that each rate may have.
  DISCRETUM_FUSED static Row<R, Form::rates> allowances(const Tolerances<R>& tolerances, R length) {
    Row<R, Form::rates> allowed;
    const R frequency = 1 / length;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const RateRole role = Form::role(k);
      const auto through = [&](int j) { return tolerances.absolute[carried_slots<M>[j]] * frequency; };
      allowed[k] = role.driven >= 0 ? through(role.driven) : infinity<R>();
      if (!role.measured) allowed[k] = 0;
      if (role.by_itself) allowed[k] = smaller(allowed[k], tolerances.absolute[role.own_slot]);
      if (role.driven_twice >= 0) allowed[k] = smaller(allowed[k], through(role.driven_twice) * frequency);
    });
    return allowed;
  }

  DISCRETUM_FUSED Gauges error_gauges(const Rates& rates, const Row<T, carried>& next,
                                      const Row<R, Form::rates>& allowed, R relative, R length) const {
    Gauges gauges;
    const R per_length = R(0.5) / magnitude(length);
    const R per_relative = 1 / relative;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const RateRole role = Form::role(k);
      const T size = role.by_itself ? (magnitude(rates[k][0]) + magnitude(rates[k][S - 1])) * R(0.5)
                                    : (magnitude(y_.value[role.driven]) + magnitude(next[role.driven])) * per_length;
      // A velocity need not be better than its position can show. That ends the refusals that its own rounding would
      // cause.
      const T unseen = role.by_itself && role.driven >= 0
                           ? magnitude(next[role.driven]) * (32 * epsilon<T>() * per_length * per_relative)
                           : T(0);
      gauges[k] = gauge_of(size + unseen, allowed[k] * per_relative + tiny<T>());
    });
    return gauges;
  }

  // One more sweep, at Lobatto's nodes, shows the defect of the polynomial where it is largest, and on both ends.
  DISCRETUM_FUSED R decay_error(const Rates& rates, const Gauges& gauges, const Interval<R>& interval, R relative,
                                R noise) {
    const ProbeWeights<R, S>& probe = probe_weights<E, R>();
    using Sizes = Lanes<GaugedOf<V>, S>;
    Sizes coefficients = Sizes::all(R(0));
    Rates between;
    Rates spread;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      between[k] = rates[k].mixed(probe.values);
      spread[k] = L::all(gauges[k]);
      if (!Form::role(k).measured) return;
      const L own = rates[k].mixed(probe.legendre);
      coefficients = Sizes::from_parts(
          [&](int p) DISCRETUM_FUSED { return larger(gauged(own.part[p], spread[k].part[p]), coefficients.part[p]); });
    });
    Fast frame(form_, probe.stages, y_.value, interval);
    Row<R, S + 1> sizes;
    for (int k = 0; k < S; ++k) sizes[k] = coefficients[k] / relative;
    Rates defects = between;
    sizes[S] = largest_lane(this->template sweep<true>(frame, between, spread)) / relative;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED { defects[k] = between[k] - defects[k]; });
    Row<T, Form::rates> gaps;
    frame.template total<Form::rates>(probe.stages.sum, defects.item, gaps.item);
    form_.gaps_in_rates(frame, gaps);
    R gap = 0;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      gap = larger(gauged(gaps[k], gauges[Form::role(k).measured ? k : k - Form::unknowns]), gap);
    });
    return error_from_decay<S>(sizes, order_of<E>, (gap / magnitude(interval.length) - 2 * noise) / relative);
  }

  // The mean of the residual over the probe's nodes, without what is stiff.
  DISCRETUM_FUSED R forcing_error(const Rates& rates, const Gauges& gauges, const Interval<R>& interval) {
    const ProbeWeights<R, S>& probe = probe_weights<E, R>();
    Rates between;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED { between[k] = rates[k].mixed(probe.values); });
    Fast frame(form_, probe.stages, y_.value, interval);
    form_.template evaluate<false>(frame, between.item);
    this->work.evaluations += S;
    Row<T, Form::rates> gaps;
    frame.template total<Form::rates>(probe.stages.sum, &frame.output(0), gaps.item);
    const auto filtered = form_.filtered(gaps);
    R worst = 0;
    Fast::template each<carried>([&](int k) DISCRETUM_FUSED {
      worst = larger(gauged(filtered[k].re[0], gauges[k]) + gauged(filtered[k].im[0], gauges[k]), worst);
    });
    return margin_of_forcing * worst / magnitude(interval.length);
  }

  // The defect at the start of the step, through the matrix of each mode, so that what is stiff does not count (Hairer
  // and Wanner). After a refusal it is taken again from a start without its stiff part.
  DISCRETUM_FUSED R filtered_error(const Rates& rates, const Gauges& gauges, const Interval<R>& interval, R relative,
                                   [[maybe_unused]] CompensatedSum<T, carried>& next) {
    Row<T, carried + Form::rates> at = this->present();
    R sharpest = 0;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      if (k < carried || !is_for_stiff_problems(tableau_of<E>)) at[carried + k] = form_.at_start(rates[k]);
      if (k < carried) sharpest = larger(magnitude(plain(at[k])) * plain(gauges[k]), sharpest);
    });
    const R effective = smaller(relative * magnitude(interval.length) / (sharpest + tiny<T>()), R(1));
    const R tolerance = relative * widening_.factor(larger(effective, relative), S, order_of<E>);
    for (int round = 0;; ++round) {
      const auto modes = form_.filtered(form_.program.template outputs<Form::rates>(interval.from, at));
      ++this->work.evaluations;
      Row<T, carried> first;
      R trend = 0;
      R of_modes = 0;
      R poison = 0;
      Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
        const Complex<T> defect = form_.first_mode(modes[k], k);
        trend = larger(gauged(defect.re, gauges[k]) + gauged(defect.im, gauges[k]), trend);
        poison += plain(defect.re) - plain(defect.re);
        if (k < carried) first[k] = defect.re;
        if (k < carried && S > 1) of_modes = larger(gauged(form_.error_of_modes(modes[k]), gauges[k]), of_modes);
      });
      const R error = larger(trend / tolerance, margin_of_modes * of_modes / relative) + poison;
      if (error <= 1 || round == 1 || refusals_ == 0) {
        if constexpr (order_of<E> == 1) {
          for (T& each : first.item) each = -interval.length / 2 * each;
          next = next.plus(first);
        }
        return error;
      }
      for (int j = 0; j < carried; ++j) at[j] -= interval.length * first[j];
    }
  }

  Widening<R> widening_;
  int refusals_ = 1;  // since the last step. The first step is treated like one after a refusal.
  int strain_ = 0;    // grows while the iteration, not the error, limits the steps
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
