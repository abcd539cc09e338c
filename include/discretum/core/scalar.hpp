// The number types that the library computes with.
#pragma once

#include <cmath>
#include <concepts>
#include <discretum/core/config.hpp>
#include <limits>
#include <type_traits>

namespace boost::multiprecision {
template <class Backend>
struct expression_template_default;
}  // namespace boost::multiprecision

namespace discretum::detail {

// A number of Boost.Multiprecision, known by its form. The library computes with its twin without expression templates.
template <class T>
struct EagerTwin : std::type_identity<T> {
  using Usual = T;
  static constexpr bool is_multiprecision = false;
};

template <template <class, auto> class Number, class Backend, auto Lazy>
  requires std::is_enum_v<decltype(Lazy)> && (std::numeric_limits<Number<Backend, Lazy>>::has_quiet_NaN)
struct EagerTwin<Number<Backend, Lazy>> : std::type_identity<Number<Backend, decltype(Lazy){}>> {
  using Usual = Number<Backend, boost::multiprecision::expression_template_default<Backend>::value>;
  static constexpr bool is_multiprecision = true;
};

template <class T>
concept Multiprecision = EagerTwin<T>::is_multiprecision;

// The type in which a user gets a result: the one that Boost's own aliases name.
template <class T>
using Usual = typename EagerTwin<T>::Usual;

// A formula of such numbers that has not been worked out. It refers to its operands, so it must not be kept.
template <class T>
concept LazyNumber = Multiprecision<typename T::result_type>;

// What a kernel runs on: a floating-point number, or a class of the library that acts like one. Such a class names as
// its Base the plain type in which times and weights are kept.
template <class T>
concept Real = std::floating_point<T> || Multiprecision<T> || requires { typename T::Base; };

template <class T>
struct BaseChoice : std::type_identity<T> {};
template <class T>
  requires requires { typename T::Base; }
struct BaseChoice<T> : std::type_identity<typename T::Base> {};

template <class T>
using BaseOf = typename BaseChoice<T>::type;

// What a user may give.
template <class T>
concept Number = std::floating_point<T> || Multiprecision<T> || (std::integral<T> && !std::same_as<T, bool>);

template <Number... Ts>
using CommonOf = std::common_type_t<typename EagerTwin<Ts>::type...>;

// The type in which numbers of these types are computed with: an integer is a real number.
template <Number... Ts>
using RealFor = std::conditional_t<Real<CommonOf<Ts...>>, CommonOf<Ts...>, double>;

// These are functions, since a multiprecision variable might be read before its initialiser has run.
template <Real T>
DISCRETUM_INLINE constexpr BaseOf<T> epsilon() {
  return std::numeric_limits<BaseOf<T>>::epsilon();
}

template <Real T>
DISCRETUM_INLINE constexpr BaseOf<T> tiny() {
  return std::numeric_limits<BaseOf<T>>::min();
}

template <Real T>
DISCRETUM_INLINE constexpr BaseOf<T> infinity() {
  return std::numeric_limits<BaseOf<T>>::infinity();
}

template <Multiprecision T>
T magnitude(const T& x) {
  return abs(x);
}

template <Multiprecision T>
bool is_finite(const T& x) {
  return isfinite(x);
}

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
