// The iteration of an implicit step, in the form in which solver/evidence.hpp looks into it.
#pragma once

#include <discretum/method/collocation.hpp>
#include <discretum/solver/noise.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

// `Solver` turns the defects of an iterate into the next.
template <class Form, int S, class Solver>
class StageRounds {
  using X = typename Form::Space;
  using M = typename X::Model;
  using Cell = typename X::Cell;
  using T = typename X::Scalar;
  using R = BaseOf<T>;
  using V = PackFor<T, S>;
  using Fast = Frame<Form, V, S>;

 public:
  using Number = typename X::Number;
  using Stages = typename Fast::L;
  using Vector = typename Fast::Rates;
  static constexpr int channels = Form::rates;
  static constexpr bool has_groups = M::structure.on_tree;
  static constexpr bool may_jump = M::structure.may_jump || has_foreign<typename M::Externals>;

  const X& space;
  const Form& form;
  const Solver& solver;
  const typename Fast::Weights& weights;
  const typename Fast::State& start;
  Interval<TimeOf<X>> interval;
  Work& work;

  static constexpr bool is_judged(int k) { return Form::role(k).judged; }

  [[nodiscard]] DISCRETUM_DEVICE const X& room() const { return space; }

  template <class F>
  DISCRETUM_DEVICE void each(F f) const {
    space.each([&](Cell cell) {
      for (int k = 0; k < channels; ++k) f(cell, k);
    });
  }

  [[nodiscard]] int groups() const {
    if constexpr (has_groups) return static_cast<int>(space.cells());
    return 1;
  }

  template <class F>
  void each_in([[maybe_unused]] int group, F f) const {
    if constexpr (has_groups)
      f(static_cast<Cell>(group));
    else
      space.each(f);
  }

  [[nodiscard]] Number largest(const V& sizes) const { return space.largest(largest_lane(sizes)); }

  DISCRETUM_DEVICE void shake(Vector& z, int sample) const {
    shake<channels>(0, sample,
                    [&](Cell cell, int k, const T& factor) { z[cell][k] = z[cell][k] * Stages::all(factor); });
  }

  DISCRETUM_KERNEL void evaluate(Fast& frame, const Vector& z) const {
    form.template evaluate<false>(frame, z, weights);
    form.prepare_iterate(frame, z, weights);
    work.evaluations += S;
  }

  DISCRETUM_DEVICE void residual(const Vector& z, int sample, Vector& out) const { run(z, sample, false, out); }
  DISCRETUM_DEVICE void next(const Vector& z, int sample, Vector& out) const { run(z, sample, true, out); }

 private:
  // Calls f(cell, k, factor) for N values of each cell. Each site of a cell has a factor of its own.
  template <int N, class F>
  DISCRETUM_DEVICE void shake(int first, int sample, F f) const {
    typename X::template PerCell<Row<T, N>> factors(space);
    space.each([&](Cell cell) { factors[cell] = {}; });
    space.each_lane([&](Cell cell, int lane, std::size_t site) {
      for (int k = 0; k < N; ++k)
        X::set(factors[cell][k], lane, Number(evidence::Shake::factor<R>(site, first + k, sample)));
    });
    space.each([&](Cell cell) {
      for (int k = 0; k < N; ++k) f(cell, k, factors[cell][k]);
    });
  }

  DISCRETUM_COLD DISCRETUM_DEVICE void run(const Vector& z, int sample, bool solves, Vector& out) const {
    typename Fast::State y = start;
    if (sample > 0) {
      shake<Fast::carried>(channels, sample,
                           [&](Cell cell, int j, const T& factor) { y[cell].value[j] = y[cell].value[j] * factor; });
    }
    // Most noise shows without the cost of new constants.
    std::conditional_t<M::structure.on_tree, std::optional<X>, Unused> other{};
    const X* on = &space;
    if constexpr (M::structure.on_tree) on = sample > 1 ? &other.emplace(space.shaken(sample)) : on;
    Fast frame(*on, form, weights, y, interval);
    evaluate(frame, z);
    if (solves) {
      const auto corrections = solver.corrections(frame, z);
      each([&](Cell cell, int k) { out[cell][k] = solver.improved(corrections, frame, cell, z[cell].item, k); });
    } else {
      each([&](Cell cell, int k) {
        out[cell][k] = k < Form::unknowns ? Form::defect(frame, cell, z[cell].item, k) : Stages(R(0));
      });
    }
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
