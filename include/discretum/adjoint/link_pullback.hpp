// The Pullbacks of a tree. One code serves for the forces, the momenta and both, so the unused weights must be zero.
#pragma once

#include <discretum/adjoint/link_aim.hpp>
#include <discretum/tree/link_reader.hpp>
#include <discretum/tree/link_space.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// The walks of a step forward, on values that lie as in a point.
template <class Flow, class L>
class LinkWalks {
  using T = typename Stages<L>::Number;
  using V = typename Stages<L>::Part;
  using Walks = Linkage<Flow, T>;
  using Packed = Lanes<V, Stages<L>::count>;
  static constexpr int n = Flow::structure.unknowns;

 public:
  explicit LinkWalks(const ConstantsOf<Flow, T>& constants) : walks_(constants), links_(walks_.size()) {}

  void factor(const L& time, const L* values) {
    put(Walks::position, 2 * n, values);
    walks_.factor(links_.data(), packed(time));
  }

  // Adds scale * M^-1 x.
  void solve(const L* x, const T& scale, L* to) {
    put(Walks::wanted, n, x);
    each(Walks::momentum, n, [](V& held, std::size_t /*i*/, int /*p*/) { held = V(T(0)); });
    walks_.solve(links_.data());
    each(Walks::correction, n, [&](V& held, std::size_t i, int p) { Stages<L>::part(to[i], p) += V(scale) * held; });
  }

  void find_momenta(const L& time, const L* values, L* to) {
    put(Walks::position, 2 * n, values);
    walks_.sweep(links_.data(), packed(time));
    each(Walks::momentum, n, [&](V& held, std::size_t i, int p) { Stages<L>::part(to[i], p) = held; });
  }

 private:
  static Packed packed(const L& x) {
    return Packed::from_parts([&](int p) { return Stages<L>::part(x, p); });
  }

  template <class F>
  void each(int first, int count, F f) {
    for (std::size_t link = 0; link < links_.size(); ++link) {
      for (int k = 0; k < count; ++k) {
        for (int p = 0; p < Packed::parts; ++p)
          f(links_[link].slots[first + k].part[p], static_cast<std::size_t>(k) * links_.size() + link, p);
      }
    }
  }

  void put(int first, int count, const L* from) {
    each(first, count, [&](V& held, std::size_t i, int p) { held = Stages<L>::part(from[i], p); });
  }

  Walks walks_;
  Buffer<typename Walks::template Memory<V, Packed::count>> links_;
};

template <class A, class L>
  requires(A::Model::structure.on_tree && A::aim.use == Use::inverse_mass)
class Pullback<A, L> {
  using M = NaturalOf<typename A::Model>;
  using T = typename Stages<L>::Number;

 public:
  explicit Pullback(const ConstantsOf<M, T>& constants) : walks_(constants) {}

  void operator()(const L& time, const L* values, const L* given, const T& scale, L* to, Sums<M, T>& /*sums*/) {
    walks_.factor(time, values);
    walks_.solve(given, scale, to);
  }

  void at(const L& time, const L* values) { walks_.factor(time, values); }
  void again(const L* given, L* to) { walks_.solve(given, T(1), to); }

 private:
  LinkWalks<typename A::Model, L> walks_;
};

// The one place where a link's code is inlined.
template <class A, Real T, class V>
class LinkRun {
  using Flow = typename A::Model;
  using Source = LinkSource<A>;
  using Program = LinkProgram<Flow, Source, T>;

 public:
  static constexpr int givens = Source::code.counts.given;
  static constexpr int results = Program::results;

  struct Link {
    Row<V, givens> given;
    Row<V, results> result;
    typename Program::template Notes<V> notes;
  };

  LinkRun(const ConstantsOf<Flow, T>& constants, const Captures<typename A::Expr, T>& own)
      : tree_(Topology::of<Flow, T>(constants)), program_(constants, detail::joined(constants, own)) {
    constexpr Diagnosis found = Source::code.diagnosis;
    static_cast<void>(Check<found>::ok);
  }

  [[gnu::noinline]] void operator()(const V& time, Link* links) const {
    program_.run(
        tree_, time, [=](std::size_t i) DISCRETUM_FUSED -> auto& { return links[i].notes; },
        [=](std::size_t i, int k) DISCRETUM_FUSED { return links[i].given[k]; },
        [=](std::size_t i, int k, const V& value) DISCRETUM_FUSED { links[i].result[k] = value; });
  }

 private:
  Topology tree_;
  Program program_;
};

template <class A, class L>
  requires(A::Model::structure.on_tree && A::aim.use != Use::inverse_mass && A::aim.use != Use::switches)
class Pullback<A, L> {
  using Flow = typename A::Model;
  using M = NaturalOf<Flow>;
  using T = typename Stages<L>::Number;
  using V = typename Stages<L>::Part;
  using OfModel = AimOf<Flow, Use::dynamics, A::aim.wanted>;
  using Own = std::conditional_t<A::aim.reads_expression(), A, OfModel>;
  using Source = LinkSource<Own>;
  using Walk = LinkRun<Own, T, V>;
  using Parameters = WantedElements<M, A::aim.wanted>;
  static constexpr int n = M::structure.unknowns;
  static constexpr LinkSlots slots = Source::lowered.slots;

  static constexpr bool needs(int first, int count) {
    const Id* const flags = Source::code.is_needed.item + first;
    return std::count(flags, flags + count, one) > 0;
  }

  static constexpr bool reads_momenta = needs(slots.momentum(), n);
  static constexpr bool runs_twice = needs(slots.total(), slots.totals);

 public:
  explicit Pullback(const ConstantsOf<M, T>& constants, const Captures<typename A::Expr, T>& own = {})
      : extent_(constants), walk_(constants, own), links_(extent_.of(Stages<L>::parts)), momenta_(constants) {}

  Yield<L, A::aim.slopes()> operator()(const L& time, const L* values, const L* given, const T& scale, L* bar,
                                       Sums<M, T>& sums) {
    at(time, values);
    run(given, scale, bar);
    Yield<L, A::aim.slopes()> yield;
    each([&](const typename Walk::Link& link, std::size_t i, int p) {
      const auto add = [&](L& sum, int slot) { Stages<L>::part(sum, p) += V(scale) * link.result[slot]; };
      add(yield.time, slots.last());
      add(yield.value, slots.last() + 1);
      for (int k = 0; k < A::aim.slopes(); ++k) add(yield.slopes[k], slots.given() + k);
      for (int e = 0; e < Parameters::count; ++e) {
        const auto [slot, field] = Parameters::list[e];
        (field < 0 ? sums.constants[slot] : sums.fields[extent_.of(field) + i]) +=
            scale * sum_of_lanes(link.result[slots.last() + 2 + e]);
      }
    });
    if constexpr (reads_momenta) {
      Array<M, L, 2 * n> weights(extent_);
      each([&](const typename Walk::Link& link, std::size_t i, int p) {
        for (int k = 0; k < n; ++k)
          Stages<L>::part(weights[extent_.of(n + k) + i], p) = link.result[slots.momentum() + k];
      });
      yield.time += momenta_.pull(time, values, weights.data(), scale, bar, sums).time;
    }
    return yield;
  }

  void at(const L& time, const L* values) {
    time_ = time;
    put(0, 2 * n, values, true);
    if constexpr (reads_momenta) {
      Array<M, L, n> momenta(extent_);
      momenta_.walks.find_momenta(time, values, momenta.data());
      put(slots.momentum(), n, momenta.data(), true);
    }
  }

  void again(const L* given, L* bar) { run(given, T(1), bar); }

 private:
  struct Momenta {
    LinkWalks<Flow, L> walks;
    Pullback<OfModel, L> pull;

    explicit Momenta(const ConstantsOf<M, T>& constants) : walks(constants), pull(constants) {}
  };

  // Calls f(link, its index, the part of the lanes).
  template <class F>
  void each(F f) {
    for (int p = 0; p < Stages<L>::parts; ++p) {
      for (std::size_t i = 0; i < extent_.of(1); ++i) f(links_[extent_.of(p) + i], i, p);
    }
  }

  void put(int first, int count, const L* from, bool per_link) {
    each([&](typename Walk::Link& link, std::size_t i, int p) {
      for (int k = 0; k < count; ++k)
        link.given[first + k] = Stages<L>::part(from[per_link ? extent_.of(k) + i : static_cast<std::size_t>(k)], p);
    });
  }

  void run(const L* given, const T& scale, L* bar) {
    put(slots.given(), slots.givens, given, A::aim.per_site);
    Row<L, slots.totals> weights{};
    for (int round = runs_twice ? 0 : 1; round < 2; ++round) {
      if constexpr (runs_twice) put(slots.total(), slots.totals, weights.item, false);
      each(
          [](typename Walk::Link& link, std::size_t i, int /*p*/) { link.given[slots.last()] = V(T(i == 0 ? 1 : 0)); });
      for (int p = 0; p < Stages<L>::parts; ++p) walk_(Stages<L>::part(time_, p), &links_[extent_.of(p)]);
      each([&](const typename Walk::Link& link, std::size_t i, int p) {
        for (int t = 0; round == 0 && t < slots.totals; ++t)
          Stages<L>::part(weights[t], p) += link.result[slots.total() + t];
        for (int k = 0; round == 1 && k < 2 * n; ++k)
          Stages<L>::part(bar[extent_.of(k) + i], p) += V(scale) * link.result[k];
      });
    }
  }

  Extent<M> extent_;
  Walk walk_;
  Buffer<typename Walk::Link> links_;
  std::conditional_t<reads_momenta, Momenta, Unused> momenta_;
  L time_{};
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
