// One implicit step. The stages sit in SIMD lanes, so one pass over the model serves them all, and a fixed-point
// iteration solves for them. Where that does not contract, Newton's method solves the same equations.
#pragma once

#include <discretum/numeric/compensated.hpp>
#include <discretum/scheme/contraction.hpp>
#include <discretum/scheme/stage_equations.hpp>

namespace discretum::detail {

// Without `Iterates`, it is Newton's method from the start: the kernel for stiff problems.
template <class Form, int S, bool Iterates>
class ImplicitKernel {
  using System = typename Form::System;
  using M = typename System::Model;
  using T = typename System::Scalar;
  using V = PackFor<T, S>;
  using L = Lanes<V, S>;
  using Fast = Frame<System, V, S>;
  using Rates = Row<L, Form::rates>;
  using Unknowns = Row<T, Form::unknowns * S>;
  static constexpr bool solves_for_velocities = Form::unknowns < Form::rates;

 public:
  ImplicitKernel(const StageWeights<T, S>& weights, const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : system_(constants, start), weights_(&weights), y_{System::carried(start)}, before_(y_.value) {
    for (int k = 0; k < Form::rates; ++k) {
      rates_[k] = L::all(solves_for_velocities && k < Form::unknowns ? start.values[Form::unknowns + k] : T(0));
    }
  }

  [[gnu::noinline]] Outcome step(const Interval<T>& interval) {
    Fast frame(system_, *weights_, y_.value, interval);
    if constexpr (Iterates) {
      if (newton_steps_ > 0) {
        --newton_steps_;
      } else {
        Rates rates;
        if (iterate(frame, rates, interval) && accept(frame, rates).ok()) [[likely]] {
          newton_patience_ = 0;
          return {};
        }
        // Each failure in a row doubles the number of steps for which the iteration is not tried.
        newton_steps_ = newton_patience_;
        newton_patience_ = newton_patience_ < 64 ? 2 * newton_patience_ + 1 : newton_patience_;
      }
    }
    return newton_step(interval);
  }

  Outcome read(PointOf<M, T>& point) const {
    for (int k = 0; solves_for_velocities && k < Form::unknowns; ++k)
      point.values[Form::unknowns + k] = rates_[k][S - 1];
    return system_.complete(y_.value, point);
  }

  // The values at a stage of the last step, which covered `interval`.
  Outcome read_stage(int stage, const Interval<T>& interval, PointOf<M, T>& point) const {
    Fast frame(system_, *weights_, before_, interval);
    Form::template evaluate<true>(frame, rates_.item);
    constexpr int placed = solves_for_velocities ? M::structure.state_size : System::size;
    for (int k = 0; k < placed; ++k) point.values[k] = frame.memory[1 + k][stage];
    if constexpr (solves_for_velocities) return {};
    return system_.complete(System::carried(point), point);
  }

 private:
  static constexpr int most_sweeps = 100;
  static constexpr int most_stalls = 4;

  // Turns the change of a rate into a relative change of the value that it drives.
  DISCRETUM_FUSED void set_gauges(const Fast& frame, const Rates& rates, Rates& gauges) const {
    const T frequency = 1 / magnitude(frame.length);
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const V floor(magnitude(y_.value[Form::driven(k)]) * frequency + tiny<T>);
      gauges[k] = L::from_parts([&](int p) DISCRETUM_FUSED { return V(1) / (floor + magnitude(rates[k].part[p])); });
    });
  }

  // Replaces the rates by the next iterate, and returns the largest relative change. A NaN may go unseen here, but not
  // in `accept`.
  DISCRETUM_FUSED T sweep(Fast& frame, Rates& rates, const Rates& gauges) const {
    Form::template evaluate<false>(frame, rates.item);
    system_.program.template run<Phase::late>(frame.memory);
    V largest(0);
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const L next = Form::improved(frame, rates.item, k);
      const L change = (next - rates[k]) * gauges[k];
      repeat<L::parts, L::in_registers>([&](int p)
                                            DISCRETUM_FUSED { largest = larger(magnitude(change.part[p]), largest); });
      rates[k] = next;
    });
    return fold_lanes(largest, [](const V& a, const V& b) DISCRETUM_FUSED { return larger(a, b); });
  }

  DISCRETUM_FUSED bool iterate(Fast& frame, Rates& rates, const Interval<T>& interval) {
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED { rates[k] = rates_[k].mixed(weights_->ahead); });
    Rates gauges;
    Contraction<T> contraction;
    bool gauged = false;
    for (int sweeps = 0, stalls = 0; sweeps < most_sweeps; ++sweeps) {
      if (!gauged) set_gauges(frame, rates, gauges);
      const T change = sweep(frame, rates, gauges);

      // A value that starts from nothing, as a body at rest does, gets its scale only as the iteration reaches it.
      gauged = change <= 2;
      if (!gauged && sweeps < 4 + Form::rates) continue;
      const auto verdict = contraction.judge(change);
      if (verdict == Contraction<T>::Verdict::converged) return true;
      if (verdict == Contraction<T>::Verdict::stalled) [[unlikely]] {
        if (is_rounding(change, rates, interval)) return true;
        if (++stalls > most_stalls) return false;
      }
    }
    return false;
  }

  // Whether the iteration stalled on the rounding errors of the model itself, which cancellation can make large. That
  // is costly to work out, so a level once found is trusted for a while.
  [[gnu::noinline]] bool is_rounding(T change, const Rates rates, const Interval<T>& interval) {
    trusted_noise_ *= T(0.99);
    if (change <= trusted_noise_) return true;

    const auto equations = [&](const Dual<T>* z, Dual<T>* r) { residuals(interval, z, r, nullptr); };
    Unknowns z;
    for (int i = 0; i < Form::unknowns * S; ++i) z[i] = rates[i / S][i % S];
    if (!judge_solution(ResidualRef<T>(&equations), z).ok()) return false;
    trusted_noise_ = 4 * (change < 1024 * epsilon<T> ? change : 1024 * epsilon<T>);
    return true;
  }

  DISCRETUM_FUSED Outcome accept(const Fast& frame, const Rates& rates) {
    Row<T, System::size> increment;
    Form::increment(frame, rates.item, increment.item);
    const CompensatedSum<T, System::size> next = y_.plus(increment);
    if (!all_finite(next.value)) [[unlikely]]
      return blame(next.value);
    before_ = y_.value;
    y_ = next;
    rates_ = rates;
    return {};
  }

  // The stage equations on dual numbers. `solved`, if given, receives all rates that go with z.
  [[gnu::noinline]] void residuals(const Interval<T>& interval, const Dual<T>* z, Dual<T>* r, Rates* solved) const {
    Frame<System, Dual<T>, S> frame(system_, *weights_, y_.value, interval);
    Row<Lanes<Dual<T>, S>, Form::unknowns> rates;
    for (int i = 0; i < Form::unknowns * S; ++i) rates[i / S].part[i % S] = z[i];
    Form::template evaluate<false>(frame, rates.item);
    for (int k = 0; k < Form::unknowns; ++k) {
      const Lanes<Dual<T>, S> residual = Form::residual(frame, rates.item, k);
      for (int i = 0; i < S; ++i) r[k * S + i] = residual[i];
      if constexpr (solves_for_velocities) {
        for (int i = 0; solved != nullptr && i < S; ++i) (*solved)[Form::unknowns + k].set(i, frame.output(k)[i].value);
      }
    }
  }

  // Starts with all stages on the start of the step: an extrapolated guess can lead a stiff problem to a false root.
  [[gnu::noinline]] Outcome newton_step(const Interval<T>& interval) {
    Unknowns z{};
    for (int i = 0; solves_for_velocities && i < Form::unknowns * S; ++i) z[i] = rates_[i / S][S - 1];
    const auto equations = [&](const Dual<T>* at, Dual<T>* r) { residuals(interval, at, r, nullptr); };
    const Outcome outcome = solve_by_newton(ResidualRef<T>(&equations), z);
    if (!outcome.ok()) return {outcome.cause, outcome.culprit / S};
    Rates rates = rates_;
    for (int i = 0; i < Form::unknowns * S; ++i) rates[i / S].set(i % S, z[i]);
    if constexpr (solves_for_velocities) {
      const auto with_forces = [&](const Dual<T>* at, Dual<T>* r) { residuals(interval, at, r, &rates); };
      static_cast<void>(judge_solution(ResidualRef<T>(&with_forces), z));
    }
    return accept(Fast(system_, *weights_, y_.value, interval), rates);
  }

  Rates rates_;  // of the last step
  System system_;
  const StageWeights<T, S>* weights_;
  CompensatedSum<T, System::size> y_;
  Row<T, System::size> before_;
  T trusted_noise_ = 0;
  int newton_steps_ = 0;
  int newton_patience_ = 0;
};

}  // namespace discretum::detail
