// The transpose of a step of a first-order action; see method/lifted_kernel.hpp. As in constrained_adjoint.hpp,
// multiples of the condition (m + s) / 2 are added to the cost until its derivative by the first shift m is negligible.
#pragma once

#include <discretum/adjoint/implicit_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class M, Real T, Embedding E, Wanted W>
class LiftedAdjoint {
  using R = BaseOf<T>;
  using Lifted = LiftedModel<M>;
  using Inner = ImplicitAdjoint<Lifted, T, E, W>;
  using StepForm = FormFor<ArraySpace<Lifted, T>, E>;
  using Kernel = LiftedKernel<M, StepForm, E, StageRecorder<StepForm, E>>;
  using Bar = Cotangent<Lifted, T>;
  static constexpr int n = Lifted::size;
  static constexpr int slots = Lifted::structure.state_size;

 public:
  using L = typename Inner::L;

  // The stages are followed by the two ends of the step.
  static constexpr int channels_of_step = Inner::channels_of_step + 2 * slots;

  [[gnu::noinline]] static Outcome record(const ConsistentPoint<M, T>& start, Record<R, L>& record, int /*row*/,
                                          PointOf<M, T>* end) {
    return adjoint::record_with_notes<Kernel, Inner::channels_of_step, channels_of_step>(
        start, record, end, [](const Kernel& kernel, auto note) {
          note(kernel.first.values);
          note(kernel.last.values);
        });
  }

  template <class F>
  static void each_node(const Extent<M>& /*extent*/, const Record<R, L>& record, std::size_t k, F f) {
    const auto on_natural = [&](const L& time, const L* values, const L& weight) {
      Row<L, M::structure.state_size> own{};
      for (int slot = 0; slot < slots; ++slot) {
        if (Lifted::natural_slots[slot] >= 0) own[Lifted::natural_slots[slot]] = values[slot];
      }
      f(time, own.item, weight);
    };
    Inner::each_node(Extent<Lifted>(0), record.one_step(k, channels_of_step), 0, on_natural);
  }

  template <class Integrals>
  static void back(const ConstantsOf<M, T>& constants, const Record<R, L>& record, int /*row*/,
                   Visit<M, T, Integrals>& visit) {
    Bar bar(Extent<Lifted>{constants});
    Row<T, n> by_state;
    for (int j = 0; j < n; ++j) by_state[j] = visit.bar.carried.data()[carried_slots<M>[j]];
    Visit<Lifted, T, Integrals> own{bar, visit.integrals, visit.from, visit.by_shift, visit.by_stretch};
    for (std::size_t k = record.steps.size(); k-- > 0;)
      through(constants, record.one_step(k, channels_of_step), by_state, own);
    for (int j = 0; j < n; ++j) visit.bar.carried.data()[carried_slots<M>[j]] = by_state[j];
    for (int i = 0; i < M::structure.constants; ++i) visit.bar.sums.constants[i] += bar.sums.constants[i];
    visit.by_shift = own.by_shift;
    visit.by_stretch = own.by_stretch;
  }

 private:
  static R size_of(const Row<T, n>& row) {
    R size = 0;
    for (const T& x : row.item) size = larger(magnitude(plain(x)), size);
    return size;
  }

  template <class Integrals>
  [[gnu::noinline]] static void through(const ConstantsOf<M, T>& constants, const Record<R, L>& step,
                                        Row<T, n>& by_state, Visit<Lifted, T, Integrals>& visit) {
    Row<ConsistentPoint<Lifted, T>, 2> ends{
        {{constants, {{step.steps[0].from}, {}}}, {constants, {{step.steps[0].to}, {}}}}};
    for (int i = 0; i < 2 * slots; ++i)
      ends[i / slots].point.values[i % slots] = step.values.data()[Inner::channels_of_step + i][0];
    Bar& bar = visit.bar;
    Integrals* const integrals = visit.integrals;
    const R scale = size_of(by_state);
    Row<T, n> by_last = std::exchange(by_state, {});
    Row<T, n> by_first{};
    bar.carried.clear();
    for (int j = 0; j < n; ++j) bar.carried.data()[Lifted::own_slots[j]] = by_last[j];
    R whole = 0;
    for (ShiftJudge<R> judge;; visit.integrals = nullptr) {
      PointAdjoint<Lifted, T, W>(ends[1]).template read<Use::weighted, typename Lifted::Shift>({}, by_last.item, T(1),
                                                                                               bar);
      visit.note(T(ends[1].point.time), std::exchange(bar.time, T(0)), T(0));
      Inner::back(constants, step, stages_of<E>, visit);
      Row<T, slots> given;
      std::copy_n(bar.carried.data(), slots, given.item);
      const T time(ends[0].point.time);
      const PullbackOf<Lifted, Use::lift, W, T> lift(constants);
      visit.note(time, lift(time, ends[0].point.values.item, given.item, T(1), bar.carried.data(), bar.sums).time,
                 T(0));
      for (int j = 0; j < n; ++j) {
        by_state[j] += bar.carried.data()[Lifted::own_slots[j]];
        by_first[j] += bar.carried.data()[Lifted::first_shift + j] - bar.carried.data()[Lifted::own_slots[j]];
      }
      bar.carried.clear();
      whole = larger(size_of(by_first), whole);
      if (judge.ends(size_of(by_first), whole, scale)) break;
      for (int j = 0; j < n; ++j) by_first[j] += by_last[j] = -by_first[j] / R(2);
    }
    visit.integrals = integrals;
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
