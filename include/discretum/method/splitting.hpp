// The explicit variational step of a separable system: q drifts to each node in turn, and there the force kicks p.
// That is symplectic Euler for Forward<1> and Backward<1>, and Störmer-Verlet for Lobatto<2>. With constraints it is
// RATTLE: one impulse lands the drift on them, and another makes the last velocity tangent.
#pragma once

#include <discretum/core/repeat.hpp>
#include <discretum/embedding/properties.hpp>
#include <discretum/method/method.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A Space of positions and momenta, with its two updates. It may put a kick off, to fuse it with what follows.
//   kick<Moved>(time, weight)       p += weight F(time, q); unless q has Moved, F is that of the kick before;
//   drift(time, weight, interval)   q += weight v(time, p).
template <class P, class R>
concept PhaseSpace = requires(P phases, R number, Interval<R> interval) {
  phases.template kick<true>(number, number);
  phases.drift(number, number, interval);
  { P::autonomous_velocity } -> std::convertible_to<bool>;
};

template <Embedding E>
class Splitting {
  static constexpr int stages = stages_of<E>;

  // The weight of the velocity at node j in the drift to node i. Where the velocity does not depend on the time, all
  // nodes share it, and the first takes their weights.
  template <Real T>
  static constexpr T share(const Tableau<T, stages>& w, bool autonomous, int i, int j) {
    if (!autonomous) return stage_weight(w, i, j) - (i > 0 ? w.a[i - 1][j] : T(0));
    return j > 0 ? T(0) : (i < stages ? w.c[i] : T(1)) - (i > 0 ? w.c[i - 1] : T(0));
  }

 public:
  // With a node on each end, a step begins with the force on which the last one ended.
  static constexpr bool reuses_force = tableau_of<E>.c[0] == 0 && tableau_of<E>.c[stages - 1] == 1;

  template <Real R, PhaseSpace<R> P>
  DISCRETUM_KERNEL static void step(P& phases, const Interval<R>& interval) {
    const Tableau<R, stages>& w = tableau_in<E, R>();
    repeat<stages + 1>([&](auto i) DISCRETUM_FUSED {
      constexpr int node = i;
      repeat<stages>([&](auto j) DISCRETUM_FUSED {
        if constexpr (!is_negligible(share(tableau_of<E>, P::autonomous_velocity, node, j)))
          phases.drift(interval.at(w.c[j]), interval.length * share(w, P::autonomous_velocity, node, j), interval);
      });
      if constexpr (node < stages)
        phases.template kick<(node > 0 || !reuses_force)>(interval.at(w.c[node]), interval.length * w.b[node]);
    });
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
