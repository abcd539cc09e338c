// The options of a run under error control.
#pragma once

#include <discretum/call/options.hpp>
#include <discretum/core/adaptive.hpp>
#include <discretum/expression/node.hpp>

namespace discretum {

namespace detail {

struct MaxStep {
  static constexpr Option kind = Option::max_step;
  long double length;
};

struct MaxSteps {
  static constexpr Option kind = Option::max_steps;
  std::int64_t count;
};

template <Expression E>
struct OwnTolerance {
  static constexpr Option kind = Option::tolerance;
  using Symbol = E;
  long double absolute;
};

}  // namespace detail

template <detail::Number T>
constexpr detail::MaxStep max_step(T length) {
  if (!(length > 0)) detail::reject({"max_step is ", length, "; give a length above zero, for a backward run too"});
  return {static_cast<long double>(length)};
}

template <std::integral N>
constexpr detail::MaxSteps max_steps(N count) {
  if (count < 1) detail::reject({"max_steps is ", count, "; give a count of 1 or more"});
  return {detail::saturated(count)};
}

// The absolute tolerance of one unknown and its derivatives, or of one derivative and those above it.
template <detail::Expression E, detail::Number T>
constexpr detail::OwnTolerance<E> tolerance(const E& /*unknown*/, T absolute) {
  const auto value = static_cast<long double>(absolute);
  if (!(value >= 0 && detail::is_finite(value)))
    detail::reject({"a tolerance is ", absolute, "; give a finite value that is not negative"});
  return {value};
}

// Times at which the model jumps. Steps end on them, and read the model only on their own side.
template <detail::NumberRange R>
constexpr detail::Times<detail::Option::breakpoints, detail::Held<R>> breakpoints(R&& times) {
  return {std::forward<R>(times)};
}

template <std::size_t N>
constexpr detail::Times<detail::Option::breakpoints, std::array<detail::AnyNumber, N>> breakpoints(
    const detail::AnyNumber (&times)[N]) {
  return {std::to_array(times)};
}

}  // namespace discretum
