// Gaussian elimination with row pivoting on a banded matrix. Time and memory are linear in its size.
#pragma once

#include <discretum/core/scalar.hpp>
#include <discretum/numeric/complex.hpp>
#include <vector>

namespace discretum::detail {

template <class Entry>
class BandedLU {
  using F = Field<Entry>;

 public:
  // Row i has entries from column i - below to i + above. Pivoting needs room for `below` more on the right.
  BandedLU(std::size_t size, std::size_t below, std::size_t above)
      : size_(size), below_(below), width_(2 * below + above + 1), entries_(size * width_), pivots_(size) {}

  void clear() { entries_.assign(entries_.size(), Entry{}); }

  Entry& operator()(std::size_t row, std::size_t column) { return entries_[place(row, column)]; }

  // Returns whether the matrix is regular.
  bool factor() {
    BandedLU& a = *this;
    for (std::size_t k = 0; k < size_; ++k) {
      const std::size_t rows = smaller(k + below_ + 1, size_);
      const std::size_t columns = smaller(k + width_ - below_, size_);
      std::size_t best = k;
      for (std::size_t i = k + 1; i < rows; ++i) best = F::size(a(i, k)) > F::size(a(best, k)) ? i : best;
      if (F::size(a(best, k)) == 0 || !is_finite(F::size(a(best, k)))) return false;
      pivots_[k] = static_cast<unsigned>(best - k);
      for (std::size_t j = k; j < columns; ++j) std::swap(a(k, j), a(best, j));
      a(k, k) = F::inverse(a(k, k));
      for (std::size_t i = k + 1; i < rows; ++i) {
        const Entry factor = a(i, k) = flushed(a(i, k) * a(k, k));
        for (std::size_t j = k + 1; j < columns; ++j) a(i, j) = flushed(a(i, j) - factor * a(k, j));
      }
    }
    return true;
  }

  // Replaces a right-hand side by the solution.
  void solve(std::vector<Entry>& x) const {
    for (std::size_t k = 0; k < size_; ++k) {
      std::swap(x[k], x[k + pivots_[k]]);
      const Entry known = x[k] = flushed(x[k]);
      for (std::size_t i = k + 1; i < smaller(k + below_ + 1, size_); ++i) x[i] = x[i] - entries_[place(i, k)] * known;
    }
    for (std::size_t k = size_; k-- > 0;) {
      Entry rest = x[k];
      for (std::size_t j = smaller(k + width_ - below_, size_); --j > k;) rest = rest - entries_[place(k, j)] * x[j];
      x[k] = flushed(rest * entries_[place(k, k)]);
    }
  }

 private:
  [[nodiscard]] std::size_t place(std::size_t row, std::size_t column) const {
    return row * width_ + below_ + column - row;
  }

  // What dies away along the band would stay subnormal to its end, and such numbers are many times slower.
  static Entry flushed(const Entry& x) { return F::size(x) < tiny<typename F::Size>() ? Entry{} : x; }

  std::size_t size_;
  std::size_t below_;
  std::size_t width_;
  std::vector<Entry> entries_;  // the diagonal of the factors is inverted
  std::vector<unsigned> pivots_;
};

}  // namespace discretum::detail
