// The rows of a program that its conditions give: one for each element, at each site.
#pragma once

#include <discretum/optimise/variables.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Argument>
auto conditions_in([[maybe_unused]] const Argument& argument) {
  if constexpr (has_conditions<Argument, true> || has_conditions<Argument, false>)
    return std::apply([](const auto&... each) { return std::make_tuple(std::pair(&each, Argument::at_end)...); },
                      argument.all);
  else
    return std::tuple<>();
}

// `List` is a tuple with a pointer to each condition, and whether it is at the end.
template <class M, class List>
class ConditionRows;

template <class M, class... Each>
class ConditionRows<M, std::tuple<std::pair<const Each*, bool>...>> {
 public:
  static constexpr bool calls_foreign = (has_foreign<ExternalsOf<typename Each::Expr>> || ...);

  struct Group {
    bool at_end;
    optimisation::Bounds bounds;
  };

  std::vector<Group> groups;

  ConditionRows(const std::tuple<std::pair<const Each*, bool>...>& list, [[maybe_unused]] const Extent<M>& extent)
      : list_(list) {
    std::apply([&](const auto&... each) { (add(*each.first, each.second, extent), ...); }, list);
  }

  [[nodiscard]] bool any_throughout() const {
    return std::ranges::any_of(groups, [](const Group& group) { return !group.at_end; });
  }

  // Adds the derivatives of a weighted sum of one group's rows.
  template <class Point, Real T>
  void pull(std::size_t group, const double* weights, const ConsistentPoint<M, T>& at, Cotangent<M, T>& bar) const {
    const std::span own(weights, groups[group].bounds.low.size());
    if (std::ranges::all_of(own, [](double weight) { return weight == 0; })) return;
    std::vector<T> given(own.size());
    std::ranges::transform(own, given.begin(), detail::to_real<T, double>);
    typename Point::Values by_point(Extent<M>(at.constants));
    read<Point>(group, given.data(), at, by_point.data(), bar);
    Point(at).carry(by_point.data(), bar);
  }

  template <class Point, Real T>
  void evaluate(std::size_t group, const ConsistentPoint<M, T>& at, double* rows) const {
    std::vector<T> given(groups[group].bounds.low.size(), T(0));
    Cotangent<M, T> unused(Extent<M>(at.constants));
    for (std::size_t i = 0; i < given.size(); ++i) {
      given[i] = T(1);
      rows[i] = static_cast<double>(read<Point>(group, given.data(), at, unused.carried.data(), unused));
      given[i] = T(0);
    }
  }

 private:
  template <class Point, Real T>
  T read([[maybe_unused]] std::size_t group, [[maybe_unused]] const T* given,
         [[maybe_unused]] const ConsistentPoint<M, T>& at, [[maybe_unused]] T* by_point,
         [[maybe_unused]] Cotangent<M, T>& bar) const {
    T value(0);
    [[maybe_unused]] const auto take = [&]<class Own>(const Own& condition) {
      if (group-- != 0) return;
      value = Point(at)
                  .template read_values<Use::weighted, typename Own::Expr>(captures_of<T>(condition.expression), given,
                                                                           T(1), by_point, bar)
                  .value;
    };
    std::apply([&](const auto&... each) { (take(*each.first), ...); }, list_);
    return value;
  }

  // Bounds come site by site, and rows element by element.
  template <class Own>
  void add(const Own& condition, bool at_end, const Extent<M>& extent) {
    constexpr auto elements = static_cast<std::size_t>(shape_of<typename Own::Expr>.size());
    const std::size_t sites = varies_by_site(tokens_of<typename Own::Expr>) ? extent.of(1) : 1;
    const auto count = std::ranges::count(groups, at_end, &Group::at_end);
    const std::string name = join({"condition ", count, at_end ? " of ending" : " of throughout"});
    const std::vector<double> given = bounds_for(name, condition.bound, {elements, elements * sites});
    static_cast<void>(captures_of<double>(condition.expression));
    const bool is_above = condition.relation == Syntax::greater || condition.relation == Syntax::greater_equal;
    Group& group = groups.emplace_back(Group{at_end, {}});
    for (std::size_t i = 0; i < elements * sites; ++i) {
      const double bound = given[(i % sites * elements + i / sites) % given.size()];
      group.bounds.add(condition.relation == Syntax::equation || is_above ? bound : -HUGE_VAL,
                       is_above ? HUGE_VAL : bound);
      if (group.bounds.low.back() == HUGE_VAL || group.bounds.high.back() == -HUGE_VAL)
        reject({name, " has the bound ", bound, ", which nothing meets; give a finite one"});
    }
  }

  std::tuple<std::pair<const Each*, bool>...> list_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
