// Takes derivatives back through the resets of one event, which have read the state before it all at once.
#pragma once

#include <discretum/adjoint/point_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Wanted W>
class ResetAdjoint {
  using M = NaturalOf<Flow>;
  using Point = PointAdjoint<Flow, T, W>;
  static constexpr int n = M::structure.unknowns;

 public:
  ResetAdjoint(const ConsistentPoint<M, T>& before, const ConsistentPoint<M, T>& after, Cotangent<M, T>& bar)
      : before_(before), after_(after), bar_(bar), given_(before_.extent()) {}

  template <class... Actions>
  void undo(const std::tuple<Actions...>& actions) {
    constexpr int count = sizeof...(Actions);
    Row<bool, n> by_momentum{};
    for (const Target& target : {target_bound<Actions>...}) {
      for (int i = 0; target.momentum && i < target.shape.size(); ++i)
        by_momentum[target.slot_in(M::table) - 2 * n + i] = true;
    }
    given_ = after_.release(bar_, by_momentum.item);
    after_.to_spins(given_.data());
    Row<std::vector<T>, count> weights;
    repeat<count>([&]<int I>(Index<I>) { weights[count - 1 - I] = take(std::get<count - 1 - I>(actions)); });
    before_.to_rates(given_.data());
    repeat<count>([&]<int I>(Index<I>) { hand_on(std::get<I>(actions), weights[I]); });
    before_.carry(given_.data(), bar_);
  }

 private:
  // The derivatives by the value that an action assigns. What it has replaced has none.
  template <class Action>
  std::vector<T> take(const Action& /*action*/) {
    std::vector<T> weights;
    if constexpr (is_binding<Action>) {
      constexpr Target target = target_bound<Action>;
      constexpr int slot = target.slot_in(M::table);
      const Extent<M>& extent = before_.extent();
      T* own = target.is_parameter() ? &bar_.sums.constants[slot] : &given_[extent.of(slot)];
      if constexpr (target.is_parameter() && target.symbol.is_field())
        own = &bar_.sums
                   .fields[extent.of(first_field_channel(M::table, M::table.find(target.symbol.name)) + target.offset)];
      weights.resize(target.symbol.is_field() ? extent.of(target.shape.size())
                                              : static_cast<std::size_t>(target.shape.size()));
      const std::size_t stride = target.symbol.is_field() || target.is_parameter() ? 1 : extent.of(1);
      for (std::size_t i = 0; i < weights.size(); ++i) std::swap(weights[i], own[i * stride]);
    }
    return weights;
  }

  // A value may have been spread over elements or sites.
  template <class Action>
  void hand_on([[maybe_unused]] const Action& action, [[maybe_unused]] const std::vector<T>& weights) {
    if constexpr (is_binding<Action>) {
      using E = typename Action::Given;
      if constexpr (Expression<E>) {
        const std::size_t sites = weights.size() / static_cast<std::size_t>(target_bound<Action>.shape.size());
        const std::size_t own_sites = varies_by_site(tokens_of<E>) ? sites : 1;
        constexpr auto size = static_cast<std::size_t>(shape_of<E>.size());
        std::vector<T> given(size * own_sites, T(0));
        for (std::size_t i = 0; i < weights.size(); ++i)
          given[i / sites % size * own_sites + i % own_sites] += weights[i];
        before_.template read_values<Use::weighted, E>(captures_of<T>(action.value), given.data(), T(1), given_.data(),
                                                       bar_);
      }
    }
  }

  Point before_;
  Point after_;
  Cotangent<M, T>& bar_;
  typename Point::Given given_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
