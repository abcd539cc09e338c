// One value for each cell of a space whose size comes at run time.
#pragma once

#include <discretum/core/spares.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class X, class Value>
class CellValues {
 public:
  explicit CellValues(const X& space) : values_(memory::SpareAllocator<Value>(space.spares())) {
    const std::size_t count = space.cells();
    // A step holds several of these at once.
    if (!fits_in_memory(count, 4 * sizeof(Value)) || !try_reserve(values_, count))
      throw OutOfMemory({"the work space for ", space.sites().count(), " sites"},
                        "give fewer, or use a method with fewer stages");
    values_.resize(count);
  }

  DISCRETUM_FUSED Value& operator[](typename X::Cell cell) { return values_[X::index_of(cell)]; }
  DISCRETUM_FUSED const Value& operator[](typename X::Cell cell) const { return values_[X::index_of(cell)]; }

 private:
  std::vector<Value, memory::SpareAllocator<Value>> values_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
