// A random-access range whose elements are computed from their index.
#pragma once

#include <compare>
#include <cstddef>
#include <discretum/core/errors.hpp>
#include <iterator>
#include <memory>

namespace discretum::detail {

template <std::integral K>
std::size_t checked_index(K k, std::size_t size) {
  if (static_cast<std::size_t>(k) >= size) {
    if (size == 0) reject({"there is no element ", k, " in an empty result; check its size() first"});
    reject({"there is no element ", k, " among ", size, "; give an index from 0 to below that"});
  }
  return static_cast<std::size_t>(k);
}

inline std::size_t last_index(std::size_t size) {
  if (size == 0) reject({"there is no last element in an empty result; check its size() first"});
  return size - 1;
}

// The first index below `count` for which holds(index) is false, if those for which it is true come first.
template <class Predicate>
std::size_t first_failing(std::size_t count, Predicate holds) {
  std::size_t low = 0;
  while (low < count) {
    const std::size_t middle = low + (count - low) / 2;
    if (holds(middle)) {
      low = middle + 1;
    } else {
      count = middle;
    }
  }
  return low;
}

// It holds a copy of `Get`, a small callable, so it stays valid as long as what that points to.
template <class Get>
class IndexedIterator {
 public:
  using difference_type = std::ptrdiff_t;
  using value_type = std::invoke_result_t<const Get&, std::size_t>;
  using reference = value_type;
  using pointer = void;
  using iterator_category = std::random_access_iterator_tag;

  IndexedIterator() = default;
  IndexedIterator(const Get& get, std::size_t index) : get_(get), index_(static_cast<difference_type>(index)) {}

  reference operator*() const { return get_(static_cast<std::size_t>(index_)); }
  reference operator[](difference_type n) const { return *(*this + n); }

  IndexedIterator& operator+=(difference_type n) {
    index_ += n;
    return *this;
  }
  IndexedIterator& operator-=(difference_type n) { return *this += -n; }
  IndexedIterator& operator++() { return *this += 1; }
  IndexedIterator& operator--() { return *this -= 1; }
  IndexedIterator operator++(int) { return ++*this - 1; }
  IndexedIterator operator--(int) { return --*this + 1; }

  friend IndexedIterator operator+(IndexedIterator it, difference_type n) { return it += n; }
  friend IndexedIterator operator+(difference_type n, IndexedIterator it) { return it += n; }
  friend IndexedIterator operator-(IndexedIterator it, difference_type n) { return it -= n; }
  friend difference_type operator-(const IndexedIterator& a, const IndexedIterator& b) { return a.index_ - b.index_; }
  friend bool operator==(const IndexedIterator& a, const IndexedIterator& b) { return a.index_ == b.index_; }
  friend std::strong_ordering operator<=>(const IndexedIterator& a, const IndexedIterator& b) {
    return a.index_ <=> b.index_;
  }

 private:
  Get get_{};
  difference_type index_ = 0;
};

// It shares the ownership of what `Get` reads, so it may outlive the object that it came from.
template <class Get>
class IndexedRange {
 public:
  using iterator = IndexedIterator<Get>;
  using const_iterator = iterator;
  using value_type = typename iterator::value_type;

  IndexedRange(std::shared_ptr<const void> owner, const Get& get, std::size_t size)
      : owner_(std::move(owner)), get_(get), size_(size) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] iterator begin() const { return {get_, 0}; }
  [[nodiscard]] iterator end() const { return {get_, size_}; }
  [[nodiscard]] value_type front() const { return (*this)[0]; }
  [[nodiscard]] value_type back() const { return (*this)[last_index(size_)]; }

  template <std::integral K>
  value_type operator[](K k) const {
    return get_(detail::checked_index(k, size_));
  }

 private:
  std::shared_ptr<const void> owner_;
  Get get_;
  std::size_t size_;
};

}  // namespace discretum::detail
