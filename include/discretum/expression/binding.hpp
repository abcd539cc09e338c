// `x = value`: a symbol and what it is given. It owns a temporary range and borrows any other.
#pragma once

#include <array>
#include <discretum/core/scalar.hpp>
#include <iterator>
#include <type_traits>

namespace discretum::detail {

// <discretum/complex.hpp> sets it for std::complex.
template <class T>
inline constexpr bool is_complex_number = false;

// An element of a braced list of mixed types, such as {1.0, 0, 0}. Its type is lost, so it has no say in the scalar
// type.
struct AnyNumber {
  long double value = 0;
  long double imaginary = 0;

  constexpr AnyNumber() = default;
  template <Number T>
    requires std::is_arithmetic_v<T>
  constexpr AnyNumber(T number) : value(static_cast<long double>(number)) {}
  template <class T>
    requires is_complex_number<T>
  constexpr AnyNumber(T number) : value(number.real()), imaginary(number.imag()) {}
};

template <class R>
concept SizedRange = requires(const R& range) {
  std::ranges::size(range);
  { std::ranges::begin(range) } -> std::random_access_iterator;
};

template <class R>
using ElementOf = std::iter_value_t<decltype(std::ranges::begin(std::declval<const R&>()))>;

template <class Given>
struct HeldChoice : std::conditional<std::is_lvalue_reference_v<Given> && SizedRange<std::remove_cvref_t<Given>>,
                                     const std::remove_reference_t<Given>&, std::remove_cvref_t<Given>> {};
template <class Given>
  requires LazyNumber<std::remove_cvref_t<Given>>
struct HeldChoice<Given> : std::type_identity<typename std::remove_cvref_t<Given>::result_type> {};

template <class Given>
using Held = typename HeldChoice<Given>::type;

template <class Target, class Value>
struct Binding {
  using Symbol = Target;
  using Given = std::remove_cvref_t<Value>;

  Value value;
};

template <class T>
inline constexpr bool is_binding = false;
template <class Target, class Value>
inline constexpr bool is_binding<Binding<Target, Value>> = true;

// Whether an argument gives a parameter a value for each part of the span. See adjoint/controls.hpp.
template <class T>
inline constexpr bool is_scheduled = false;

// The type of the numbers in a value. `int` gives way to every other.
template <class Value>
struct NumberIn : std::conditional<Number<Value>, Value, int> {};
template <SizedRange Value>
struct NumberIn<Value> : NumberIn<ElementOf<Value>> {};

// How many indices reach a number of this value: 0 for a number, 1 for a range of numbers. Negative for other things.
template <class Value>
inline constexpr int depth_of =
    Number<Value> || Real<Value> || std::same_as<Value, AnyNumber> || is_complex_number<Value> ? 0 : -100;
template <SizedRange Value>
inline constexpr int depth_of<Value> = 1 + depth_of<ElementOf<Value>>;

template <Real T, class Value>
constexpr T to_real(const Value& number) {
  if constexpr (std::same_as<Value, AnyNumber>) {
    return T(static_cast<BaseOf<T>>(number.value));
  } else if constexpr (std::same_as<Value, T>) {
    return number;
  } else {
    return T(static_cast<BaseOf<T>>(number));
  }
}

template <class T, std::size_t N, std::size_t M>
constexpr std::array<std::array<T, M>, N> to_nested_array(const T (&rows)[N][M]) {
  std::array<std::array<T, M>, N> result{};
  for (std::size_t i = 0; i < N; ++i) result[i] = std::to_array(rows[i]);
  return result;
}

}  // namespace discretum::detail
