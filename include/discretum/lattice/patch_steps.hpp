// Several explicit steps on a patch. Each pass fuses the stencil with the update that follows it. A kind of step has
//   arrays, passes                    how many arrays it needs, and how many passes one step takes at most;
//   arrays_of_line                    how many of those arrays it works in on a line;
//   run(patch, count, interval_of)    takes steps from array 0, and returns the array with the result.
#pragma once

#include <discretum/lattice/patch.hpp>
#include <discretum/method/composition.hpp>
#include <discretum/method/explicit_runge_kutta.hpp>
#include <discretum/method/splitting.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A PhaseSpace that puts kicks off until the next drift. So one pass ends a step with a kick, and begins the next with
// a kick and a drift. The two kicks stay apart, so it does not matter where a run pauses.
template <class M, Real T, Embedding E>
class PatchPhases {
  using X = Patch<M, T>;
  using V = typename X::V;
  using R = BaseOf<T>;
  using Values = typename X::Values;
  static constexpr int n = M::structure.unknowns;

 public:
  using Stiffness = Unused;
  static constexpr int arrays = 2;
  static constexpr int arrays_of_line = M::ghosts.i <= width_of<V> ? 1 : 2;
  static constexpr int passes = substeps_of<E>;
  static constexpr bool autonomous_velocity = true;

  template <class IntervalOf>
  static Values run(X& patch, std::int64_t count, IntervalOf interval_of) {
    PatchPhases phases(patch, interval_of(0).from);
    const Composition<E, R> parts;
    for (std::int64_t k = 0; k < count; ++k) {
      static_cast<void>(parts.step(interval_of(k), [&](const Interval<R>& part) DISCRETUM_FUSED {
        Splitting<InnerOf<E>>::step(phases, part);
        return Outcome{};
      }));
    }
    if (phases.owed_[0] != 0) phases.drift(0, 0, {});
    return phases.y_;
  }

  template <bool Moved>
  DISCRETUM_FUSED void kick(R time, R weight) {
    owed_[Moved ? 0 : 1] = weight;
    time_ = time;
  }

  DISCRETUM_FUSED void drift(R /*time*/, R weight, const Interval<R>& /*interval*/) {
    kick_and_drift(patch_, time_, y_, next_, {owed_[0], owed_[1], weight});
    std::swap(y_, next_);
    owed_ = {};
  }

 private:
  PatchPhases(X& patch, R time)
      : patch_(patch), y_(patch.array(0)), next_(patch.array(patch.reads_one_pack_back() ? 0 : 1)), time_(time) {}

  // It stores positions only once no pack has to read them, so a line needs only one array.
  [[gnu::noinline]] static void kick_and_drift(X& patch, R time, const Values y, Values next, const Row<R, 3> weights) {
    next.stride = y.stride;  // so that they share a register
    const V ending(weights[0]);
    const V beginning(weights[1]);
    const V drift(weights[2]);
    typename X::Cell place = patch.idle_pack();
    Row<V, n> held{};
    patch.evaluate(time, y, [&](typename X::Cell cell, const typename X::Rates& rates, auto waits) DISCRETUM_FUSED {
      repeat<n>([&](int k) DISCRETUM_FUSED {
        const V velocity = fused(beginning, rates[n + k], fused(ending, rates[n + k], rates[k]));
        const V position = fused(drift, velocity, y.get(cell, k));
        next.set(cell, n + k, velocity);
        next.set(waits ? place : cell, k, waits ? held[k] : position);
        if constexpr (waits) held[k] = position;
      });
      if constexpr (waits) place = cell;
    });
    repeat<n>([&](int k) DISCRETUM_FUSED { next.set(place, k, held[k]); });
  }

  X& patch_;
  Values y_;
  Values next_;
  R time_;  // of the kicks
  Row<R, 2> owed_{};
};

template <class M, Real T, Embedding E>
class PatchTableau {
  using X = Patch<M, T>;
  using R = BaseOf<T>;
  using Values = typename X::Values;

 public:
  using Formulas = ExplicitRungeKutta<E, X>;
  using Stiffness = typename Formulas::Stiffness;
  static constexpr int arrays = 1 + Formulas::arrays;
  static constexpr int arrays_of_line = arrays;
  static constexpr int passes = evaluated_stages<E, controls_error<E>>;

  template <class IntervalOf>
  static Values run(X& patch, std::int64_t count, IntervalOf interval_of) {
    Values y = patch.array(0);
    typename Formulas::Arrays a = arrays_of(patch);
    for (std::int64_t k = 0; k < count; ++k) {
      step(patch, y, a, interval_of(k));
      std::swap(y, a[Formulas::result]);
    }
    return y;
  }

  // After a run of one step: the estimates of its error on the core, and then any probe of its stiffness.
  static Row<Row<R, 2>, 2> measure(X& patch, R end, const Tolerances<R>& tolerances, bool probes) {
    typename Formulas::Arrays a = arrays_of(patch);
    if (probes || Definition<E>::error[passes] != 0) Formulas::rate_at_end(function(patch), a, end);
    return {Formulas::estimates(patch, patch.array(0), a, tolerances),
            probes ? Stiffness::probe(patch, patch.array(0), a, tolerances) : Row<R, 2>{}};
  }

 private:
  static typename Formulas::Arrays arrays_of(X& patch) {
    typename Formulas::Arrays a;
    for (int i = 0; i < Formulas::arrays; ++i) a[i] = patch.array(1 + i);
    return a;
  }

  DISCRETUM_FUSED static auto function(X& patch) {
    return [&patch](R time, const Values& y, auto update) DISCRETUM_FUSED { patch.evaluate(time, y, update); };
  }

  // It takes copies, which no store can change.
  [[gnu::noinline]] static void step(X& patch, const Values y, typename Formulas::Arrays a,
                                     const Interval<R> interval) {
    for (Values& each : a.item) each.stride = y.stride;
    Formulas::template step<controls_error<E>>(function(patch), function(patch), y, a, interval);
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
