// Störmer-Verlet with the positions, and the terms of their forces, in SIMD lanes. It serves where those have few
// shapes.
//
// It carries the velocity of the middle of the last step, and the kick that is still owed to it. So the two half kicks
// are one, and the next positions are a single operation away from the forces.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/graph/packing.hpp>
#include <discretum/numeric/members.hpp>
#include <discretum/scheme/kernel.hpp>
#include <discretum/scheme/slopes.hpp>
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
  if constexpr (std::same_as<T, double> && width >= 4 && stages_of<E> == 2 && s.second_order &&
                s.form != Form::implicit && s.carried >= 12 && s.carried <= 72) {
    return PackedSource<M, width>::all.packing.pays;
  } else {
    return false;
  }
}

template <class M, Real T>
class PackedKernel {
  using V = Members<T, 1>;
  static constexpr int width = V::count;
  using Source = PackedSource<M, width>;
  static constexpr int n = M::structure.carried / 2;
  static constexpr int packs = Source::all.packing.lanes.size / width;
  static constexpr auto lanes = exactly<packs * width>(Source::all.packing.lanes);
  using Packs = Row<V, packs>;

 public:
  static constexpr bool is_small = true;
  Work work;

  PackedKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start) : forces_(packed(constants)) {
    for (int i = 0; i < packs * width; ++i) {
      q_[i / width].set(i % width, start.values[carried_slots<M>[lanes[i]]]);
      v_[i / width].set(i % width, start.values[carried_slots<M>[n + lanes[i]]]);
    }
    a_ = forces_.template outputs<packs>(V(start.time), q_);
    work.evaluations = 1;
  }

  DISCRETUM_FUSED Outcome step(const Interval<T>& interval) {
    const std::tuple before(q_, v_, a_, owed_);
    stride(interval);
    const Outcome outcome = check();
    if (!outcome.ok()) [[unlikely]]
      std::tie(q_, v_, a_, owed_) = before;
    return outcome;
  }

  DISCRETUM_FUSED void stride(const Interval<T>& interval) {
    const T kick = owed_ + interval.length / 2;
    repeat<packs>([&](int p) DISCRETUM_FUSED {
      q_[p] = (q_[p] + V(interval.length) * v_[p]) + V(interval.length * kick) * a_[p];
      v_[p] = v_[p] + V(kick) * a_[p];
    });
    const Packs a = forces_.template outputs<packs>(V(interval.to), q_);
    repeat<packs>([&](int p) DISCRETUM_FUSED { a_[p] = a[p]; });
    ++work.evaluations;
    owed_ = interval.length / 2;
  }

  [[nodiscard]] DISCRETUM_FUSED Outcome check() const {
    V poison(0);
    repeat<packs>([&](int p) DISCRETUM_FUSED { poison += V(0) * (q_[p] + (v_[p] + V(owed_) * a_[p])); });
    return xsimd::all(poison.pack[0] == typename V::Pack(0)) ? Outcome{} : failure(q_, a_);
  }

  void unload(PointOf<M, T>& point) const {
    for (int i = 0; i < packs * width; ++i) {
      point.values[carried_slots<M>[lanes[i]]] = q_[i / width].get(i % width);
      point.values[carried_slots<M>[n + lanes[i]]] =
          v_[i / width].get(i % width) + owed_ * a_[i / width].get(i % width);
    }
  }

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
    while (i + 1 < packs * width && is_finite(q[i / width].get(i % width) + a[i / width].get(i % width))) ++i;
    return {Cause::not_finite, carried_slots<M>[n + lanes[i]]};
  }

  Evaluator<Source, V> forces_;
  Packs q_{};
  Packs v_{};
  Packs a_;
  T owed_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
