// The transpose of a step between two impulses; see method/constrained_kernel.hpp.
//
// The slip s of the first impulse is such that some C vanishes: g / h at the end of the step, or the mean of s and the
// slip there. So a multiple of C is added to the cost, until its derivative by s is zero. Since dC/ds is the identity
// but for the step's error, each round adds minus the derivative that is left.
#pragma once

#include <discretum/adjoint/implicit_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Embedding E, Wanted W>
class ConstrainedAdjoint {
  using M = NaturalOf<Flow>;
  using R = BaseOf<T>;
  using Free = FreedModel<Flow>;
  using Inner = ImplicitAdjoint<Free, T, E, W>;
  using StepForm = FormFor<ArraySpace<Free, T>, E>;
  using Kernel = ConstrainedKernel<Flow, StepForm, E, StageRecorder<StepForm, E>>;
  using Bar = Cotangent<M, T>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int m = M::structure.constraints;

  // What follows the stages of a step.
  static constexpr int first = 0;
  static constexpr int second = 3 * n;
  static constexpr int arrival = 6 * n;
  static constexpr int rolls = 8 * n;
  static constexpr int notes = 8 * n + m;

 public:
  using L = typename Inner::L;
  static constexpr int channels_of_step = Inner::channels_of_step + notes;

  [[gnu::noinline]] static Outcome record(const ConsistentPoint<M, T>& start, Record<R, L>& record, int /*row*/,
                                          PointOf<M, T>* end) {
    return adjoint::record_with_notes<Kernel, Inner::channels_of_step, channels_of_step>(
        start, record, end, [](const Kernel& kernel, auto note) {
          note(kernel.first);
          note(kernel.second);
          note(kernel.arrival);
          note(kernel.rolls);
        });
  }

  template <class F>
  static void each_node(const Extent<M>& extent, const Record<R, L>& record, std::size_t k, F f) {
    Inner::each_node(extent, record.one_step(k, channels_of_step), 0, f);
  }

  template <class Integrals>
  static void back(const ConstantsOf<M, T>& constants, const Record<R, L>& record, int /*row*/,
                   Visit<M, T, Integrals>& visit) {
    const auto walk = std::make_unique<Walk>(constants);
    for (std::size_t k = record.steps.size(); k-- > 0;) walk->through(record, k, visit);
  }

 private:
  class Walk {
   public:
    explicit Walk(const ConstantsOf<M, T>& constants) : at_{constants, {}}, project_(constants), gaps_(constants) {}

    template <class Integrals>
    [[gnu::noinline]] void through(const Record<R, L>& record, std::size_t k, Visit<M, T, Integrals>& visit) {
      const Interval<R>& step = record.steps[k];
      const Record<R, L> inner = record.one_step(k, channels_of_step);
      for (int i = 0; i < notes; ++i) notes_[i] = inner.values.data()[Inner::channels_of_step + i][0];
      Row<T, m> by_slip{};
      const auto to_start = [&](Visit<M, T, Integrals>& own) {
        Inner::back(at_.constants, inner, stages_of<E>, own);
        own.note(T(step.from), project_(step.from, &notes_[first], own.bar), T(0));
        for (int c = 0; c < m; ++c) by_slip[c] += project_.by_slip[c];
      };
      visit.note(T(step.to), project_(step.to, &notes_[second], visit.bar), T(0));
      to_start(visit);
      const R whole = size_of(by_slip);
      for (R last = infinity<R>(), left = whole; left > 4 * epsilon<R>() * whole && left < last;) {
        Bar bar(Extent<M>(at_.constants));
        Visit<M, T, Integrals> own{bar, nullptr, visit.from};
        own.note(T(step.to), add_condition(step, by_slip, bar), T(0));
        to_start(own);
        visit.bar.add(T(1), bar);
        visit.by_shift += own.by_shift;
        visit.by_stretch += own.by_stretch;
        last = std::exchange(left, size_of(by_slip)) * R(0.9);
      }
      if (size_of(by_slip) > detail::apply<fn::Sqrt>(epsilon<R>()) * whole)
        no_derivative("the impulses of the constraints do not settle; take shorter steps", step.from);
    }

   private:
    static R size_of(const Row<T, m>& row) {
      R size = 0;
      for (const T& x : row.item) {
        for (int k = 0; k < Components<T>::count; ++k) size = larger(magnitude(Components<T>::at(x, k)), size);
      }
      return size;
    }

    // Adds the derivatives of -by_slip . C, and returns that by the time.
    T add_condition(const Interval<R>& step, Row<T, m>& by_slip, Bar& bar) {
      Row<T, 2 * n + m> given{};
      for (int c = 0; c < m; ++c) {
        const bool is_on_velocities = plain(notes_[rolls + c]) != 0;
        given[2 * n + c] = -by_slip[c] / (is_on_velocities ? R(2) : step.length);
        if (is_on_velocities) by_slip[c] += given[2 * n + c];
      }
      at_.point.time = step.to;
      std::copy_n(&notes_[arrival], 2 * n, at_.point.values.item);
      Row<T, 2 * n> by_point{};
      const T by_time = gaps_(T(step.to), &notes_[arrival], given.item, T(1), by_point.item, bar.sums).time;
      PointAdjoint<Flow, T, W>(at_).carry(by_point.item, bar);
      return by_time + std::exchange(bar.time, T(0));
    }

    ConsistentPoint<M, T> at_;
    ProjectionAdjoint<Flow, T, W> project_;
    PullbackOf<Flow, Use::constraints, W, T> gaps_;
    Row<T, notes> notes_{};
  };
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
