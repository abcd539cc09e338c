// Room for a fixed number of values: in place up to a size that any thread's stack can hold, and on the heap beyond.
#pragma once

#include <cstddef>
#include <type_traits>
#include <vector>

namespace discretum::detail {

template <class T, std::size_t Count, std::size_t MostBytes>
class Storage {
 public:
  Storage() {
    if constexpr (!in_place) entries_.resize(Count);
  }

  [[nodiscard]] T* data() { return &entries_[0]; }
  [[nodiscard]] const T* data() const { return &entries_[0]; }

 private:
  static constexpr bool in_place = Count * sizeof(T) <= MostBytes;

  std::conditional_t<in_place, T[Count], std::vector<T>> entries_;
};

}  // namespace discretum::detail
