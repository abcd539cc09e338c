// The explicit variational step of a separable system: q drifts to each node in turn, and there the force kicks p.
// That is symplectic Euler for Forward<1> and Backward<1>, and Störmer-Verlet for Lobatto<2>. With constraints it is
// RATTLE: one impulse lands the drift on them, and another makes the last velocity tangent.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/scheme/kernel.hpp>
#include <discretum/scheme/slopes.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The weight of the velocity at node j in the drift to node i. Where the velocity does not depend on the time, all
// nodes share it, and the first takes their weights.
template <Real T, int S>
constexpr T drift_share(const Tableau<T, S>& w, bool autonomous, int i, int j) {
  if (!autonomous) return stage_weight(w, i, j) - (i > 0 ? w.a[i - 1][j] : T(0));
  return j > 0 ? T(0) : (i < S ? w.c[i] : T(1)) - (i > 0 ? w.c[i - 1] : T(0));
}

template <class M, Real T, Collocation E>
class SplittingKernel {
  using R = BaseOf<T>;
  static constexpr int n = M::structure.carried / 2;
  static constexpr int stages = stages_of<E>;
  static constexpr bool unrolled = n <= 24;
  // With a node on each end, a step begins with the force on which the last one ended.
  static constexpr bool reuses_force = tableau_of<E>.c[0] == 0 && tableau_of<E>.c[stages - 1] == 1;
  static constexpr bool is_action = M::structure.form == Form::action;
  static constexpr bool is_hamiltonian = M::structure.form == Form::hamiltonian;
  static constexpr bool constrained = M::structure.constraints > 0;

 public:
  static constexpr bool is_small = n <= 8;
  Work work;

  SplittingKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : forces_(constants, start), velocities_(constants), landing_(constants), now_{carried_by<M, T>(start), {}, {}} {
    if constexpr (reuses_force) now_.force = first_force(start.time);
    for (int k = 0; is_action && k < n; ++k) now_.velocity[k] = start.values[n + k];
  }

  DISCRETUM_FUSED Outcome step(const Interval<R>& interval) {
    Values next = now_;
    Outcome outcome = move(next, interval);
    if (outcome.ok()) outcome = check_carried<M>(next.y);
    if constexpr (constrained) {
      if (outcome.ok()) outcome = velocities_(interval.to, next.y, next.velocity);
    }
    if (outcome.ok()) [[likely]]
      now_ = next;
    return outcome;
  }

  DISCRETUM_FUSED void stride(const Interval<R>& interval)
    requires(!is_action && M::structure.form != Form::implicit)
  {
    static_cast<void>(move(now_, interval));
  }

  [[nodiscard]] DISCRETUM_FUSED Outcome check() const { return check_carried<M>(now_.y); }

  DISCRETUM_FUSED void unload(PointOf<M, T>& point) const {
    forces_.unload(point);
    put_carried<M, T>(now_.y, point);
    for (int k = 0; is_action && k < n; ++k) point.values[n + k] = now_.velocity[k];
  }

 private:
  struct Values {
    Row<T, 2 * n> y;
    Row<T, n> force;
    Row<T, is_action ? n : 0> velocity;
  };

  // The start has been completed, so this cannot fail to solve. A value that is not finite shows in the first step.
  [[nodiscard, gnu::noinline]] Row<T, n> first_force(R time) {
    Outcome outcome;
    ++work.evaluations;
    return forces_(time, now_.y, outcome);
  }

  DISCRETUM_FUSED Outcome move(Values& values, const Interval<R>& interval) {
    Outcome outcome;
    repeat<stages + 1>([&](auto i) DISCRETUM_FUSED {
      drift<i>(values, interval, outcome);
      if constexpr (i < stages) kick<i>(values, interval, outcome);
    });
    return outcome;
  }

  template <int I>
  DISCRETUM_FUSED void kick(Values& values, const Interval<R>& interval, Outcome& outcome) {
    if constexpr (I > 0 || !reuses_force) {
      values.force = forces_(interval.at(tableau_in<E, R>().c[I]), values.y, outcome);
      ++work.evaluations;
    }
    const T weight = interval.length * tableau_in<E, R>().b[I];
    repeat<n, unrolled>([&](int k) DISCRETUM_FUSED {
      DISCRETUM_CONTRACT
      values.y[n + k] += weight * values.force[k];
    });
  }

  template <int I>
  DISCRETUM_FUSED void drift(Values& values, const Interval<R>& interval, Outcome& outcome) const {
    constexpr bool autonomous = M::structure.autonomous_velocity;
    repeat<stages>([&](auto j) DISCRETUM_FUSED {
      if constexpr (!is_negligible(drift_share(tableau_of<E>, autonomous, I, j))) {
        const Row<T, n> v = velocity(values, interval, interval.at(tableau_in<E, R>().c[j]), outcome);
        const T weight = interval.length * drift_share(tableau_in<E, R>(), autonomous, I, j);
        repeat<n, unrolled>([&](int k) DISCRETUM_FUSED {
          DISCRETUM_CONTRACT
          values.y[k] += weight * v[k];
        });
      }
    });
  }

  DISCRETUM_FUSED Row<T, n> velocity(Values& values, const Interval<R>& interval, R time, Outcome& outcome) const {
    Row<T, n> v;
    if constexpr (is_hamiltonian) {
      v = velocities_.template outputs<n>(time, values.y);
    } else if constexpr (!is_action) {
      repeat<n, unrolled>([&](int k) DISCRETUM_FUSED { v[k] = values.y[n + k]; });
    } else {
      if constexpr (constrained) {
        outcome = land(values, interval);
      } else if (outcome.ok()) {
        outcome = velocities_(time, values.y, values.velocity);
      }
      v = values.velocity;
    }
    return v;
  }

  Outcome land(Values& values, const Interval<R>& interval) const {
    typename Landing::Known known;
    typename Landing::Sought z{};
    for (int k = 0; k < 2 * n; ++k) known[k] = values.y[k];
    known[2 * n] = interval.length;
    known[2 * n + 1] = interval.to;
    for (int k = 0; k < 2 * n; ++k) z[k] = k < n ? values.y[n + k] : values.velocity[k - n];
    const Outcome outcome = landing_(interval.from, known, z);
    for (int k = 0; k < 2 * n; ++k) (k < n ? values.y[n + k] : values.velocity[k - n]) = z[k];
    return {outcome.cause, outcome.culprit % n};
  }

  using Landing = std::conditional_t<constrained, Root<M, landing_problem, T>, Unused>;

  Slopes<M, T, kick_slopes, n> forces_;
  std::conditional_t<is_action, Projection<M, T>,
                     std::conditional_t<is_hamiltonian, ProgramOf<M, drift_slopes, T>, Unused>>
      velocities_;
  Landing landing_;
  Values now_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
