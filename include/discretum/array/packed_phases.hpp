// A PhaseSpace with the positions, and the terms of their forces, in lanes. It serves where those have few shapes.
//
// It carries the velocity of the last drift, and the kicks that are still owed to it. So the two half kicks of
// Störmer-Verlet are one, and the next positions are a single operation away from the forces.
#pragma once

#include <discretum/array/slopes.hpp>
#include <discretum/embedding/properties.hpp>
#include <discretum/graph/packing.hpp>
#include <discretum/method/method.hpp>
#include <discretum/numeric/lanes.hpp>
#include <tuple>

namespace discretum::detail::inline DISCRETUM_TARGET {

struct PackedForces {
  Packing packing;
  Request constants;
};

// The same coordinate of all bodies is one kind of position.
template <int Width>
constexpr PackedForces pack_forces(const Derivation& model, const Request& forces) {
  Ids kinds;
  for (int j = 0; j < model.carried.size / 2; ++j) {
    const int scalar = model.graph.vertex[model.carried[j]].b;
    const Variable& owner = model.table().owner(scalar);
    kinds.push((scalar - owner.first) % (owner.shape.columns > 0 ? owner.shape.columns
                                         : owner.shape.rows <= 3 ? owner.shape.size()
                                                                 : 1));
  }
  Packer<Width> packer(forces, kinds);
  const Packing packing = packer.run();
  return {
      packing,
      {packer.scalar_graph(), {forces.signature.constants, Ids{{forces.signature.inputs[0]}, 1}, packing.constants}}};
}

template <class M, int Width>
struct PackedSource {
  using Externals = typename M::Externals;
  static constexpr PackedForces all = pack_forces<Width>(M::derivation, Compiled<SourceOf<M, kick_slopes>>::wanted);
  static constexpr Request request() { return all.packing.request; }

  struct OfConstants {
    using Externals = typename M::Externals;
    static constexpr Request request() { return all.constants; }
  };
};

template <class M, Real T, Embedding E>
constexpr bool packs_forces() {
  constexpr Structure s = M::structure;
  constexpr int width = width_of<PackFor<T, 64>>;
  if constexpr (std::same_as<T, double> && width >= 4 && stages_of<E> == 2 && s.second_order && !s.is_deferred &&
                s.form != Form::implicit && s.carried >= 12 && s.carried <= 72) {
    return PackedSource<M, width>::all.packing.pays;
  } else {
    return false;
  }
}

template <class M, Real T>
class PackedPhases {
  using V = FullLanes<T>;
  static constexpr int width = V::count;
  using Source = PackedSource<M, width>;
  static constexpr int n = M::structure.carried / 2;
  static constexpr int packs = Source::all.packing.lanes.size / width;
  static constexpr auto lanes = exactly<packs * width>(Source::all.packing.lanes);
  using Packs = Row<V, packs>;

 public:
  using R = T;
  static constexpr bool is_small = true;
  static constexpr bool autonomous_velocity = true;
  static constexpr bool solves = false;
  Work work;

  PackedPhases(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start) : forces_(packed(constants)) {
    for (int i = 0; i < packs * width; ++i) {
      now.q[i / width].set(i % width, start.values[carried_slots<M>[lanes[i]]]);
      now.v[i / width].set(i % width, start.values[carried_slots<M>[n + lanes[i]]]);
    }
  }

  template <bool Moved>
  DISCRETUM_FUSED void kick(T time, T weight) {
    if constexpr (Moved) find_force(time);
    now.owed = Moved ? weight : now.owed + weight;
  }

  DISCRETUM_FUSED void drift(T /*time*/, T weight, const Interval<T>& /*interval*/) {
    repeat<packs>([&](int p) DISCRETUM_FUSED {
      now.q[p] = (now.q[p] + V(weight) * now.v[p]) + V(weight * now.owed) * now.a[p];
      now.v[p] = now.v[p] + V(now.owed) * now.a[p];
    });
  }

  [[nodiscard]] DISCRETUM_FUSED Outcome check() const {
    V poison(0);
    repeat<packs>([&](int p) DISCRETUM_FUSED { poison += V(0) * (now.q[p] + (now.v[p] + V(now.owed) * now.a[p])); });
    return xsimd::all(poison.part[0] == typename V::Part(0)) ? Outcome{} : failure(now.q, now.a);
  }

  void unload(PointOf<M, T>& point) const {
    for (int i = 0; i < packs * width; ++i) {
      point.values[carried_slots<M>[lanes[i]]] = now.q[i / width][i % width];
      point.values[carried_slots<M>[n + lanes[i]]] =
          now.v[i / width][i % width] + now.owed * now.a[i / width][i % width];
    }
  }

 protected:
  DISCRETUM_FUSED void find_force(T time) {
    const Packs a = forces_.template outputs<packs>(V(time), now.q);
    repeat<packs>([&](int p) DISCRETUM_FUSED { now.a[p] = a[p]; });
    ++work.evaluations;
  }

  [[nodiscard]] DISCRETUM_FUSED Outcome finish(T /*time*/) const { return check(); }

  struct {
    Packs q{};
    Packs v{};
    Packs a{};
    T owed = 0;
  } now;

 private:
  static auto packed(const ConstantsOf<M, T>& constants) {
    constexpr int count = Source::all.packing.constants.size;
    const auto values =
        Evaluator<typename Source::OfConstants, T>(constants).template outputs<count>(T(0), Row<T, 0>{});
    Constants<V, count / width, typename M::Externals> all{{}, constants.externals};
    for (int i = 0; i < count; ++i) all.values[i / width].set(i % width, values[i]);
    return all;
  }

  DISCRETUM_COLD static Outcome failure(const Packs q, const Packs a) {
    int i = 0;
    while (i + 1 < packs * width && is_finite(q[i / width][i % width] + a[i / width][i % width])) ++i;
    return {Cause::not_finite, carried_slots<M>[n + lanes[i]]};
  }

  Evaluator<Source, V> forces_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
