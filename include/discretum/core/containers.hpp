// Fixed-size storage indexed by int. Both wrap a built-in array, the cheapest thing to evaluate at compile time.
#pragma once

#include <discretum/core/checked.hpp>
#include <discretum/core/config.hpp>

namespace discretum::detail {

// Exactly N values. N may be zero.
template <class T, int N>
struct Row {
  T item[N > 0 ? N : 1];

  DISCRETUM_FUSED constexpr T& operator[](int i) { return item[DISCRETUM_INDEX(i, N)]; }
  DISCRETUM_FUSED constexpr const T& operator[](int i) const { return item[DISCRETUM_INDEX(i, N)]; }
};

struct ListIsFull {};

// Up to Capacity values.
template <class T, int Capacity>
struct List {
  T item[Capacity]{};
  int size = 0;

  // Only a model that is derived while the program runs gets as far as the exception.
  constexpr void push(const T& value) {
    if (size == Capacity) throw ListIsFull{};
    item[size++] = value;
  }

  constexpr T& operator[](int i) { return item[DISCRETUM_INDEX(i, size)]; }
  constexpr const T& operator[](int i) const { return item[DISCRETUM_INDEX(i, size)]; }
  constexpr const T* begin() const { return item; }
  constexpr const T* end() const { return item + size; }
};

// The first N items of a list. Only such copies reach the user's program.
template <int N, class T, int Capacity>
constexpr Row<T, N> exactly(const List<T, Capacity>& list) {
  Row<T, N> copy{};
  for (int i = 0; i < N; ++i) copy.item[i] = list.item[i];
  return copy;
}

// A table that is known at compile time, for reading while the program runs. A GPU needs a copy of its own.
template <const auto& Table>
struct Readable {
#ifdef __CUDA_ARCH__
  DISCRETUM_KERNEL static const auto& get() {
    static constexpr auto copy = Table;
    return copy;
  }
#else
  DISCRETUM_KERNEL static constexpr const auto& get() { return Table; }
#endif
};

// Stands in for a part that a model does not need.
struct Unused {
  template <class... Arguments>
  constexpr explicit Unused(const Arguments&... /*arguments*/) {}
};

}  // namespace discretum::detail
