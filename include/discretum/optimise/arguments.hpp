// What `minimise` may vary, and the conditions that it must meet.
#pragma once

#include <discretum/adjoint/problem.hpp>

namespace discretum {
namespace detail {

// A number or a range, which may be infinite.
template <class Value>
concept Bound = depth_of<std::remove_cvref_t<Value>> >= 0;

struct Duration {};

template <class Subject, class Low, class High>
struct Freedom {
  Low low;
  High high;
};

template <class T>
inline constexpr bool is_freedom = false;

template <class Subject, class Low, class High>
inline constexpr bool is_freedom<Freedom<Subject, Low, High>> = true;

template <class T>
inline constexpr bool frees_duration = false;

template <class Low, class High>
inline constexpr bool frees_duration<Freedom<Duration, Low, High>> = true;

// The expression, or the left side less the right of a comparison, stands in this relation to the bound.
template <Expression E, class Value>
struct Condition {
  using Expr = E;
  E expression;
  Value bound;
  Syntax relation;
};

template <bool AtEnd, class... Each>
struct Conditions {
  static constexpr bool at_end = AtEnd;
  std::tuple<Each...> all;
};

template <class T, bool AtEnd>
inline constexpr bool has_conditions = false;

template <bool AtEnd, class... Each>
inline constexpr bool has_conditions<Conditions<AtEnd, Each...>, AtEnd> = true;

template <class R>
concept RangeOfBounds = depth_of<std::remove_cvref_t<R>> > 0 && !Operand<std::remove_cvref_t<R>>;

inline namespace DISCRETUM_TARGET {
namespace adjoint {

template <class Subject, class Low, class High>
inline constexpr bool is_about_cost<Freedom<Subject, Low, High>> = true;

template <bool AtEnd, class... Each>
inline constexpr bool is_about_cost<Conditions<AtEnd, Each...>> = true;

// An array beside a field has a value for each site, unless it has the field's own shape.
template <class E>
inline constexpr bool compares_sites = false;

template <Kind K, Expression Left, class T, std::size_t N>
inline constexpr bool compares_sites<Node<K, Elements<Left, Terminal<std::array<T, N>>>>> =
    varies_by_site(tokens_of<Left>) && shape_of<Left>.rows == 0;

template <Expression E, class Value>
constexpr Condition<E, Value> as_condition(const Condition<E, Value>& condition) {
  return condition;
}

template <class E>
constexpr auto as_condition([[maybe_unused]] const E& e) {
  constexpr Diagnosis found = [] {
    if constexpr (Expression<E>) {
      if (shape_of<E>.sort == Sort::invalid) return Diagnosis{Fault::reported};
      if (is_comparison(E::Parts::token.syntax)) return Diagnosis{};
    }
    return Diagnosis{Fault::not_a_condition};
  }();
  if constexpr (!Check<found>::ok) {
    return Condition<Nothing, int>{{}, 0, Syntax::equation};
  } else if constexpr (compares_sites<E>) {
    const auto& left = hana::at_c<0>(e.elements.all);
    const auto& right = hana::at_c<0>(hana::at_c<1>(e.elements.all).elements.all);
    return Condition<std::remove_cvref_t<decltype(left)>, std::remove_cvref_t<decltype(right)>>{left, right,
                                                                                                E::Parts::token.syntax};
  } else {
    return Condition<E, int>{e, 0, E::Parts::token.syntax};
  }
}

}  // namespace adjoint
}  // namespace DISCRETUM_TARGET
}  // namespace detail

// The length of the grid, whose start and number of intervals stay.
inline constexpr detail::Duration duration{};

// A parameter, a control or a starting value that `minimise` chooses. Its value in the call is the first try.
template <detail::Expression E>
constexpr detail::Freedom<E, double, double> vary(const E& /*symbol*/) {
  return {-detail::infinity<double>(), detail::infinity<double>()};
}

// A bound is a number, or a range with one for each element, or for each number of the symbol's value.
template <class Subject, detail::Bound Low, detail::Bound High>
  requires detail::Expression<Subject> || std::same_as<Subject, detail::Duration>
constexpr detail::Freedom<Subject, detail::Held<Low>, detail::Held<High>> vary(const Subject& /*symbol*/, Low&& low,
                                                                               High&& high) {
  return {std::forward<Low>(low), std::forward<High>(high)};
}

template <detail::Expression E, std::size_t N>
constexpr detail::Freedom<E, std::array<detail::AnyNumber, N>, std::array<detail::AnyNumber, N>> vary(
    const E& /*symbol*/, const detail::AnyNumber (&low)[N], const detail::AnyNumber (&high)[N]) {
  return {std::to_array(low), std::to_array(high)};
}

constexpr detail::Freedom<detail::Duration, double, double> vary(detail::Duration /*duration*/) {
  return {0, detail::infinity<double>()};
}

// Conditions at the end of the run.
template <std::copy_constructible... Each>
constexpr auto ending(const Each&... conditions) {
  return detail::Conditions<true, decltype(detail::adjoint::as_condition(conditions))...>{
      {detail::adjoint::as_condition(conditions)...}};
}

// Conditions at every point of the grid.
template <std::copy_constructible... Each>
constexpr auto throughout(const Each&... conditions) {
  return detail::Conditions<false, decltype(detail::adjoint::as_condition(conditions))...>{
      {detail::adjoint::as_condition(conditions)...}};
}

// Conditions with a range, which has a value for each element or each site.
#define DISCRETUM_CONDITION(symbol, relation, reversed)                                      \
  template <detail::Expression E, detail::RangeOfBounds R>                                   \
  constexpr detail::Condition<E, detail::Held<R>> operator symbol(const E & e, R && range) { \
    return {e, std::forward<R>(range), detail::Syntax::relation};                            \
  }                                                                                          \
  template <detail::RangeOfBounds R, detail::Expression E>                                   \
  constexpr detail::Condition<E, detail::Held<R>> operator symbol(R && range, const E & e) { \
    return {e, std::forward<R>(range), detail::Syntax::reversed};                            \
  }

DISCRETUM_CONDITION(==, equation, equation)
DISCRETUM_CONDITION(<=, less_equal, greater_equal)
DISCRETUM_CONDITION(>=, greater_equal, less_equal)
#undef DISCRETUM_CONDITION

}  // namespace discretum
