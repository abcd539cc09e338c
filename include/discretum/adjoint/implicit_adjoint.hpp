// The transpose of an implicit step. It differentiates the step's equations, not their iteration.
#pragma once

#include <discretum/adjoint/invariant_adjoint.hpp>
#include <discretum/adjoint/projection_adjoint.hpp>
#include <discretum/adjoint/transposed_solver.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Embedding E, Wanted W>
class ImplicitAdjoint {
  using M = NaturalOf<Flow>;
  using R = BaseOf<T>;
  using StepForm = FormFor<typename Layout<Flow, T>::Space, E>;
  using Equations = TransposedStages<Flow, T, E, W>;
  static constexpr int S = stages_of<E>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int channels = Equations::channels;
  static constexpr bool constrained = Flow::structure.constraints > 0;
  static constexpr bool has_invariants = Flow::structure.invariants > 0;
  static constexpr int of_end = constrained ? 3 * n : has_invariants ? M::structure.state_size : 0;

 public:
  using L = typename Equations::L;

  // The end of a constrained step follows its stages.
  static constexpr int channels_of_step = channels + of_end;

  [[gnu::noinline]] static Outcome record(const ConsistentPoint<M, T>& start, Record<R, L>& record,
                                          [[maybe_unused]] int row, PointOf<M, T>* end) {
    const std::size_t size = Extent<M>(start.constants).of(channels_of_step);
    record.values.resize(record.steps.size() * size);
    const auto kernel = std::make_unique<StageRecorder<StepForm, E>>(start.constants, start.point);
    L* values = record.values.data();
    for (const Interval<R>& step : record.steps) {
      Row<T, constrained ? n : 0> impulse{};
      Outcome outcome = kernel->step(step, values, impulse.item);
      if constexpr (constrained) {
        PointOf<M, T> point{{step.to}, {}};
        kernel->unload(point);
        if (outcome.ok()) outcome = Consistency<Flow, T>(start.constants)(point);
        for (int j = 0; j < 3 * n; ++j) values[channels + j] = L::all(j < 2 * n ? point.values[j] : impulse[j - 2 * n]);
      }
      if constexpr (has_invariants) {
        for (int j = 0; j < of_end; ++j) values[channels + j] = L::all(kernel->arrival_.values[j]);
      }
      if (!outcome.ok()) return outcome;
      values += size;
    }
    if constexpr (Definition<E>::block > 1) {
      if (end != nullptr && row < S) kernel->unload_stage(row, record.steps.back(), *end);
    }
    if (end != nullptr && row == S) kernel->unload(*end);
    return {};
  }

  template <class F>
  static void each_node(const Extent<M>& extent, const Record<R, L>& record, std::size_t k, F f) {
    f(Equations::times_of(record.steps[k]), &record.values[k * extent.of(channels_of_step)], gain(record.steps[k], S));
  }

  template <class Integrals>
  static void back(const ConstantsOf<M, T>& constants, const Record<R, L>& record, int row,
                   Visit<M, T, Integrals>& visit) {
    std::make_unique<Walk<Integrals>>(constants, visit)->run(record, row);
  }

 private:
  DISCRETUM_FUSED static L gain(const Interval<R>& step, int row) {
    return L::all(step.length) * L::load(Equations::weights().rows[0][row]);
  }

  template <class Integrals>
  class Walk {
    using Source = Integrand<Flow, W, Integrals, L>;

   public:
    Walk(const ConstantsOf<M, T>& constants, Visit<M, T, Integrals>& visit)
        : extent_(constants),
          visit_(visit),
          solver_(constants),
          integrand_(constants, visit.integrals),
          source_(extent_),
          project_(constants) {}

    [[gnu::noinline]] void run(const Record<R, L>& record, int row) {
      for (std::size_t k = record.steps.size(); k-- > 0; row = S) {
        const Interval<R>& step = record.steps[k];
        const L* const values = &record.values[k * extent_.of(channels_of_step)];
        if constexpr (of_end > 0) {
          Row<T, of_end> end;
          for (int j = 0; j < of_end; ++j) end[j] = values[channels + j][0];
          if (row == S) visit_.note(T(step.to), project_(step.to, end.item, visit_.bar), T(0));
        }
        source_.clear();
        integrand_(Equations::times_of(step), values, gain(step, row), source_.data(), visit_);
        solver_.equations.begin(step, row, values, visit_.bar.carried.data(),
                                Source::exists ? source_.data() : nullptr);
        solver_.equations.finish(solver_.solve(step, values), visit_);
      }
    }

   private:
    Extent<M> extent_;
    Visit<M, T, Integrals>& visit_;
    TransposedSolver<Flow, T, E, W> solver_;
    Source integrand_;
    Array<M, L, Source::exists ? channels_of<M> : 0> source_;
    std::conditional_t<constrained, ProjectionAdjoint<Flow, T, W>,
                       std::conditional_t<has_invariants, InvariantAdjoint<Flow, T, W>, Unused>>
        project_;
  };
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
