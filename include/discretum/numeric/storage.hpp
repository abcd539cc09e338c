// Room for a fixed number of values: in place up to a size that any thread's stack can hold, and on the heap beyond.
#pragma once

#include <cstddef>
#include <discretum/core/checked.hpp>
#include <discretum/core/config.hpp>
#include <memory>
#include <type_traits>
#include <vector>

namespace discretum::detail {

// A run holds a few of these at once, and a thread's stack may have only 512 kB.
inline constexpr std::size_t most_bytes_in_place = 48 << 10;

template <class T, std::size_t Count>
class Storage {
 public:
  Storage() {
    if constexpr (!in_place) entries_.resize(Count);
  }

  [[nodiscard]] constexpr T* data() { return &entries_[0]; }
  [[nodiscard]] constexpr const T* data() const { return &entries_[0]; }

 private:
  // Its users index a bare pointer, and only on the heap does the address sanitiser know where that ends.
  static constexpr bool in_place = !is_checked && Count * sizeof(T) <= most_bytes_in_place;

  std::conditional_t<in_place, T[Count], std::vector<T>> entries_;
};

// The same for one value that is made from arguments.
template <class T, bool InPlace = sizeof(T) <= most_bytes_in_place>
class Placed {
 public:
  template <class... Arguments>
  DISCRETUM_FUSED explicit Placed(Arguments&&... arguments) : value_(std::forward<Arguments>(arguments)...) {}

  DISCRETUM_FUSED T& operator*() { return value_; }

 private:
  T value_;
};

template <class T>
class Placed<T, false> {
 public:
  template <class... Arguments>
  explicit Placed(Arguments&&... arguments) : value_(std::make_unique<T>(std::forward<Arguments>(arguments)...)) {}

  T& operator*() { return *value_; }

 private:
  std::unique_ptr<T> value_;
};

}  // namespace discretum::detail
