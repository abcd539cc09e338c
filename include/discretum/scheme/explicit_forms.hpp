// The stage equations of models whose rates are given by formulas.
#pragma once

#include <discretum/scheme/stage_frame.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Each rate is an output of the program.
template <class Self, class M, Real T, Request (*Build)(Derivation)>
struct FixedPointForm : StageForm<M, T, Build> {
  template <class F>
  DISCRETUM_FUSED void sweep(F& frame, const typename F::L* rate) const {
    static_cast<const Self&>(*this).template evaluate<false>(frame, rate);
  }

  template <class F>
  DISCRETUM_FUSED static typename F::L improved(const F& frame, const typename F::L* /*rate*/, int k) {
    return frame.output(k);
  }

  template <class F>
  static typename F::L residual(const F& frame, const typename F::L* rate, int k) {
    return rate[k] - frame.output(k);
  }

 private:
  friend Self;
  explicit FixedPointForm(const ConstantsOf<M, T>& constants) : StageForm<M, T, Build>(constants) {}
};

// y' = f(t, y). The rates are f at the stages. The momenta of a Hamiltonian take the conjugate weights.
template <class M, Real T>
struct FirstOrderForm : FixedPointForm<FirstOrderForm<M, T>, M, T, all_slopes> {
  static constexpr int rates = M::structure.carried;
  static constexpr int unknowns = rates;

  explicit FirstOrderForm(const ConstantsOf<M, T>& constants) : FirstOrderForm::FixedPointForm(constants) {}

  static constexpr RateRole role(int k) { return {.driven = k}; }

  // `Whole` asks for all carried values at the stages, even those that the program does not read.
  template <bool Whole, class F>
  DISCRETUM_FUSED void evaluate(F& frame, const typename F::L* rate) const {
    constexpr int positions = M::structure.form == Form::hamiltonian ? rates / 2 : rates;
    frame.template place<positions>(0, 0, frame.weights.position, rate);
    frame.template place<rates - positions>(positions, positions, frame.weights.momentum, rate + positions);
    this->program.sweep(frame.memory, frame.anchors);
  }
};

// q'' = f(t, q, q'). The rates are the accelerations. One sweep reaches the positions, so it does the work of two.
template <class M, Real T>
struct SecondOrderForm : FixedPointForm<SecondOrderForm<M, T>, M, T, kick_slopes> {
  static constexpr int rates = M::structure.carried / 2;
  static constexpr int unknowns = rates;

  explicit SecondOrderForm(const ConstantsOf<M, T>& constants) : SecondOrderForm::FixedPointForm(constants) {}

  static constexpr RateRole role(int k) { return {.driven = rates + k, .driven_twice = k}; }

  template <bool Whole, class F>
  DISCRETUM_FUSED void evaluate(F& frame, const typename F::L* rate) const {
    using L = typename F::L;
    F::template each<rates>([&](int k) DISCRETUM_FUSED {
      const L coasting = L::load(frame.weights.time) * L::all(frame.y[rates + k]);
      const L mean_velocity = (frame.gain * rate[k]).mixed(frame.weights.twice, coasting);
      frame.memory[1 + k] = L::all(frame.y[k]) + L::all(frame.length) * mean_velocity;
    });
    if constexpr (Whole || M::structure.reads_velocity)
      frame.template place<rates>(rates, rates, frame.weights.momentum, rate);
    this->program.sweep(frame.memory, frame.anchors);
  }

  template <class F>
  DISCRETUM_FUSED static void increment(const F& frame, const typename F::L* rate, T* out) {
    frame.template total<rates>(frame.weights.drift, rate, out);
    frame.template total<rates>(frame.weights.sum, rate, out + rates);
    F::template each<rates>([&](int k) DISCRETUM_FUSED { out[k] = frame.length * (frame.y[rates + k] + out[k]); });
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
