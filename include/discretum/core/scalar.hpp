// The number types that the library computes with.
#pragma once

#include <cmath>
#include <concepts>
#include <discretum/core/config.hpp>
#include <limits>
#include <type_traits>

namespace discretum::detail {

template <class T>
concept Real = std::floating_point<T>;

template <class T>
concept Number = Real<T> || (std::integral<T> && !std::same_as<T, bool>);

// The type in which numbers of these types are computed with: an integer is a real number.
template <Number... Ts>
using RealFor = std::conditional_t<Real<std::common_type_t<Ts...>>, std::common_type_t<Ts...>, double>;

template <Real T>
inline constexpr T epsilon = std::numeric_limits<T>::epsilon();
template <Real T>
inline constexpr T tiny = std::numeric_limits<T>::min();
template <Real T>
inline constexpr T infinity = std::numeric_limits<T>::infinity();

template <Real T>
constexpr T magnitude(T x) {
  if (std::is_constant_evaluated()) return x < 0 ? -x : x;
  return std::abs(x);
}

template <Real T>
constexpr bool is_finite(T x) {
  return magnitude(x) <= std::numeric_limits<T>::max();
}

// The scalar twin of xsimd::select, so that one formula serves numbers and lanes.
template <Real T>
constexpr T select(bool condition, T yes, T no) {
  return condition ? yes : no;
}

}  // namespace discretum::detail
