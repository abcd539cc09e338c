// Events as a user writes them: on(falls(y), when(x > 0), D(y) = -D(y)).
#pragma once

#include <discretum/call/options.hpp>
#include <discretum/expression/node.hpp>
#include <tuple>

namespace discretum {
namespace detail {

template <Expression E>
struct Crossing {
  static_assert(
      shape_of<E>.size() == 1 && (shape_of<E>.sort == Sort::number || shape_of<E>.sort == Sort::invalid),
      "discretum: an event watches a scalar for its zeros; write falls(y - 1), or pick an element with q[0_c]");
  DISCRETUM_REQUIRE(watches_one, !E::Parts::by_site,
                    "discretum: an event watches one number, and this has one for each site; write it with sum");

  E function;
  int from;  // the sign that it leaves, or 0 for either
};

template <Expression E>
struct When {
  static_assert(shape_of<E>.size() == 1 && shape_of<E>.sort != Sort::number,
                "discretum: give when one condition, as in when(x > 0)");
  DISCRETUM_REQUIRE(tests_one, !E::Parts::by_site,
                    "discretum: when takes one condition, and this has one for each site; write it with sum");

  E condition;
};

struct Stop {};

template <class T>
inline constexpr bool is_when = false;
template <class E>
inline constexpr bool is_when<When<E>> = true;

template <class T>
inline constexpr bool is_when_by_site = false;
template <class E>
inline constexpr bool is_when_by_site<When<E>> = E::Parts::by_site;

template <class T>
concept EventAction = is_binding<T> || is_when<T> || std::same_as<T, Stop> || kind_of<T> == Option::observer;

template <Expression E, class... Actions>
struct Event {
  static_assert((EventAction<Actions> && ...),
                "discretum: give `on` a crossing, then any of stop, when(c), observe(f) and resets such as x = 0");

  static constexpr Option kind = Option::event;
  static constexpr bool is_observed = count_of<Option::observer, Actions...> > 0;
  static constexpr bool stops = (std::same_as<Actions, Stop> || ...);
  static constexpr bool resets = (is_binding<Actions> || ...);
  static constexpr bool reads_each_site = E::Parts::by_site || (is_when_by_site<Actions> || ...);  // a mistake
  using Function = E;

  Crossing<E> crossing;
  std::tuple<Actions...> actions;
};

}  // namespace detail

inline constexpr detail::Stop stop{};

// A zero of e, on its way down, up, or either, in the order of the run.
template <detail::Expression E>
constexpr detail::Crossing<E> falls(const E& e) {
  return {e, 1};
}

template <detail::Expression E>
constexpr detail::Crossing<E> rises(const E& e) {
  return {e, -1};
}

template <detail::Expression E>
constexpr detail::Crossing<E> crosses(const E& e) {
  return {e, 0};
}

template <detail::Expression E>
constexpr detail::When<E> when(const E& condition) {
  return {condition};
}

template <detail::Expression E, std::move_constructible... Actions>
constexpr detail::Event<E, Actions...> on(const detail::Crossing<E>& crossing, Actions... actions) {
  return {crossing, {std::move(actions)...}};
}

}  // namespace discretum
