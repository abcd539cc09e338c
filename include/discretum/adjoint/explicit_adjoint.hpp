// The transpose of an explicit Runge-Kutta step. With y' the derivatives by the end of the step, and J_i the Jacobian
// at stage i, from the last stage to the first:
//   Y_i = J_i' h (b_i y' + sum_j a_ji Y_j),   and the step begins at y' + sum_i Y_i.
#pragma once

#include <discretum/adjoint/step_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Embedding E, Wanted W>
class ExplicitAdjoint {
  using M = NaturalOf<Flow>;
  using R = BaseOf<T>;
  static constexpr int stages = evaluated_stages<E, false>;
  static constexpr int channels = channels_of<M>;

 public:
  using L = T;
  static constexpr int channels_of_step = [] {
    if constexpr (M::on_sites) return PatchTableau<Flow, T, E>::passes * channels;
    return stages * channels;
  }();

  [[gnu::noinline]] static Outcome record(const ConsistentPoint<M, T>& start, Record<R, T>& record, int /*row*/,
                                          PointOf<M, T>* end) {
    if constexpr (M::on_sites) {
      return record_on_patch<PatchTableau<Flow, T, E>, Flow>(start, record, channels, false, end);
    } else {
      record.values.resize(record.steps.size() * channels_of_step);
      T* next = record.values.data();
      ExplicitKernel<Flow, T, E> kernel(start.constants, start.point);
      for (const Interval<R>& step : record.steps) {
        const Outcome outcome = kernel.show_stages(step, [&](const PointOf<M, T>& point) DISCRETUM_FUSED {
          repeat<channels, (channels <= 48)>([&](int c) DISCRETUM_FUSED { *next++ = point.values[c]; });
        });
        if (!outcome.ok()) return outcome;
      }
      if (end != nullptr) kernel.unload(*end);
      return kernel.check();
    }
  }

  template <class F>
  static void each_node(const Extent<M>& extent, const Record<R, T>& record, std::size_t k, F f) {
    const Tableau<R, stages_of<E>>& w = tableau_in<E, R>();
    for (int i = 0; i < stages; ++i) {
      if (w.b[i] != 0)
        f(T(record.steps[k].at(w.c[i])), stage(extent, record, k, i), T(record.steps[k].length * w.b[i]));
    }
  }

  template <class Integrals>
  [[gnu::noinline]] static void back(const ConstantsOf<M, T>& constants, const Record<R, T>& record, int /*row*/,
                                     Visit<M, T, Integrals>& visit) {
    const Tableau<R, stages_of<E>>& w = tableau_in<E, R>();
    const Extent<M> extent(constants);
    PullbackOf<Flow, Use::dynamics, W, T> slopes(constants);
    [[maybe_unused]] ReductionOf<Flow, T, W> reduce(constants);
    Integrand<Flow, W, Integrals, T> integrand(constants, visit.integrals);
    Array<M, T, channels_of_step> pulled(extent);
    Array<M, T, channels> given(extent);
    Array<M, T, channels> carried = visit.bar.carried;
    for (std::size_t k = record.steps.size(); k-- > 0;) {
      const Interval<R>& step = record.steps[k];
      for (int i = stages - 1; i >= 0; --i) {
        T* const own = &pulled[extent.of(i * channels)];
        const R weight = step.length * w.b[i];
        extent.template each<channels>([&](std::size_t c) DISCRETUM_FUSED {
          given[c] = T(weight) * carried[c];
          own[c] = T(0);
        });
        for (int j = i + 1; j < stages; ++j) {
          if (w.a[j][i] == 0) continue;
          const T share(step.length * w.a[j][i]);
          const T* const later = &pulled[extent.of(j * channels)];
          extent.template each<channels>([&](std::size_t c) DISCRETUM_FUSED { given[c] += share * later[c]; });
        }
        const R time = step.at(w.c[i]);
        const T* const values = stage(extent, record, k, i);
        if (weight != 0) integrand(T(time), values, T(weight), own, visit);
        auto yield = slopes(T(time), values, given.data(), T(1), own, visit.bar.sums);
        if constexpr (M::structure.form == Form::implicit) yield.time += reduce(time, values, own, visit.bar.sums);
        if constexpr (W.time) visit.note(T(time), yield.time, yield.value);
      }
      for (int i = 0; i < stages; ++i) {
        const T* const own = &pulled[extent.of(i * channels)];
        extent.template each<channels>([&](std::size_t c) DISCRETUM_FUSED { carried[c] += own[c]; });
      }
    }
    visit.bar.carried = std::move(carried);
  }

 private:
  DISCRETUM_FUSED static const T* stage(const Extent<M>& extent, const Record<R, T>& record, std::size_t k, int i) {
    return &record.values[k * extent.of(channels_of_step) + extent.of(i * channels)];
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
