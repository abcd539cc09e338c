// The equations of one implicit step come in several forms. Each is written once for any pack, so that an iteration
// runs it on SIMD lanes and Newton's method on dual numbers.
//
// The iterate is a list of rates, each with one value per stage. A form has
//   rates, unknowns           how many rates there are, and how many of them, the first, determine the others;
//   role(k)                   what rate k is;
//   evaluate(frame, rates)    runs the program at the stages that the rates imply;
//   residual(frame, ..., k)   equation k, after `evaluate`; for a rate that is no unknown, its value;
//   sweep(frame, rates)       as `evaluate`, and prepares the next iterate;
//   improved(frame, ..., k)   rate k of that iterate;
//   increment(...)            what the step adds to the carried values.
#pragma once

#include <discretum/embedding/stage_weights.hpp>
#include <discretum/model/completion.hpp>
#include <discretum/scheme/kernel.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

struct RateRole {
  int driven = -1;         // the carried value that it moves
  int own_slot = -1;       // where a point holds its value
  bool judged = true;      // its change counts for convergence
  bool smooth = true;      // it can be extrapolated
  bool measured = true;    // its error counts for the tolerance
  bool by_itself = false;  // its error is relative to its own value, not to the one that it moves
  int driven_twice = -1;   // the carried value that it moves through another
};

// What stays the same while one step is solved, and the program's memory.
template <class Form, class V, int S>
struct Frame {
  using T = typename Form::Scalar;
  using R = BaseOf<T>;
  using L = Lanes<V, S>;
  using Weights = StageWeights<R, S>;
  static constexpr int carried = Form::Model::structure.carried;
  // Loops over the unknowns of a small system are unrolled, so that it lives in registers.
  static constexpr bool unrolled = L::in_registers && L::parts * carried <= 12;

  const Weights& weights;
  const Row<T, carried>& y;
  R length;
  L gain;  // H b
  Row<L, Form::Program::memory_size> memory;
  typename Form::Program::template Anchors<V, S> anchors;

  DISCRETUM_FUSED Frame(const Form& form, const Weights& with, const Row<T, carried>& from, const Interval<R>& interval)
      : weights(with), y(from), length(interval.length), gain(L::all(length) * L::load(weights.gain)) {
    const L fraction = L::load(weights.time);
    memory[0] = (L::all(R(1)) - fraction) * L::all(interval.from) + fraction * L::all(interval.to);
    form.program.template run<Phase::step>(memory);
  }

  template <int N, class Body>
  DISCRETUM_FUSED static void each(Body body) {
    repeat<N, unrolled>(body);
  }

  // Sets N inputs, from `slot` on, to the carried values from `first` on, plus the mixed gains of the rates.
  template <int N>
  DISCRETUM_FUSED void place(int slot, int first, const Mixer<R, S>& matrix, const L* rates) {
    each<N>([&](int k)
                DISCRETUM_FUSED { memory[1 + slot + k] = (gain * rates[k]).mixed(matrix, L::all(y[first + k])); });
  }

  DISCRETUM_FUSED L& output(int k) { return memory[Form::Program::first_output + k]; }
  DISCRETUM_FUSED const L& output(int k) const { return memory[Form::Program::first_output + k]; }

  // For each of N rates, the sum over the stages of weight * H b * rate. The gain is rounded as in `place`. A large
  // system takes as many sums at once as a batch has lanes.
  template <int N>
  DISCRETUM_FUSED void total(const typename Weights::Column& weight, const L* rates, T* out) const {
    const auto terms = [&](int k) DISCRETUM_FUSED { return L::load(weight) * (gain * rates[k]); };
    constexpr int batched = Batch<V> && !unrolled ? N - N % L::width : 0;
    if constexpr (batched > 0) {
      for (int first = 0; first < batched; first += L::width) {
        Row<V, L::width> sums;
        repeat<L::width>([&](int k) DISCRETUM_FUSED { sums[k] = terms(first + k).sum_of_parts(); });
        detail::store_pack(detail::lane_totals(sums.item, Indices<L::width>{}), out + first);
      }
    }
    each<N - batched>([&](int k) DISCRETUM_FUSED { out[batched + k] = terms(batched + k).total(); });
  }
};

// What most forms share.
template <class M, Real T, Request (*Build)(Derivation)>
struct StageForm {
  using Model = M;
  using Scalar = T;
  using Program = ProgramOf<M, Build, T>;
  static constexpr bool has_jacobian = false;

  Program program;

  explicit StageForm(const ConstantsOf<M, T>& constants) : program(constants) {}

  // Turns the integrals of the rates' defects into errors of measured rates, times the length of the step.
  template <class F, class Gaps>
  DISCRETUM_FUSED void gaps_in_rates(F& /*frame*/, Gaps& /*gaps*/) const {}

  // The input that holds a carried value at the stages.
  static constexpr int input_of(int carried) { return carried; }

  template <class F>
  DISCRETUM_FUSED static void increment(const F& frame, const typename F::L* rate, T* out) {
    frame.template total<F::carried>(frame.weights.sum, rate, out);
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
