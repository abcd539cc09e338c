// The number types that the library computes with.
#pragma once

#include <cmath>
#include <concepts>
#include <discretum/core/config.hpp>
#include <limits>
#include <type_traits>

namespace discretum::detail {

// What a kernel runs on: a floating-point number, or a class of the library that acts like one. Such a class names as
// its Base the plain type in which times and weights are kept.
template <class T>
concept Real = std::floating_point<T> || requires { typename T::Base; };

template <class T>
struct BaseChoice : std::type_identity<T> {};
template <class T>
  requires requires { typename T::Base; }
struct BaseChoice<T> : std::type_identity<typename T::Base> {};

template <class T>
using BaseOf = typename BaseChoice<T>::type;

// What a user may give.
template <class T>
concept Number = std::floating_point<T> || (std::integral<T> && !std::same_as<T, bool>);

// The type in which numbers of these types are computed with: an integer is a real number.
template <Number... Ts>
using RealFor = std::conditional_t<Real<std::common_type_t<Ts...>>, std::common_type_t<Ts...>, double>;

template <Real T>
inline constexpr BaseOf<T> epsilon = std::numeric_limits<BaseOf<T>>::epsilon();
template <Real T>
inline constexpr BaseOf<T> tiny = std::numeric_limits<BaseOf<T>>::min();
template <Real T>
inline constexpr BaseOf<T> infinity = std::numeric_limits<BaseOf<T>>::infinity();

template <std::floating_point T>
constexpr T magnitude(T x) {
  if (std::is_constant_evaluated()) return x < 0 ? -x : x;
  return std::abs(x);
}

template <std::floating_point T>
constexpr bool is_finite(T x) {
  return magnitude(x) <= std::numeric_limits<T>::max();
}

// The value without its derivatives.
template <Real T>
  requires std::same_as<T, BaseOf<T>>
constexpr T plain(const T& x) {
  return x;
}

// The scalar twin of xsimd::select, so that one formula serves numbers and lanes.
template <Real T>
constexpr T select(bool condition, const T& yes, const T& no) {
  return condition ? yes : no;
}

template <class T>
constexpr T smaller(const T& x, const T& y) {
  return y < x ? y : x;
}

// If one argument is NaN, the second comes back.
template <class T>
constexpr T larger(const T& x, const T& y) {
  return x > y ? x : y;
}

}  // namespace discretum::detail
