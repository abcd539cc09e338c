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
};

inline namespace DISCRETUM_TARGET {

template <OnTree M, Real T>
class Linkage {
  using Sweep = LinkProgram<M, typename LinkSources<M>::template Of<0>, T>;
  using Factor = LinkProgram<M, typename LinkSources<M>::template Of<1>, T>;
  using Solve = LinkProgram<M, typename LinkSources<M>::template Of<2>, T>;
  using Shared = Constants<T, M::structure.constants, typename M::Externals>;
  static constexpr int n = M::structure.unknowns;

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
        solve_(constants, Shared(constants)) {}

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

  // The factors of the mass matrix there.
  template <class V, int S>
  [[gnu::noinline]] void factor(Memory<V, S>* links, const Lanes<V, S>& time) const {
    for (int p = 0; p < Lanes<V, S>::parts; ++p) {
      factor_.run(
          tree_, time.part[p], [=](std::size_t i) DISCRETUM_FUSED -> auto& { return links[i].notes[p].of_factor; },
          [=](std::size_t i, int k) DISCRETUM_FUSED { return links[i].slots[k].part[p]; },
          [=](std::size_t i, int k, const V& value) DISCRETUM_FUSED { links[i].notes[p].factors[k] = value; });
    }
  }

  // The corrections of the velocities that bring the momenta to those wanted.
  template <class V, int S>
  [[gnu::noinline]] void solve(Memory<V, S>* links) const {
    for (int p = 0; p < Lanes<V, S>::parts; ++p) {
      solve_.run(
          tree_, V(0), [=](std::size_t i) DISCRETUM_FUSED -> auto& { return links[i].notes[p].of_solve; },
          [=](std::size_t i, int k) DISCRETUM_FUSED -> V {
            if (k >= n) return links[i].notes[p].factors[k - n];
            return links[i].slots[wanted + k].part[p] - links[i].slots[momentum + k].part[p];
          },
          [=](std::size_t i, int k, const V& value)
              DISCRETUM_FUSED { links[i].slots[correction + k].part[p] = value; });
    }
  }

 private:
  Topology tree_;
  Sweep sweep_;
  Factor factor_;
  Solve solve_;
};

}  // namespace DISCRETUM_TARGET

}  // namespace discretum::detail
