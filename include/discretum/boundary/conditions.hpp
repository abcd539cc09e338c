// The arguments that pose a boundary value problem. driver/boundary_problem.hpp reads them.
#pragma once

#include <discretum/discretum.hpp>

namespace discretum {
namespace detail {

template <class E>
concept EquationNode = Expression<E> && E::kind == Kind::equal_to;

template <bool AtEnd, EquationNode... Es>
struct EndConditions {
  static constexpr Option kind = Option::condition;
  static constexpr bool is_at_end = AtEnd;
  static constexpr int count = (shape_of<Es>.size() + ...);

  hana::basic_tuple<Es...> equations;

  // Calls f with the difference of the sides of each.
  template <class F>
  void each_gap(F f) const {
    hana::for_each(equations, [&](const auto& equation) {
      hana::unpack(equation.elements, [&](const auto& left, const auto& right) { f(left - right); });
    });
  }
};

template <Expression E>
struct Sought {
  static constexpr Option kind = Option::sought;
  using Parameter = E;
};

struct PeriodicOrbit {
  static constexpr Option kind = Option::periodic;
};

}  // namespace detail

// Equations that hold at the start of the span. They may read all that a state gives.
template <detail::EquationNode First, detail::EquationNode... Rest>
constexpr detail::EndConditions<false, First, Rest...> at_start(const First& first, const Rest&... rest) {
  return {boost::hana::basic_tuple<First, Rest...>(first, rest...)};
}

template <detail::EquationNode First, detail::EquationNode... Rest>
constexpr detail::EndConditions<true, First, Rest...> at_end(const First& first, const Rest&... rest) {
  return {boost::hana::basic_tuple<First, Rest...>(first, rest...)};
}

// A parameter that is to be found. Its value in the call is the guess.
template <detail::Expression E>
constexpr detail::Sought<E> unknown(const E& /*parameter*/) {
  return {};
}

// The state at the end is that at the start. Unless the equations read t, the span is a guess of the period.
inline constexpr detail::PeriodicOrbit periodic_orbit{};

}  // namespace discretum
