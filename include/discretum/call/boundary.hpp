// The arguments of a boundary value problem.
#pragma once

#include <discretum/call/options.hpp>
#include <discretum/expression/node.hpp>

namespace discretum {
namespace detail {

template <class A, class B>
struct Between {
  A first;
  B last;
};

template <class A, class B>
struct NumberIn<Between<A, B>> : std::common_type<typename NumberIn<A>::type, typename NumberIn<B>::type> {};

template <class A, class B>
inline constexpr int depth_of<Between<A, B>> =
    depth_of<A> < 0 || depth_of<B> < 0 ? -1 : larger(depth_of<A>, depth_of<B>);

template <class T>
inline constexpr bool holds_both_ends = false;
template <class Symbol, class A, class B>
inline constexpr bool holds_both_ends<Binding<Symbol, Between<A, B>>> = true;

// Whether a call has arguments of <discretum/boundary.hpp>, and whether it poses any boundary value problem.
template <class... Arguments>
inline constexpr bool has_conditions_at_ends =
    ((kind_of<Arguments> >= Option::condition && kind_of<Arguments> <= Option::periodic) || ...);

template <class... Arguments>
inline constexpr bool is_boundary_problem = has_conditions_at_ends<Arguments...> || (holds_both_ends<Arguments> || ...);

// `values` is a range, or an expression of the time.
template <Expression E, class Range>
struct Guess {
  static constexpr Option kind = Option::guess;
  using Symbol = E;
  Range values;
};

}  // namespace detail

// The values of an unknown at both ends of the grid.
template <std::copy_constructible A, std::copy_constructible B>
constexpr detail::Between<A, B> between(const A& first, const B& last) {
  return {first, last};
}

template <std::size_t N>
constexpr detail::Between<std::array<detail::AnyNumber, N>, std::array<detail::AnyNumber, N>> between(
    const detail::AnyNumber (&first)[N], const detail::AnyNumber (&last)[N]) {
  return {std::to_array(first), std::to_array(last)};
}

// Where the search for an unknown begins: one value for each point of the grid.
template <detail::Expression E, class R>
  requires detail::SizedRange<std::remove_cvref_t<R>>
constexpr detail::Guess<E, detail::Held<R>> guess(const E& /*unknown*/, R&& values) {
  return {std::forward<R>(values)};
}

// The same as a number, or as an expression of t and the parameters.
template <detail::Expression E, detail::Operand Value>
  requires(!detail::SizedRange<Value>)
constexpr detail::Guess<E, detail::NodeFor<Value>> guess(const E& /*unknown*/, const Value& value) {
  return {detail::as_node(value)};
}

}  // namespace discretum
