// The equations of one implicit step, in three forms. Each is written once for any pack, so that the fixed-point
// iteration runs it on SIMD lanes and Newton's method on dual numbers.
//
// The iterate is a list of rates, each with one value per stage. A form has
//   rates, unknowns           how many rates there are, and how many of them, the first, Newton's method solves for;
//   driven(k)                 the carried value that rate k moves;
//   evaluate(frame, ...)      runs the program at the stages that the rates imply;
//   improved(frame, ..., k)   rate k of the next iterate;
//   residual(frame, ..., k)   equation k;
//   increment(...)            what the step adds to the carried values.
#pragma once

#include <discretum/embedding/stage_weights.hpp>
#include <discretum/scheme/interval.hpp>
#include <discretum/scheme/systems.hpp>

namespace discretum::detail {

// What stays the same while one step is solved, and the program's memory.
template <class System, class V, int S>
struct Frame {
  using T = typename System::Scalar;
  using L = Lanes<V, S>;
  // Loops over the unknowns of a small system are unrolled, so that it lives in registers.
  static constexpr bool unrolled = L::in_registers && L::parts * System::size <= 12;

  const System& system;
  const StageWeights<T, S>& weights;
  const Row<T, System::size>& y;
  T length;
  L gain;  // H b
  Row<L, System::Program::memory_size> memory;

  DISCRETUM_FUSED Frame(const System& of, const StageWeights<T, S>& with, const Row<T, System::size>& from,
                        const Interval<T>& interval)
      : system(of), weights(with), y(from), length(interval.length), gain(L::all(length) * L::load(weights.gain)) {
    const L fraction = L::load(weights.time);
    memory[0] = (L::all(T(1)) - fraction) * L::all(interval.from) + fraction * L::all(interval.to);
    system.program.template run<Phase::step>(memory);
  }

  template <int N, class Body>
  DISCRETUM_FUSED static void each(Body body) {
    repeat<N, unrolled>(body);
  }

  // Sets N slots of the state, from `slot` on, to the carried values from `first` on, plus the mixed gains of the
  // rates.
  template <int N>
  DISCRETUM_FUSED void place(int slot, int first, const typename StageWeights<T, S>::Matrix& matrix, const L* rates) {
    each<N>([&](int k)
                DISCRETUM_FUSED { memory[1 + slot + k] = L::all(y[first + k]) + (gain * rates[k]).mixed(matrix); });
  }

  DISCRETUM_FUSED const L& output(int k) const { return memory[System::Program::first_output + k]; }

  // The sum over the stages of weight * H b * rate. The gain is rounded as in `place`.
  DISCRETUM_FUSED T total(const typename StageWeights<T, S>::Column& weight, const L& rate) const {
    return (L::load(weight) * (gain * rate)).total();
  }
};

// y' = f(t, y). The rates are f at the stages.
template <class Of>
struct FirstOrderForm {
  using System = Of;
  static constexpr int rates = System::size;
  static constexpr int unknowns = rates;

  static constexpr int driven(int k) { return k; }

  template <bool Whole, class F>
  DISCRETUM_FUSED static void evaluate(F& frame, const typename F::L* rate) {
    frame.template place<rates>(0, 0, frame.weights.position, rate);
    frame.system.program.template run<Phase::sweep>(frame.memory);
  }

  template <class F>
  DISCRETUM_FUSED static typename F::L improved(const F& frame, const typename F::L* /*rate*/, int k) {
    return frame.memory[1 + derivative_slots<typename System::Model, rates>[k]];
  }

  template <class F>
  static typename F::L residual(const F& frame, const typename F::L* rate, int k) {
    return rate[k] - improved(frame, rate, k);
  }

  template <class F>
  DISCRETUM_FUSED static void increment(const F& frame, const typename F::L* rate, typename F::T* out) {
    F::template each<rates>([&](int k) DISCRETUM_FUSED { out[k] = frame.total(frame.weights.sum, rate[k]); });
  }
};

// q'' = f(t, q, q'). The rates are the accelerations. One sweep reaches the positions, so it does the work of two.
template <class Of>
struct SecondOrderForm {
  using System = Of;
  static constexpr int rates = System::size / 2;
  static constexpr int unknowns = rates;

  static constexpr int driven(int k) { return rates + k; }

  // `Whole` asks for the velocities even if the program does not read them.
  template <bool Whole, class F>
  DISCRETUM_FUSED static void evaluate(F& frame, const typename F::L* rate) {
    using L = typename F::L;
    F::template each<rates>([&](int k) DISCRETUM_FUSED {
      const L mean_velocity =
          L::load(frame.weights.time) * L::all(frame.y[rates + k]) + (frame.gain * rate[k]).mixed(frame.weights.twice);
      frame.memory[1 + k] = L::all(frame.y[k]) + L::all(frame.length) * mean_velocity;
    });
    if constexpr (Whole || System::Model::structure.reads_velocity) {
      frame.template place<rates>(rates, rates, frame.weights.momentum, rate);
    }
    frame.system.program.template run<Phase::sweep>(frame.memory);
  }

  template <class F>
  DISCRETUM_FUSED static typename F::L improved(const F& frame, const typename F::L* /*rate*/, int k) {
    return frame.output(k);
  }

  template <class F>
  static typename F::L residual(const F& frame, const typename F::L* rate, int k) {
    return rate[k] - frame.output(k);
  }

  template <class F>
  DISCRETUM_FUSED static void increment(const F& frame, const typename F::L* rate, typename F::T* out) {
    F::template each<rates>([&](int k) DISCRETUM_FUSED {
      out[k] = frame.length * (frame.y[rates + k] + frame.total(frame.weights.drift, rate[k]));
      out[rates + k] = frame.total(frame.weights.sum, rate[k]);
    });
  }
};

// Any action. The rates are the velocities V, then the forces F. At each stage i,
//   Q_i = q + H sum_j a_ij V_j,   F_i = dL/dq(t_i, Q_i, V_i),   dL/dv(t_i, Q_i, V_i) = p + H sum_j â_ij F_j.
// A sweep takes one Newton step for V on the last of these, with the mass matrix solved in the lanes.
template <class Of>
struct CanonicalForm {
  using System = Of;
  static constexpr int rates = System::size;
  static constexpr int unknowns = rates / 2;

  static constexpr int driven(int k) { return k; }

  template <bool Whole, class F>
  DISCRETUM_FUSED static void evaluate(F& frame, const typename F::L* rate) {
    frame.template place<n>(0, 0, frame.weights.position, rate);
    F::template each<n>([&](int k) DISCRETUM_FUSED { frame.memory[1 + n + k] = rate[k]; });
    frame.system.program.template run<Phase::sweep>(frame.memory);
    frame.template place<n>(2 * n, n, frame.weights.momentum, &frame.output(0));
  }

  template <class F>
  DISCRETUM_FUSED static typename F::L improved(const F& frame, const typename F::L* rate, int k) {
    return k < n ? rate[k] + frame.output(2 * n + k) : frame.output(k - n);
  }

  template <class F>
  static typename F::L residual(const F& frame, const typename F::L* /*rate*/, int k) {
    return frame.output(n + k) - frame.memory[1 + 2 * n + k];
  }

  template <class F>
  DISCRETUM_FUSED static void increment(const F& frame, const typename F::L* rate, typename F::T* out) {
    FirstOrderForm<System>::increment(frame, rate, out);
  }

 private:
  static constexpr int n = unknowns;
};

}  // namespace discretum::detail
