// The three walks that the mechanics of a tree needs, for all stages of a step at once or for one point.
#pragma once

#include <discretum/tree/link_program.hpp>

namespace discretum::detail {

template <OnTree M>
struct LinkSources {
  static constexpr SweepCode sweeping{M::flat};
  static constexpr MassElimination elimination = MassElimination(M::flat).eliminated();
  static constexpr MassCodes mass = MassElimination(elimination).codes();

  template <int Which>
  struct Of {
    using Externals = typename M::Externals;
    static constexpr const auto& code = Which == 0 ? sweeping.code : Which == 1 ? mass.factor : mass.solve;
    static constexpr Request request() { return code.request; }
  };

  struct Coupling {
    using Externals = typename M::Externals;
    static constexpr LinkCode code = CouplingCode(M::flat).code;
    static constexpr Request request() { return code.request; }
  };
};

inline namespace DISCRETUM_TARGET {

template <OnTree M, Real T>
class Linkage {
  using Sweep = LinkProgram<M, typename LinkSources<M>::template Of<0>, T>;
  using Factor = LinkProgram<M, typename LinkSources<M>::template Of<1>, T>;
  using Solve = LinkProgram<M, typename LinkSources<M>::template Of<2>, T>;
  using Shared = Constants<T, M::structure.constants, typename M::Externals>;
  using Couple = LinkProgram<M, typename LinkSources<M>::Coupling, T>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int coupled = LinkSources<M>::mass.coupled;

  // With A for the matrix of the recursion: the link's rows of G and of A^-1 G, and (I + B G' A^-1 G)^-1 B.
  template <class V>
  struct CouplingNotes {
    typename Couple::template Notes<V> of_walk;
    Row<Row<V, n>, coupled> slopes;
    Row<Row<V, n>, coupled> responses;
    Row<Row<V, coupled>, coupled> bends;
    bool is_spread;
  };

  struct NoNotes {};

 public:
  // The first of n slots each.
  static constexpr int position = 0;
  static constexpr int velocity = n;
  static constexpr int wanted = 2 * n;  // momentum
  static constexpr int force = 3 * n;
  static constexpr int momentum = 4 * n;
  static constexpr int correction = 5 * n;

  template <class V>
  struct Notes {
    typename Sweep::template Notes<V> of_sweep;
    Row<V, Factor::results> factors;
    typename Solve::template Notes<V> of_solve;
    typename Factor::template Notes<V> of_factor;
    std::conditional_t<(coupled > 0), CouplingNotes<V>, NoNotes> coupling;
  };

  // Of one link.
  template <class V, int S>
  struct Memory {
    Row<Lanes<V, S>, 6 * n> slots;
    int solves = 0;  // so far, for the caller to count
    Row<Notes<V>, Lanes<V, S>::parts> notes;
  };

  explicit Linkage(const ConstantsOf<M, T>& constants)
      : tree_(Topology::of<M, T>(constants)),
        sweep_(constants, Shared(constants)),
        factor_(constants, Shared(constants)),
        solve_(constants, Shared(constants)),
        couple_(constants, Shared(constants)) {}

  [[nodiscard]] std::size_t size() const { return tree_.size(); }

  // The forces and the momenta, from the positions and the velocities.
  template <class V, int S>
  [[gnu::noinline]] void sweep(Memory<V, S>* links, const Lanes<V, S>& time) const {
    for (int p = 0; p < Lanes<V, S>::parts; ++p) {
      sweep_.run(
          tree_, time.part[p], [=](std::size_t i) DISCRETUM_FUSED -> auto& { return links[i].notes[p].of_sweep; },
          [=](std::size_t i, int k) DISCRETUM_FUSED { return links[i].slots[k].part[p]; },
          [=](std::size_t i, int k, const V& value) DISCRETUM_FUSED { links[i].slots[force + k].part[p] = value; });
    }
  }

  // The factors of the mass matrix there. Totals that couple several links are left out of the recursion, and come in
  // by Woodbury's formula. A trace of them stays, for a link that has no other mass.
  template <class V, int S>
  [[gnu::noinline]] void factor(Memory<V, S>* links, const Lanes<V, S>& time) const {
    constexpr bool may_couple = coupled > 0 && std::same_as<ScalarOf<V>, T>;
    for (int p = 0; p < Lanes<V, S>::parts; ++p) {
      V share(1);
      if constexpr (may_couple) {
        if (find_coupling(links, time.part[p], p)) share = V(detail::apply<fn::Pow>(epsilon<T>(), BaseOf<T>(0.75F)));
      }
      factor_.run(
          tree_, time.part[p], [=](std::size_t i) DISCRETUM_FUSED -> auto& { return links[i].notes[p].of_factor; },
          [&](std::size_t i, int k) DISCRETUM_FUSED { return k < 2 * n ? links[i].slots[k].part[p] : share; },
          [=](std::size_t i, int k, const V& value) DISCRETUM_FUSED { links[i].notes[p].factors[k] = value; });
      if constexpr (may_couple) {
        if (links[0].notes[p].coupling.is_spread) factor_coupling(links, p);
      }
    }
  }

  // The corrections of the velocities that bring the momenta to those wanted.
  template <class V, int S>
  [[gnu::noinline]] void solve(Memory<V, S>* links) const {
    for (int p = 0; p < Lanes<V, S>::parts; ++p) {
      const auto change = [=](std::size_t i, int k)
                              DISCRETUM_FUSED -> V& { return links[i].slots[correction + k].part[p]; };
      substitute(
          links, p,
          [=](std::size_t i, int k) DISCRETUM_FUSED -> V {
            return links[i].slots[wanted + k].part[p] - links[i].slots[momentum + k].part[p];
          },
          change);
      if constexpr (coupled > 0) {
        if (!links[0].notes[p].coupling.is_spread) continue;
        const Row<V, coupled> moves = totals_of(links, p, change);
        for (int t = 0; t < coupled; ++t) {
          V load(0);
          for (int u = 0; u < coupled; ++u) load = load + links[0].notes[p].coupling.bends[t][u] * moves[u];
          each_value([&](std::size_t i, int k) {
            change(i, k) = change(i, k) - load * links[i].notes[p].coupling.responses[t][k];
          });
        }
      }
    }
  }

 private:
  template <class F>
  DISCRETUM_FUSED void each_value(F f) const {
    for (std::size_t i = 0; i < size(); ++i) {
      for (int k = 0; k < n; ++k) f(i, k);
    }
  }

  // out(link, k) = A^-1 right(link, k).
  template <class V, int S, class Right, class Out>
  DISCRETUM_FUSED void substitute(Memory<V, S>* links, int p, Right right, Out out) const {
    solve_.run(
        tree_, V(0), [=](std::size_t i) DISCRETUM_FUSED -> auto& { return links[i].notes[p].of_solve; },
        [=](std::size_t i, int k)
            DISCRETUM_FUSED -> V { return k >= n ? links[i].notes[p].factors[k - n] : right(i, k); },
        [=](std::size_t i, int k, const V& value) DISCRETUM_FUSED { out(i, k) = value; });
  }

  // G' x.
  template <class V, int S, class X>
  Row<V, coupled> totals_of(const Memory<V, S>* links, int p, X x) const {
    Row<V, coupled> totals;
    for (int t = 0; t < coupled; ++t) {
      totals[t] = V(0);
      each_value(
          [&](std::size_t i, int k) { totals[t] = totals[t] + links[i].notes[p].coupling.slopes[t][k] * x(i, k); });
    }
    return totals;
  }

  // Finds G and B, if the totals have terms of more than one link. Those of a payload have not.
  template <class V, int S>
  [[gnu::noinline]] bool find_coupling(Memory<V, S>* links, const V& time, int p) const {
    CouplingNotes<V>& first = links[0].notes[p].coupling;
    first.is_spread = true;
    for (int t = 0; t < coupled && first.is_spread; ++t) {
      int involved = 0;
      couple_.run(
          tree_, time, [=](std::size_t i) DISCRETUM_FUSED -> auto& { return links[i].notes[p].coupling.of_walk; },
          [=](std::size_t i, int k)
              DISCRETUM_FUSED -> V { return k < 2 * n ? links[i].slots[k].part[p] : V(k - 2 * n == t ? 1 : 0); },
          [&](std::size_t i, int k, const V& value) DISCRETUM_FUSED {
            if (k < n)
              links[i].notes[p].coupling.slopes[t][k] = value;
            else if (k < n + coupled * coupled)
              first.bends[(k - n) / coupled][(k - n) % coupled] = value;
            else
              involved += plain(largest_lane(value)) > 0 ? 1 : 0;
          });
      first.is_spread = involved > 1;
    }
    return first.is_spread;
  }

  // By Gauss and Jordan. Where the masses are positive, so are the eigenvalues of B G' A^-1 G, and no pivot is small.
  template <class V, int S>
  [[gnu::noinline]] void factor_coupling(Memory<V, S>* links, int p) const {
    Row<Row<V, coupled>, coupled>& bends = links[0].notes[p].coupling.bends;
    Row<Row<V, coupled>, coupled> matrix;
    for (int t = 0; t < coupled; ++t) {
      const auto response = [=](std::size_t i, int k) -> V& { return links[i].notes[p].coupling.responses[t][k]; };
      substitute(links, p, [=](std::size_t i, int k) { return links[i].notes[p].coupling.slopes[t][k]; }, response);
      const Row<V, coupled> column = totals_of(links, p, response);
      for (int row = 0; row < coupled; ++row) {
        matrix[row][t] = V(row == t ? 1 : 0);
        for (int u = 0; u < coupled; ++u) matrix[row][t] = matrix[row][t] + bends[row][u] * column[u];
      }
    }
    for (int t = 0; t < coupled; ++t) {
      const V inverse = V(1) / matrix[t][t];
      for (int u = 0; u < coupled; ++u) matrix[t][u] = matrix[t][u] * inverse, bends[t][u] = bends[t][u] * inverse;
      for (int row = 0; row < coupled; ++row) {
        const V times = matrix[row][t];
        for (int u = 0; row != t && u < coupled; ++u) {
          matrix[row][u] = matrix[row][u] - times * matrix[t][u];
          bends[row][u] = bends[row][u] - times * bends[t][u];
        }
      }
    }
  }

  Topology tree_;
  Sweep sweep_;
  Factor factor_;
  Solve solve_;
  std::conditional_t<(coupled > 0), Couple, Unused> couple_;
};

}  // namespace DISCRETUM_TARGET

}  // namespace discretum::detail
