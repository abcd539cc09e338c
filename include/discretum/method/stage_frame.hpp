// What stays the same while one implicit step is solved, and the memory of the Function at all its stages.
#pragma once

#include <discretum/embedding/stage_weights.hpp>
#include <discretum/method/draft.hpp>
#include <discretum/method/function.hpp>
#include <discretum/method/method.hpp>
#include <discretum/numeric/compensated.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// V is a pack of stages, or the number of one stage.
template <class Form, class V, int S>
struct Frame {
  using X = typename Form::Space;
  using Cell = typename X::Cell;
  using T = typename X::Scalar;
  using R = BaseOf<T>;
  using L = Lanes<V, S>;
  using Weights = StageWeights<R, S>;
  using Memory = typename Form::Function::template Memory<V, S>;
  static constexpr int stages = S;
  static constexpr int carried = X::Model::structure.carried;
  using State = typename X::template PerCell<CompensatedSum<T, carried>>;
  using Rates = typename X::template PerCell<Row<L, Form::rates>>;
  // Loops over the unknowns of a small system are unrolled, so that it lives in registers.
  static constexpr bool unrolled = L::in_registers && L::parts * carried <= 12;
  static constexpr bool lies_in_memory = !unrolled || X::is_extended;

  const X& space;
  const Weights& weights;
  const State& start;
  Interval<TimeOf<X>> interval;
  L gain;  // H b
  typename X::template PerCell<Memory> memory;

  DISCRETUM_KERNEL Frame(const X& on, const Form& form, const Weights& with, const State& from,
                         const Interval<TimeOf<X>>& over)
      : space(on),
        weights(with),
        start(from),
        interval(over),
        gain(L::all(over.length) * L::load(weights.gain)),
        memory(on) {
    static_assert(FunctionOfStages<typename Form::Function, Frame>);
    if constexpr (Form::has_terms) {
      // They are read only once the Function has run, but g++ cannot always tell, and warns.
      space.each([&](Cell cell) DISCRETUM_FUSED {
        each<Form::unknowns>([&](int k) DISCRETUM_FUSED { Form::terms(*this, cell, k) = L::all(T(0)); });
      });
    }
    form.function.begin(*this);
  }

  template <int N, class Body>
  DISCRETUM_KERNEL static void each(Body body) {
    repeat<N, unrolled>(body);
  }

  // The same for a product with a matrix. A processor seldom foresees the end of such a loop.
  template <int N, class Body>
  DISCRETUM_KERNEL static void each_product(Body body) {
    if constexpr (Batch<V> && !unrolled) {
#pragma GCC unroll 3
      for (int k = 0; k < N; ++k) body(k);
    } else {
      each<N>(body);
    }
  }

  template <class Times>
  [[nodiscard]] DISCRETUM_KERNEL Times times() const {
    const Times fraction = Times::load(weights.time);
    return (Times::all(R(1)) - fraction) * Times::all(interval.from) + fraction * Times::all(interval.to);
  }

  DISCRETUM_KERNEL const T& y(Cell cell, int k) const { return start[cell].value[k]; }
  DISCRETUM_KERNEL L& input(Cell cell, int k) { return memory[cell].slots[Form::Function::first_input + k]; }
  DISCRETUM_KERNEL L& output(Cell cell, int k) { return memory[cell].slots[Form::Function::first_output + k]; }

  // Sets N inputs, from `slot` on, to the carried values from `first` on, plus the mixed gains of the rates.
  template <int N, class Matrix>
  DISCRETUM_KERNEL void place(Cell cell, int slot, int first, const Matrix& matrix, const L* rates) {
    each_product<N>([&](int k) DISCRETUM_FUSED {
      if constexpr (std::same_as<Matrix, Mixer<R, S>>)
        input(cell, slot + k) = (gain * rates[k]).mixed(matrix, L::all(y(cell, first + k)));
      else
        input(cell, slot + k) = matrix(rates[k], L::all(y(cell, first + k)));
    });
  }

  // W x for all rates, where the rounding of W does not matter.
  template <class Matrix>
  DISCRETUM_KERNEL static void mix(const X& space, const Matrix& matrix, const Rates& x, Rates& out) {
    const auto all = [&](auto product) DISCRETUM_FUSED {
      space.each([&](Cell cell) DISCRETUM_FUSED {
        each_product<Form::rates>([&](int k) DISCRETUM_FUSED { out[cell][k] = product(x[cell][k]); });
      });
    };
    if constexpr (CanDraft<L> && lies_in_memory) {
      const Draft<L, true> draft(matrix, L(1));
      all([&](const L& rate) DISCRETUM_FUSED { return draft(rate, L(-0.0)); });
    } else {
      all([&](const L& rate) DISCRETUM_FUSED { return rate.mixed(matrix); });
    }
  }

  // For each of N rates, the sum over the stages of weight * H b * rate. The gain is rounded as in `place`. A large
  // system takes as many sums at once as a batch has lanes.
  template <int N>
  DISCRETUM_KERNEL void total(const typename Weights::Column& weight, const L* rates, T* out) const {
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

}  // namespace discretum::detail::inline DISCRETUM_TARGET
