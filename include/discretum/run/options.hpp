// The arguments of a run that are not values.
#pragma once

#include <cstdint>
#include <discretum/core/errors.hpp>
#include <type_traits>
#include <utility>

namespace discretum {
namespace detail {

struct Every {
  std::int64_t stride;
};

// F is a reference if the callable is borrowed.
template <class F>
struct Observer {
  mutable std::conditional_t<std::is_reference_v<F>, std::remove_reference_t<F>*, std::remove_const_t<F>> callable;

  template <class S>
  void operator()(const S& state) const {
    if constexpr (std::is_reference_v<F>) {
      (*callable)(state);
    } else {
      callable(state);
    }
  }
};

template <class T>
inline constexpr bool is_observer = false;
template <class F>
inline constexpr bool is_observer<Observer<F>> = true;

}  // namespace detail

// Keep each n-th point of the grid, and the last.
template <std::integral N>
constexpr detail::Every every(N n) {
  if (n < 1) detail::reject({"every(", n, ") keeps no points; give a count of 1 or more"});
  return {std::in_range<std::int64_t>(n) ? static_cast<std::int64_t>(n) : std::numeric_limits<std::int64_t>::max()};
}

// Call f(state) at each kept point, the first too. A named callable is borrowed, so its changes are seen afterwards.
template <std::move_constructible F>
constexpr detail::Observer<F> observe(F&& f) {
  if constexpr (std::is_reference_v<F>) {
    return {&f};
  } else {
    return {std::forward<F>(f)};
  }
}

}  // namespace discretum
