// The transpose of kicks and drifts, for q'' = f(t, q): the same in reverse. A kick by w adds w (df/dq)' p' to the
// derivatives q' by the positions, and a drift by h adds h M^-1 q' to those by the momenta, p'.
//
// The nodes are the ends of the steps, so only those are recorded. The velocity of a drift is their difference.
#pragma once

#include <discretum/adjoint/step_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Embedding E, Wanted W>
class SplittingAdjoint {
  using M = NaturalOf<Flow>;
  using R = BaseOf<T>;
  static constexpr int n = M::structure.carried / 2;
  static constexpr int channels = channels_of<M>;
  static constexpr bool is_action = M::structure.is_action();
  static constexpr bool is_implicit = M::structure.form == Form::implicit;

  static constexpr Precise weight_at(int end) {
    Precise weight = 0;
    for (int i = 0; i < stages_of<E>; ++i) weight += tableau_of<E>.c[i] == end ? tableau_of<E>.b[i] : 0;
    return weight;
  }

  static_assert(is_negligible(weight_at(0) + weight_at(1) - 1));

  static constexpr bool varies_mass = [] {
    bool any = false;
    for (int v = 0; v < M::table.size(); ++v) any = any || (W.has(v) && shapes_momenta<M>[v]);
    return any;
  }();

 public:
  using L = T;
  static constexpr int channels_of_step = M::on_sites ? n : channels;

  [[gnu::noinline]] static Outcome record(const ConsistentPoint<M, T>& start, Record<R, T>& record, int /*row*/,
                                          PointOf<M, T>* end) {
    if constexpr (M::on_sites) {
      return record_on_patch<PatchPhases<Flow, T, E>, Flow>(start, record, n, true, end);
    } else {
      record.values.resize((record.steps.size() + 1) * channels);
      T* next = std::copy_n(start.point.values.item, channels, record.values.data());
      typename Kernels<Flow, T, E>::Fixed kernel(start.constants, start.point);
      [[maybe_unused]] const std::conditional_t<is_implicit, Consistency<Flow, T>, Unused> make_consistent(
          start.constants);
      PointOf<M, T> point = start.point;
      for (const Interval<R>& step : record.steps) {
        Outcome outcome = kernel.step(step);
        point.time = step.to;
        kernel.unload(point);
        if constexpr (is_implicit) outcome = outcome.ok() ? make_consistent(point) : outcome;
        if (!outcome.ok()) return outcome;
        next = std::copy_n(point.values.item, channels, next);
      }
      if (end != nullptr) *end = point;
      return {};
    }
  }

  template <class Integrals>
  [[gnu::noinline]] static void back(const ConstantsOf<M, T>& constants, const Record<R, T>& record, int /*row*/,
                                     Visit<M, T, Integrals>& visit) {
    Walk<Integrals> walk(constants, record, visit);
    R owed = 0;
    for (std::size_t k = record.steps.size() + 1; k-- > 0;) {
      const Interval<R>& step = record.steps[k > 0 ? k - 1 : 0];
      const R weight = std::exchange(owed, static_cast<R>(weight_at(0)) * step.length);
      walk.kick(k, k > 0 ? step.to : step.from,
                k > 0 ? R(weight + static_cast<R>(weight_at(1)) * step.length) : weight);
      if (k > 0) walk.drift(k - 1);
    }
  }

 private:
  template <class Integrals>
  class Walk {
    using Source = Integrand<Flow, W, Integrals, T>;
    static constexpr bool needs_velocity = Source::exists || varies_mass;

   public:
    Walk(const ConstantsOf<M, T>& constants, const Record<R, T>& record, Visit<M, T, Integrals>& visit)
        : extent_(constants),
          record_(record),
          visit_(visit),
          forces_(constants),
          inverse_mass_(constants),
          momenta_(constants),
          reduce_(constants),
          integrand_(constants, visit.integrals),
          values_(extent_),
          sources_{Values(extent_), Values(extent_)} {}

    // It reads only the derivatives by the momenta, and adds only to the others.
    DISCRETUM_FUSED void kick(std::size_t k, R time, R weight) {
      if (weight == 0) return;
      T* const carried = visit_.bar.carried.data();
      auto yield =
          forces_(T(time), node(k), carried + (is_action ? extent_.of(n) : 0), T(weight), carried, visit_.bar.sums);
      if constexpr (is_implicit) yield.time += reduce_(time, node(k), carried, visit_.bar.sums);
      if constexpr (W.time) visit_.note(T(time), yield.time, yield.value);
    }

    DISCRETUM_FUSED void drift(std::size_t k) {
      const Interval<R>& step = record_.steps[k];
      T* const carried = visit_.bar.carried.data();
      if constexpr (needs_velocity) {
        for (int end = 0; end < 2; ++end) add_source(k, end);
        each([&](std::size_t q, std::size_t v) DISCRETUM_FUSED {
          carried[q] += sources_[1][q];
          sources_[1][v] += sources_[0][v] + T(step.length) * carried[q];
        });
      }
      if constexpr (W.time) {
        T work(0);
        each([&](std::size_t q, std::size_t /*v*/)
                 DISCRETUM_FUSED { work += carried[q] * (node(k + 1)[q] - node(k)[q]); });
        visit_.note(T(step.from), T(0), work);
      }
      if constexpr (needs_velocity) {
        each([&](std::size_t q, std::size_t /*v*/) DISCRETUM_FUSED { carried[q] += sources_[0][q]; });
        pass_on_velocities(step);
      } else if constexpr (is_action) {
        inverse_mass_(T(step.from), node(k), carried, T(step.length), carried + extent_.of(n), visit_.bar.sums);
      } else {
        each([&](std::size_t q, std::size_t v) DISCRETUM_FUSED { carried[v] += T(step.length) * carried[q]; });
      }
    }

   private:
    using Values = Array<M, T, needs_velocity ? channels : 0>;

    DISCRETUM_FUSED const T* node(std::size_t k) const { return &record_.values[k * extent_.of(channels_of_step)]; }

    // Calls f with the indices of each position and of its velocity.
    template <class F>
    DISCRETUM_FUSED void each(F f) const {
      for (int j = 0; j < n; ++j) {
        const std::size_t q = extent_.of(carried_slots<M>[j]);
        const std::size_t v = extent_.of(carried_slots<M>[n + j]);
        for (std::size_t site = 0; site < extent_.of(1); ++site) f(q + site, v + site);
      }
    }

    void add_source(std::size_t k, int end) {
      const Interval<R>& step = record_.steps[k];
      const R time = end == 0 ? step.from : step.to;
      const R weight = static_cast<R>(end == 0 ? weight_at(0) : weight_at(1)) * step.length;
      std::copy_n(node(end == 0 ? k : k + 1), extent_.of(channels_of_step), values_.data());
      each([&](std::size_t q, std::size_t v) { values_[v] = (node(k + 1)[q] - node(k)[q]) / T(step.length); });
      sources_[end].clear();
      if (weight == 0) return;
      integrand_(T(time), values_.data(), T(weight), sources_[end].data(), visit_);
      if constexpr (is_implicit && Source::exists)
        visit_.note(T(time), reduce_(time, values_.data(), sources_[end].data(), visit_.bar.sums), T(0));
    }

    // The derivatives by the velocity of the drift are in the last source.
    void pass_on_velocities([[maybe_unused]] const Interval<R>& step) {
      Values* by_momentum = &sources_[1];
      if constexpr (is_action) {
        by_momentum = &sources_[0];
        by_momentum->clear();
        inverse_mass_(T(step.from), values_.data(), &sources_[1][extent_.of(n)], T(1), &sources_[0][extent_.of(n)],
                      visit_.bar.sums);
        if constexpr (varies_mass)
          momenta_(T(step.from), values_.data(), sources_[0].data(), T(-1), sources_[1].data(), visit_.bar.sums);
      }
      each([&](std::size_t /*q*/, std::size_t v) { visit_.bar.carried[v] += (*by_momentum)[v]; });
    }

    Extent<M> extent_;
    const Record<R, T>& record_;
    Visit<M, T, Integrals>& visit_;
    PullbackOf<Flow, Use::forces, W, T> forces_;
    std::conditional_t<is_action, PullbackOf<Flow, Use::inverse_mass, Wanted{}, T>, Unused> inverse_mass_;
    std::conditional_t<varies_mass, PullbackOf<Flow, Use::momenta, W, T>, Unused> momenta_;
    ReductionOf<Flow, T, W> reduce_;
    Source integrand_;
    Values values_;
    Values sources_[2];  // the derivatives of the integrands at both ends of a step
  };
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
