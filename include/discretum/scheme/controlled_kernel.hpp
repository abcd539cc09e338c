// One implicit step under error control. It iterates only as far as the tolerance asks, and a step on which the
// iteration fails is refused like one that errs too much.
#pragma once

#include <discretum/scheme/error_models.hpp>
#include <discretum/scheme/stage_iteration.hpp>

namespace discretum::detail {

template <class Form, Collocation E>
class ControlledKernel : public StageIteration<Form, E> {
  using Base = StageIteration<Form, E>;
  using Base::S, Base::carried, Base::form_, Base::y_, Base::rates_;
  using typename Base::Fast, typename Base::L, typename Base::M, typename Base::R, typename Base::Rates,
      typename Base::T, typename Base::V;
  using Gauges = Row<T, Form::rates>;

 public:
  static constexpr int error_order = Form::has_jacobian ? S + 1 : order_of<E> + 1;

  using Base::Base;

  [[gnu::noinline]] Outcome attempt(const Interval<R>& interval, const Tolerances<R>& tolerances, R& error) {
    Fast frame(form_, Base::weights(), y_.value, interval);
    Rates rates;
    this->predict(rates, interval.length);
    if constexpr (Form::has_jacobian) form_.prepare(interval, this->present(), this->work);
    const Row<R, Form::rates> allowed = allowances(tolerances, magnitude(interval.length));
    const R share = R(Form::has_jacobian ? 0.03 : 0.01);
    const R level = larger(share * tolerances.relative, Base::rounding_level());
    const R to_floor = share / level;
    const int sweeps = this->iterate(
        frame, rates, {level, Form::has_jacobian}, Form::has_jacobian ? 12 : 40,
        [&](int k) DISCRETUM_FUSED { return allowed[k] * to_floor; },
        [&](R change, int /*stalls*/) { return change <= 64 * Base::rounding_level(); });
    const auto next = this->result(frame, rates);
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
      error = filtered_error(rates, gauges, interval, tolerances.relative);
    } else {
      error = decay_error(rates, gauges, interval, tolerances.relative);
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
  DISCRETUM_FUSED R decay_error(const Rates& rates, const Gauges& gauges, const Interval<R>& interval, R relative) {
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
    sizes[S] = largest_lane(this->template sweep<true>(frame, between, spread)) / relative;
    return error_from_decay<S>(sizes, order_of<E>);
  }

  // The defect at the start of the step. After a refusal it is taken again from a start without its stiff part.
  DISCRETUM_FUSED R filtered_error(const Rates& rates, const Gauges& gauges, const Interval<R>& interval, R relative) {
    Row<T, carried + Form::rates> at = this->present();
    R sharpest = 0;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      if (k < carried || !is_for_stiff_problems(tableau_of<E>)) at[carried + k] = form_.at_start(rates[k]);
      if (k < carried) sharpest = larger(magnitude(plain(at[k])) * plain(gauges[k]), sharpest);
    });
    const R effective = smaller(relative * magnitude(interval.length) / (sharpest + tiny<T>()), R(1));
    const R tolerance = relative * widening_.factor(larger(effective, relative), S, order_of<E>);
    for (int round = 0;; ++round) {
      const auto defect = form_.filtered_defect(interval.from, at);
      ++this->work.evaluations;
      R worst = 0;
      R poison = 0;
      Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
        const R size = gauged(defect[k].re, gauges[k]) + gauged(defect[k].im, gauges[k]);
        worst = larger(size, worst);
        poison += plain(defect[k].re) - plain(defect[k].re);
      });
      if (worst <= tolerance || round == 1 || refusals_ == 0) return worst / tolerance + poison;
      for (int j = 0; j < carried; ++j) at[j] -= interval.length * defect[j].re;
    }
  }

  Widening<R> widening_;
  int refusals_ = 1;  // since the last step. The first step is treated like one after a refusal.
  int strain_ = 0;    // grows while the iteration, not the error, limits the steps
};

}  // namespace discretum::detail
