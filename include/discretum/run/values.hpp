// Copies the value of a binding into a run's storage, and checks it on the way.
#pragma once

#include <discretum/scheme/readout.hpp>

namespace discretum::detail {

// Such as "momentum(q[1])". A negative `element` names the whole symbol.
[[gnu::cold, gnu::noinline]] inline std::string name_of(const Target& target, int element) {
  const std::string name =
      SymbolTable::element_name(target.symbol.name, target.symbol.shape, element, target.derivative);
  return target.momentum ? join({"momentum(", name, ")"}) : name;
}

[[gnu::noinline]] inline void require_length(const Target& target, const char* of, std::size_t given, int needed) {
  if (given != static_cast<std::size_t>(needed)) {
    reject({name_of(target, -1), " was given ", given, of, "; give ", needed});
  }
}

template <Real T>
[[gnu::noinline]] void require_finite(const Target& target, const T* elements) {
  for (int i = 0; i < target.symbol.shape.size(); ++i) {
    if (!is_finite(elements[i])) reject({name_of(target, i), " is ", elements[i], "; give it a finite value"});
  }
}

// A number spreads over a vector. A matrix takes its rows, or all its elements in one range.
template <Real T, class Value>
void copy_value(const Target& target, const Value& value, T* elements) {
  const Shape shape = target.symbol.shape;
  T* next = elements;
  if constexpr (depth_of<Value> == 0) {
    for (int i = 0; i < shape.size(); ++i) *next++ = detail::to_real<T>(value);
  } else if constexpr (depth_of<Value> == 1) {
    require_length(target, " values", static_cast<std::size_t>(std::ranges::size(value)), shape.size());
    for (const auto& element : value) *next++ = detail::to_real<T>(element);
  } else {
    require_length(target, " rows", static_cast<std::size_t>(std::ranges::size(value)), shape.rows);
    for (const auto& row : value) {
      require_length(target, " values in a row", static_cast<std::size_t>(std::ranges::size(row)), shape.columns);
      for (const auto& element : row) *next++ = detail::to_real<T>(element);
    }
  }
  detail::require_finite(target, elements);
}

}  // namespace discretum::detail
