// A function on part of a grid.
#pragma once

#include <cstddef>
#include <discretum/core/errors.hpp>
#include <discretum/core/indexed_range.hpp>
#include <discretum/core/memory.hpp>
#include <utility>

namespace discretum::detail {

// Indices are those of the grid.
template <class Value>
class Samples {
 public:
  using value_type = Value;

  Samples() = default;

  // The values are left for the caller to fill.
  Samples(std::size_t first, std::size_t count, std::size_t grid_size) : first_(first), grid_size_(grid_size) {
    if (!fits_in_memory(count, sizeof(Value)) || !try_reserve(values_, count))
      reject({count, " samples do not fit in memory; use a coarser grid"});
    values_.resize(count);
  }

  [[nodiscard]] std::size_t first_index() const { return first_; }
  [[nodiscard]] std::size_t last_index() const { return first_ + size() - 1; }
  [[nodiscard]] std::size_t size() const { return values_.size(); }
  [[nodiscard]] std::size_t grid_size() const { return grid_size_; }
  [[nodiscard]] const Value* begin() const { return values_.data(); }
  [[nodiscard]] const Value* end() const { return begin() + size(); }
  [[nodiscard]] Value* begin() { return values_.data(); }
  [[nodiscard]] Value* end() { return begin() + size(); }
  [[nodiscard]] const Value& front() const { return values_[checked_index(0, size())]; }
  [[nodiscard]] const Value& back() const { return values_[detail::last_index(size())]; }

  template <std::integral K>
  const Value& operator[](K k) const {
    return values_[static_cast<std::size_t>(k) - first_];
  }

  template <std::integral K>
  Value& operator[](K k) {
    return values_[static_cast<std::size_t>(k) - first_];
  }

  template <std::integral K>
  [[nodiscard]] const Value& at(K k) const {
    if (std::cmp_less(k, first_) || std::cmp_greater(k, last_index())) {
      reject({"there is no value at point ", k, "; give an index from ", first_, " to ", last_index()});
    }
    return (*this)[k];
  }

 private:
  Buffer<Value> values_;
  std::size_t first_ = 0;
  std::size_t grid_size_ = 0;
};

}  // namespace discretum::detail
