// Copies a value that a user gave into a run's storage, and checks it on the way.
#pragma once

#include <discretum/model/target.hpp>

namespace discretum::detail {

DISCRETUM_COLD inline void require_length(const Target& target, const char* of, std::size_t given, std::size_t needed) {
  if (given != needed) reject({target.name(), " was given ", given, of, "; give ", needed});
}

template <Real T>
[[gnu::noinline]] void require_finite(const Target& target, const T* elements) {
  for (int i = 0; i < target.shape.size(); ++i) {
    if (!is_finite(elements[i])) reject({target.name(i), " is ", plain(elements[i]), "; give it a finite value"});
  }
}

template <SizedRange Range>
constexpr std::size_t length_of(const Range& range) {
  return static_cast<std::size_t>(std::ranges::size(range));
}

template <SizedRange Range>
DISCRETUM_INLINE constexpr decltype(auto) element_at(const Range& range, std::size_t k) {
  const auto first = std::ranges::begin(range);
  return first[static_cast<std::iter_difference_t<decltype(first)>>(k)];
}

namespace giving {

// Calls take(x) for the number, or for both its parts if the target is complex.
template <Real T, class Value, class Take>
DISCRETUM_INLINE void each_part(const Target& target, const Value& number, Take take) {
  T imaginary(0);
  if constexpr (is_complex_number<Value>) {
    take(detail::to_real<T>(number.real()));
    imaginary = detail::to_real<T>(number.imag());
  } else {
    take(detail::to_real<T>(number));
  }
  if constexpr (std::same_as<Value, AnyNumber>) imaginary = detail::to_real<T>(number.imaginary);
  if (target.shape.is_complex) {
    take(imaginary);
  } else if constexpr (is_complex_number<Value> || std::same_as<Value, AnyNumber>) {
    if (plain(imaginary) != 0)
      reject({target.name(), " is real, but was given a complex number; declare it complex, or give the real part"});
  }
}

}  // namespace giving

// A number spreads over a vector. A matrix takes its rows, or all its elements in one range.
template <Real T, class Value>
void copy_value(const Target& target, const Value& value, T* elements) {
  const Shape shape = target.shape;
  const auto require = [&](const char* of, std::size_t given, int needed) {
    if (given != static_cast<std::size_t>(needed)) require_length(target, of, given, static_cast<std::size_t>(needed));
  };
  T* next = elements;
  const auto put = [&](const auto& number) { giving::each_part<T>(target, number, [&](const T& x) { *next++ = x; }); };
  if constexpr (depth_of<Value> == 0) {
    for (int i = 0; i < shape.elements(); ++i) put(value);
  } else if constexpr (depth_of<Value> == 1) {
    require(" values", detail::length_of(value), shape.elements());
    for (const auto& element : value) put(element);
  } else {
    require(" rows", detail::length_of(value), shape.rows);
    for (const auto& row : value) {
      require(" values in a row", detail::length_of(row), shape.columns);
      for (const auto& element : row) put(element);
    }
  }
  detail::require_finite(target, elements);
}

template <Real T>
[[gnu::noinline]] void copy_captured(const T* numbers, int count, T* constants) {
  for (int i = 0; i < count; ++i) {
    constants[i] = numbers[i];
    if (!is_finite(numbers[i])) {
      reject({"a number in an expression is ", plain(numbers[i]), "; check the variables that it captured"});
    }
  }
}

}  // namespace discretum::detail
