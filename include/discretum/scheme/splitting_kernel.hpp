// The explicit variational step of a separable system: q drifts to each node in turn, and there the force kicks p.
// That is symplectic Euler for Forward<1> and Backward<1>, and Störmer-Verlet for Lobatto<2>.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/scheme/interval.hpp>
#include <discretum/scheme/systems.hpp>

namespace discretum::detail {

template <class System, Collocation E>
class SplittingKernel {
  using M = typename System::Model;
  using T = typename System::Scalar;
  static constexpr int n = M::structure.unknowns;
  static constexpr int stages = stages_of<E>;
  static constexpr bool unrolled = n <= 24;
  // With a node on each end, a step begins with the force on which the last one ended.
  static constexpr bool reuses_force = tableau_of<E>.c[0] == 0 && tableau_of<E>.c[stages - 1] == 1;
  // Otherwise the second half of the carried values is the velocity itself.
  static constexpr bool carries_momenta = M::structure.form == Form::action;

 public:
  SplittingKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : system_(constants, start), now_{System::carried(start), {}, {}} {
    if constexpr (reuses_force) now_.force = first_force(start.time);
    for (int k = 0; carries_momenta && k < n; ++k) now_.velocity[k] = start.values[n + k];
  }

  DISCRETUM_FUSED Outcome step(const Interval<T>& interval) {
    Values next = now_;
    Outcome outcome;
    repeat<stages + 1>([&](auto i) DISCRETUM_FUSED {
      drift<i>(next, interval, outcome);
      if constexpr (i < stages) kick<i>(next, interval);
    });
    if (!all_finite(next.y)) [[unlikely]]
      return blame(next.y);
    if (outcome.ok()) [[likely]]
      now_ = next;
    return outcome;
  }

  Outcome read(PointOf<M, T>& point) const {
    for (int k = 0; carries_momenta && k < n; ++k) point.values[n + k] = now_.velocity[k];
    return system_.complete(now_.y, point);
  }

 private:
  struct Values {
    Row<T, 2 * n> y;
    Row<T, n> force;
    Row<T, carries_momenta ? n : 0> velocity;
  };

  template <int J>
  static constexpr T node = static_cast<T>(tableau_of<E>.c[J]);

  // Where the velocity does not depend on the time, all nodes share it, and the first takes their weights.
  static constexpr Precise drift_share(int i, int j) {
    if (!M::structure.autonomous_velocity) return drift_weight(tableau_of<E>, i, j);
    return j > 0 ? 0 : (i < stages ? tableau_of<E>.c[i] : 1) - (i > 0 ? tableau_of<E>.c[i - 1] : 0);
  }

  DISCRETUM_FUSED Row<T, n> force_at(T time, const Row<T, 2 * n>& y) const {
    Row<T, System::Program::memory_size> memory;
    memory[0] = time;
    repeat<n, unrolled>([&](int k) DISCRETUM_FUSED { memory[1 + k] = y[k]; });
    system_.program.run(memory);
    Row<T, n> force;
    repeat<n, unrolled>([&](int k) DISCRETUM_FUSED { force[k] = memory[System::Program::first_output + k]; });
    return force;
  }

  [[nodiscard, gnu::noinline]] Row<T, n> first_force(T time) const { return force_at(time, now_.y); }

  template <int I>
  DISCRETUM_FUSED void kick(Values& values, const Interval<T>& interval) const {
    if constexpr (I > 0 || !reuses_force) values.force = force_at(interval.at(node<I>), values.y);
    constexpr T weight = static_cast<T>(tableau_of<E>.b[I]);
    repeat<n, unrolled>([&](int k)
                            DISCRETUM_FUSED { values.y[n + k] += (interval.length * weight) * values.force[k]; });
  }

  template <int I>
  DISCRETUM_FUSED void drift(Values& values, const Interval<T>& interval, Outcome& outcome) const {
    repeat<stages>([&](auto j) DISCRETUM_FUSED {
      constexpr T weight = static_cast<T>(drift_share(I, j));
      if constexpr (weight != 0) {
        if constexpr (carries_momenta) update_velocity(values, interval.at(node<j>), outcome);
        repeat<n, unrolled>([&](int k) DISCRETUM_FUSED {
          values.y[k] += (interval.length * weight) * (carries_momenta ? values.velocity[k] : values.y[n + k]);
        });
      }
    });
  }

  void update_velocity(Values& values, T time, Outcome& outcome) const {
    PointOf<M, T> point{time, {}};
    for (int k = 0; k < n; ++k) point.values[n + k] = values.velocity[k];
    if (outcome.ok()) outcome = system_.complete(values.y, point);
    for (int k = 0; k < n; ++k) values.velocity[k] = point.values[n + k];
  }

  System system_;
  Values now_;
};

}  // namespace discretum::detail
