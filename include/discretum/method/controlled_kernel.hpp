// One implicit step under error control. It iterates only as far as the tolerance asks, and a step on which the
// iteration fails is refused like one that errs too much.
#pragma once

#include <discretum/method/error_models.hpp>
#include <discretum/method/growth_guard.hpp>
#include <discretum/method/stage_iteration.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, class E>
class ControlledKernel : public StageIteration<Form, E> {
  using Base = StageIteration<Form, E>;
  using Base::S, Base::by_newton, Base::carried, Base::space_, Base::form_;
  using typename Base::Cell, typename Base::Fast, typename Base::L, typename Base::M, typename Base::Number,
      typename Base::R, typename Base::Rates, typename Base::State, typename Base::T, typename Base::V,
      typename Base::X;
  using C = typename Base::Time;
  using Mask = MaskOf<C>;
  using Guard = GrowthGuard<Form, E>;
  using Count = std::conditional_t<Base::has_own_times, C, int>;
  using PerRate = typename Base::template Numbers<Form::rates>;

 public:
  static constexpr int error_order = by_newton && Collocation<E> ? S + 1 : error_order_of<E>;

  ControlledKernel(const ConstantsOf<M, Number>& constants, const PointOf<M, Number>& start)
      : Base(constants, start), newton_(constants) {}

  [[gnu::noinline]] Outcome attempt(const Interval<R>& interval, const Tolerances<R>& tolerances, R& error) {
    Fast frame(space_, form_, Base::weights(), y_, interval);
    Rates rates(space_);
    this->predict(rates, interval.length);
    bool amplifies_noise = false;
    if constexpr (by_newton) {
      if (!newton_.prepare(space_, interval, this->present(), this->work)) return refuse({Cause::singular});
      amplifies_noise = newton_.noise_over(interval.length) > R(negligible_noise) * tolerances.relative;
      if (amplifies_noise && stays_at_rest(frame)) [[unlikely]] {
        error = 0;
        return {};
      }
    }
    const Row<R, Form::rates> allowed = allowances(tolerances, magnitude(interval.length));
    const auto [converged, iterations, of_modes] = solve(frame, rates, allowed, tolerances.relative);
    State next = this->result(frame, rates);
    if (const Outcome outcome = space_.check(next); !outcome.ok() || !converged) [[unlikely]]
      return refuse(outcome.ok() ? Outcome{Cause::no_convergence, -1} : outcome);

    const PerRate weights = error_weights(rates, next, allowed, tolerances.relative, interval.length);
    error = estimate(rates, next, weights, interval, tolerances.relative, of_modes);
    [[maybe_unused]] bool looks_ahead = false;
    if constexpr (by_newton) {
      if (amplifies_noise && error <= 1) [[unlikely]]
        error = larger(error, newton_.restore_sums(this->rounds(newton_, interval), next) / tolerances.relative);
      // New factors for a large space are dear, but steps that grow need them anyway.
      looks_ahead =
          error < R(quiet) && !has_constant_jacobian() && !(X::is_extended && this->extrapolates(interval.length));
      if (error <= 1) error = larger(error, error_of_growth(rates, weights, interval, error, tolerances.relative));
      if (looks_ahead && error <= 1) [[unlikely]]
        error = larger(error, error_of_late_growth(rates, next, interval));
    }
    if (!(error <= 1)) {
      ++refusals_;
      return {Cause::too_coarse};
    }
    if constexpr (Base::has_invariants) {
      if (const Outcome outcome = this->keep_invariants(next, rates, interval.to); !outcome.ok()) {
        error = 0;
        if constexpr (by_newton) newton_.note_success(true);  // the Jacobian may be that of the end
        return refuse(outcome);
      }
    }
    if constexpr (by_newton) {
      // An old Jacobian would not show that growth has begun or ended.
      if (!looks_ahead)
        newton_.note_success(iterations > quick_newton || (guard_.has_just_looked() && !has_constant_jacobian()));
    }
    this->commit(next, rates, interval.length);
    refusals_ = 0;
    strain_ = larger(strain_ + (iterations > slow_fixed_point ? 1 : -1), 0);
    return {};
  }

  DISCRETUM_KERNEL Mask attempt_members(const Mask& going, const Interval<C>& interval, const Tolerances<R>& tolerances,
                                        C& error) {
    Fast frame(space_, form_, Base::weights(), y_, interval);
    Rates rates(space_);
    this->predict(rates, interval.length);
    Mask is_plain(true);
    if constexpr (by_newton) is_plain = newton_.prepare_members(space_, interval, this->present(), this->work);
    const Row<C, Form::rates> allowed = allowances(tolerances, magnitude(interval.length));
    const auto [converged, iterations, of_modes] = solve(frame, rates, allowed, tolerances.relative);
    State next = this->result(frame, rates);
    T poison(0);
    for (const T& each : next.value.value.item) poison += each - each;
    const PerRate weights = error_weights(rates, next, allowed, tolerances.relative, interval.length);
    error = estimate(rates, next, weights, interval, tolerances.relative, of_modes) + X::largest(poison);
    if constexpr (by_newton)
      is_plain =
          is_plain &&
          !(norm_of(newton_.filtered_noise(space_, y_), weights) > C(R(negligible_noise) * tolerances.relative)) &&
          !(going && converged && error <= C(1) &&
            may_hide_growth(rates, weights, interval, error, tolerances.relative));
    error = select(converged && is_plain, error, C(infinity<R>()));
    const Mask moves = going && error <= C(1);
    this->commit_members(moves, next, rates, interval.length);
    refusals_ = select(moves, C(0), C(refusals_ + C(1)));
    // Many refusals may be noise that has to be measured.
    return going && (!is_plain || refusals_ > C(most_refusals_in_lanes));
  }

  void adopt(const Mask& mask, const ControlledKernel& fresh, const C& time) {
    Base::adopt(mask, fresh, time);
    newton_ = fresh.newton_;
    widening_.forget(mask);
    refusals_ = select(mask, fresh.refusals_, refusals_);
  }

  [[nodiscard]] bool seems_stiff() const { return !by_newton && strain_ >= stiff_strain; }

  // Whether a step of the same length would save a factorisation.
  [[nodiscard]] bool keeps_factors() const
    requires by_newton
  {
    return newton_.keeps_factors();
  }

 protected:
  using Base::y_, Base::rates_;

 private:
  // The step is iterated to this share of the tolerance. Newton's last change overstates what is left.
  static constexpr float share = by_newton ? 0.03F : 0.01F;
  static constexpr float negligible_noise = 0.01F;  // of the tolerance
  static constexpr float quiet = 1e-3F;             // an error so far below the tolerance lets the steps grow freely
  // Beyond so many iterations a shorter step is cheaper.
  static constexpr int most_iterations = by_newton ? 12 : 40;
  // After more than these, a new Jacobian costs less than it saves. Factors on a large space cost more.
  static constexpr int quick_newton = X::is_extended ? 3 : 2;
  // A step that accuracy limits needs fewer iterations than this. A slow one adds 1 to the strain, and a failure 8.
  static constexpr int slow_fixed_point = 16;
  static constexpr int stiff_strain = 128;

  DISCRETUM_FUSED static bool has_constant_jacobian() {
    bool all = true;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED { all = all && Form::role(k).is_exact; });
    return all;
  }

  static constexpr int most_refusals_in_lanes = 12;

  struct Solved {
    typename Base::Mask converged;
    int iterations;
    C error;  // that the iteration has shown of the modes
  };

  DISCRETUM_KERNEL static R level_for(R relative) { return larger(R(share) * relative, Base::rounding_level()); }

  DISCRETUM_KERNEL Solved solve(Fast& frame, Rates& rates, const Row<C, Form::rates>& allowed, R relative) {
    const R level = level_for(relative);
    const C to_floor(R(share) / level);
    const ModeEstimate<C> modes(S, M::structure.second_order || M::structure.is_action() ? 2 : 1,
                                this->extrapolates(frame.interval.length));
    C late_change(0);
    int unwatched = 0;
    if constexpr (Base::has_drafts)
      unwatched = smaller(Pace<R>::unwatched_after(last_iterations_), larger(static_cast<int>(modes.iteration) - 1, 0));
    const auto [converged, iterations] = this->iterate(
        solver(), frame, rates, {level, Base::rounding_level(), by_newton}, most_iterations,
        typename Base::Scales::Allowances{allowed, to_floor}, [](const C& /*change*/) DISCRETUM_FUSED { return true; },
        unwatched,
        [&](int iteration, C change) DISCRETUM_FUSED {
          if constexpr (!by_newton)
            late_change = select(modes.iteration == C(static_cast<R>(iteration)), change, late_change);
        });
    if constexpr (Base::has_drafts) last_iterations_ = converged ? iterations : 0;
    return {converged, iterations,
            select(late_change > C(4 * level), C(modes.weight * C(R(share)) * late_change / C(level)), C(0))};
  }

  // The error of a step, relative to the tolerance.
  DISCRETUM_KERNEL C estimate(const Rates& rates, State& next, const PerRate& weights, const Interval<C>& interval,
                              R relative, [[maybe_unused]] C of_modes) {
    if constexpr (!Collocation<E>) {
      return embedded_error(rates, weights) / C(relative);
    } else if constexpr (by_newton) {
      const C error = filtered_error(rates, weights, interval, relative, next);
      if constexpr (S > 1) {
        if (!in_all_lanes(!(error <= C(1))))
          return select(error <= C(1), larger(error, C(forcing_error(rates, weights, interval) / C(relative))), error);
      }
      return error;
    } else {
      const C error = decay_error(rates, weights, interval, relative, level_for(relative));
      return select(of_modes > error, of_modes, error);
    }
  }

  DISCRETUM_KERNEL decltype(auto) solver() const {
    if constexpr (by_newton) {
      return (newton_);
    } else {
      return typename Base::FixedPoint{};
    }
  }

  Outcome refuse(Outcome outcome) {
    if constexpr (by_newton) newton_.note_failure(refusals_ >= 2);
    this->forget_noise();
    ++refusals_;
    strain_ = smaller(strain_ + 8, 2 * stiff_strain);
    return outcome;
  }

  // A long step multiplies the rounding errors of the rates by its length. So where standing still solves the equations
  // to rounding, that is the step. A smooth mode of an extended space has rates below the noise and still moves, so
  // there the last step must have moved nothing by more than rounding can.
  DISCRETUM_COLD bool stays_at_rest(Fast& frame) {
    const R of_noise = X::is_extended ? R(8 * epsilon<T>() / newton_.noise_over(frame.interval.length)) : R(1);
    if (is_tangent<T> || !newton_.is_noise(space_, y_, of_noise, [&](Cell cell, int k) { return rates_[cell][k]; }))
      return false;
    Rates still(space_);
    space_.each([&](Cell cell) { still[cell] = {}; });
    this->run_model(frame, still);
    if (!newton_.is_noise(space_, y_, 1, [&](Cell cell, int k) { return frame.output(cell, k); })) return false;
    // That bound is the Jacobian's, which may be old, and holds for the stiffest site.
    const auto rounds = this->rounds(newton_, frame.interval);
    if (!Base::Balance::is_rounding(rounds, still) || newton_.creeps(rounds)) return false;
    this->commit(State(y_), still, frame.interval.length);
    return true;
  }

  // The defect of the step's polynomial at its start.
  DISCRETUM_KERNEL PerRate first_defects(const Rates& rates, const Interval<C>& interval) {
    ++this->work.evaluations;
    return form_.function.at_point(space_, interval.from, start_of(rates));
  }

  // y, and the rates that the step's polynomial has there.
  DISCRETUM_KERNEL auto start_of(const Rates& rates) const {
    auto at = this->present();
    this->template each<Form::rates>([&](Cell cell, int k) DISCRETUM_FUSED {
      if (k < carried || !is_for_stiff_problems(tableau_of<E>))
        at[cell][carried + k] = newton_.at_start(rates[cell][k]);
    });
    return at;
  }

  // The Jacobian's diagonal shows most growth. Any other matters if nothing holds the steps back, and values that are
  // nearly at rest have a motion that the steps do not resolve.
  DISCRETUM_KERNEL Mask may_hide_growth(const Rates& rates, const PerRate& weights, const Interval<C>& interval,
                                        const C& error, R relative) {
    const Mask feeds = newton_.may_grow(interval.length, R(Guard::resolved));
    const Mask is_quiet = error < C(R(quiet));
    if (in_all_lanes(feeds || !is_quiet)) [[likely]]
      return feeds;
    return feeds || (is_quiet && has_hidden_motion(rates, weights, interval, relative / R(quiet)));
  }

  // A member that is looked at leaves its lane, and most stiff runs have some value at rest. So there all must be.
  DISCRETUM_COLD DISCRETUM_DEVICE Mask has_hidden_motion(typename Base::Scales::Handed rates, const PerRate& weights,
                                                         const Interval<C> interval, R at_rest) {
    const auto motion = [&](Cell cell, int k) { return scaling::relative(rates[cell][k][S - 1], weights[cell][k]); };
    Mask rests(true);
    PerRate of_resting = weights;
    if constexpr (InLanes<Number> || X::is_extended) {
      rests = this->template largest<carried>(motion) < C(at_rest);
    } else {
      rests = false;
      for (int k = 0; k < carried; ++k) {
        rests = rests || motion({}, k) < at_rest;
        if (!(motion({}, k) < at_rest)) of_resting.value[k] = T(0);
      }
    }
    if (in_all_lanes(!rests)) return rests;
    return rests && Guard::is_unresolved(space_, newton_, first_defects(rates, interval), of_resting);
  }

  // As an error, so that the controller steers by it.
  DISCRETUM_FUSED R error_of_growth(const Rates& rates, const PerRate& weights, const Interval<R>& interval, R error,
                                    R relative) {
    const R length = magnitude(interval.length);
    if (guard_.is_due(length) &&
        (guard_.longest() < infinity<R>() || may_hide_growth(rates, weights, interval, error, relative))) [[unlikely]]
      look_for_growth(rates, interval);
    return error_of_length(length);
  }

  [[nodiscard]] DISCRETUM_FUSED R error_of_length(R length) const {
    return guard_.longest() < infinity<R>() ? detail::whole_power(R(length / guard_.longest()), error_order) : R(0);
  }

  // Growth may begin within a step. The Jacobian at its end shows that, and serves the next step if this one stands.
  [[gnu::noinline]] R error_of_late_growth(typename Base::Scales::Handed rates, const State& next,
                                           const Interval<R> interval) {
    auto end = this->present();
    this->template each<Form::rates>([&](Cell cell, int k) {
      if (k < carried) end[cell][k] = next[cell].value[k];
      end[cell][carried + k] = rates[cell][k][S - 1];
    });
    newton_.note_success(true);
    newton_.linearise(space_, interval.to, end, this->work);
    if (!newton_.may_grow(interval.length, R(Guard::resolved)) || !newton_.prepare(space_, interval, end, this->work))
      return 0;
    look_for_growth(rates, interval);
    const R error = error_of_length(magnitude(interval.length));
    if (error > 1) newton_.note_success(true);
    return error;
  }

  DISCRETUM_COLD void look_for_growth(typename Base::Scales::Handed rates, const Interval<R> interval) {
    PerRate sizes(space_);
    this->template each<carried>([&](Cell cell, int k) {
      sizes[cell][k] = magnitude(T(y_[cell].value[k] * (1 / interval.length))) + magnitude(rates[cell][k][S - 1]);
    });
    guard_.look(space_, newton_, interval.length, newton_.false_growth(interval.length), first_defects(rates, interval),
                sizes);
  }

  // The absolute error that each rate may have.
  DISCRETUM_KERNEL static Row<C, Form::rates> allowances(const Tolerances<R>& tolerances, C length) {
    Row<C, Form::rates> allowed;
    const C frequency = C(1) / length;
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const RateRole role = Form::role(k);
      const auto through = [&](int j) -> C {
        return C(tolerances.absolute[Readable<carried_slots<M>>::get()[j]]) * frequency;
      };
      allowed[k] = role.driven >= 0 ? through(role.driven) : C(infinity<R>());
      if (!role.measured) allowed[k] = C(0);
      if (role.by_itself) allowed[k] = smaller(allowed[k], C(tolerances.absolute[role.own_slot]));
      if (role.driven_twice >= 0) allowed[k] = smaller(allowed[k], C(through(role.driven_twice) * frequency));
    });
    return allowed;
  }

  DISCRETUM_KERNEL PerRate error_weights(const Rates& rates, const State& next, const Row<C, Form::rates>& allowed,
                                         R relative, C length) const {
    PerRate weights(space_);
    const C per_length = C(R(0.5)) / magnitude(length);
    const C per_relative(1 / relative);
    this->template each<Form::rates>([&](Cell cell, int k) DISCRETUM_FUSED {
      const RateRole role = Form::role(k);
      const T end = role.driven >= 0 ? magnitude(next[cell].value[role.driven]) : T(0);
      // A velocity need not be better than its position can show. That ends the refusals that its own rounding would
      // cause.
      const T size = role.by_itself ? (magnitude(rates[cell][k][0]) + magnitude(rates[cell][k][S - 1])) * R(0.5) +
                                          end * C(C(32 * epsilon<T>()) * per_length * per_relative)
                                    : (magnitude(y_[cell].value[role.driven]) + end) * per_length;
      weights[cell][k] = scaling::weight(size, C(allowed[k] * per_relative + C(tiny<T>())));
    });
    return weights;
  }

  // The difference from the embedded method of a tableau, without what is stiff.
  DISCRETUM_DEVICE C embedded_error(const Rates& rates, const PerRate& weights) const {
    PerRate gaps(space_);
    this->template each<Form::rates>([&](Cell cell, int k) {
      gaps[cell][k] = T(0);
      repeat<S>([&](auto j) {
        constexpr Precise weight = Definition<E>::error[j];
        if (k < carried) gaps[cell][k] += static_cast<R>(weight) * rates[cell][k][j];
      });
    });
    if constexpr (by_newton) return filtered_norm(gaps, weights);
    return this->template largest<Form::rates>(
        [&](Cell cell, int k) { return scaling::relative(gaps[cell][k], weights[cell][k]); });
  }

  DISCRETUM_KERNEL C filtered_norm(const PerRate& gaps, const PerRate& weights) const {
    return norm_of(newton_.filtered(space_, gaps), weights);
  }

  template <class Spectrum>
  DISCRETUM_KERNEL C norm_of(const Spectrum& z, const PerRate& weights) const {
    return this->template largest<carried>([&](Cell cell, int k) DISCRETUM_FUSED {
      return scaling::relative(z[cell][k].re[0], weights[cell][k]) +
             scaling::relative(z[cell][k].im[0], weights[cell][k]);
    });
  }

  // The rates of the step at the nodes of its probe.
  DISCRETUM_KERNEL Rates at_probe(const Rates& rates) const {
    Rates between(space_);
    Fast::mix(space_, probe_weights<E, R>().values, rates, between);
    return between;
  }

  // One more iteration, at Lobatto's nodes, shows the defect of the polynomial where it is largest, and on both ends.
  DISCRETUM_KERNEL C decay_error(const Rates& rates, const PerRate& weights, const Interval<C>& interval, R relative,
                                 R noise) {
    const ProbeWeights<R, S>& probe = probe_weights<E, R>();
    Fast frame(space_, form_, probe.stages, y_, interval);
    const Rates between = at_probe(rates);
    this->run_model(frame, between);
    using Sizes = Lanes<scaling::Relative<V>, S>;
    Sizes coefficients(0);
    scaling::Relative<V> defect(0);
    PerRate gaps(space_);
    space_.each([&](Cell cell) DISCRETUM_FUSED {
      Row<L, Form::rates> defects;
      Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
        defects[k] = Form::improved(frame, cell, between[cell].item, k) - between[cell][k];
        if (!Form::role(k).measured) return;
        const L own = rates[cell][k].mixed(probe.legendre);
        const V weight(weights[cell][k]);
        repeat<L::parts, L::in_registers>([&](int p) DISCRETUM_FUSED {
          coefficients.part[p] = larger(scaling::relative(own.part[p], weight), coefficients.part[p]);
          defect = larger(scaling::relative(defects[k].part[p], weight), defect);
        });
      });
      frame.template total<Form::rates>(probe.stages.sum, defects.item, gaps[cell].item);
    });
    Row<C, S + 1> sizes;
    for (int k = 0; k < S; ++k) sizes[k] = space_.largest(coefficients[k]) / C(relative);
    sizes[S] = space_.largest(largest_lane(defect)) / C(relative);
    form_.gaps_in_rates(frame, gaps);
    const C gap = this->template largest<Form::rates>([&](Cell cell, int k) DISCRETUM_FUSED {
      return scaling::relative(gaps[cell][k], weights[cell][Form::role(k).measured ? k : k - Form::unknowns]);
    });
    return error_from_decay<S>(sizes, order_of<E>, C((gap / magnitude(interval.length) - C(2 * noise)) / C(relative)));
  }

  // The mean of the residual over the probe's nodes, without what is stiff.
  DISCRETUM_KERNEL C forcing_error(const Rates& rates, const PerRate& weights, const Interval<C>& interval) {
    const ProbeWeights<R, S>& probe = probe_weights<E, R>();
    Fast frame(space_, form_, probe.stages, y_, interval);
    this->run_model(frame, at_probe(rates));
    PerRate gaps(space_);
    space_.each([&](Cell cell) DISCRETUM_FUSED {
      frame.template total<Form::rates>(probe.stages.sum, &frame.output(cell, 0), gaps[cell].item);
    });
    return C(margin_of_forcing) * filtered_norm(gaps, weights) / magnitude(interval.length);
  }

  // The defect at the start of the step, through the matrix of each mode, so that what is stiff does not count (Hairer
  // and Wanner). After a refusal it is taken again from a start without its stiff part.
  DISCRETUM_KERNEL C filtered_error(const Rates& rates, const PerRate& weights, const Interval<C>& interval, R relative,
                                    [[maybe_unused]] State& next) {
    auto at = start_of(rates);
    const C sharpest = this->template largest<carried>(
        [&](Cell cell, int k) DISCRETUM_FUSED { return scaling::relative(at[cell][k], weights[cell][k]); });
    const C effective = smaller(C(C(relative) * magnitude(interval.length) / (sharpest + C(tiny<T>()))), C(1));
    const C tolerance = C(relative) * widening_.factor(larger(effective, C(relative)), S, order_of<E>);
    Mask is_known(false);
    C error(0);
    for (int round = 0;; ++round) {
      const auto modes = newton_.filtered(space_, form_.function.at_point(space_, interval.from, at));
      ++this->work.evaluations;
      typename Base::template Numbers<carried> first(space_);
      scaling::Relative<T> trend(0);
      scaling::Relative<T> of_modes(0);
      scaling::Relative<T> poison(0);
      this->template each<Form::rates>([&](Cell cell, int k) DISCRETUM_FUSED {
        // The move onto the invariants changes the algebraic unknowns, however short the step. They follow from the
        // rest.
        if (Base::has_invariants && k >= carried) return;
        const T& weight = weights[cell][k];
        const Complex<T> defect = newton_.first_mode(modes[cell][k], k);
        const scaling::Relative<T> size = scaling::relative(defect.re, weight) + scaling::relative(defect.im, weight);
        trend = larger(size, trend);
        poison += size - size;
        if (k < carried) first[cell][k] = defect.re;
        if (k < carried && S > 1)
          of_modes = larger(scaling::relative(newton_.error_of_modes(modes[cell][k]), weight), of_modes);
      });
      const C found =
          larger(C(space_.largest(trend) / tolerance), C(C(margin_of_modes) * space_.largest(of_modes) / C(relative))) +
          space_.largest(poison);
      error = select(is_known, error, found);
      is_known = is_known || error <= C(1) || refusals_ == Count(0);
      if (round == 1 || in_all_lanes(is_known)) {
        if constexpr (order_of<E> == 1) {
          space_.each([&](Cell cell) {
            for (T& each : first[cell].item) each = -interval.length / 2 * each;
            next[cell] = next[cell].plus(first[cell]);
          });
        }
        return error;
      }
      this->template each<carried>(
          [&](Cell cell, int j) { at[cell][j] = at[cell][j] - interval.length * first[cell][j]; });
    }
  }

  std::conditional_t<by_newton, SimplifiedNewton<Form, E>, Unused> newton_;
  std::conditional_t<by_newton && !InLanes<Number>, Guard, Unused> guard_{};
  Widening<C> widening_;
  Count refusals_ = Count(1);  // since the last step. The first step is treated like one after a refusal.
  int last_iterations_ = 0;
  int strain_ = 0;  // grows while the iteration, not the error, limits the steps
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
