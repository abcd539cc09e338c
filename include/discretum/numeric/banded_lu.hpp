// Gaussian elimination with row pivoting on a banded matrix. Time and memory are linear in its size.
#pragma once

#include <cstddef>
#include <discretum/core/scalar.hpp>
#include <utility>
#include <vector>

namespace discretum::detail {

template <Real T>
class BandedLU {
 public:
  // Row i has entries from column i - below to i + above. Pivoting needs room for `below` more on the right.
  BandedLU(std::size_t size, std::size_t below, std::size_t above)
      : size_(size), below_(below), width_(2 * below + above + 1), entries_(size * width_), pivots_(size) {}

  void clear() { entries_.assign(entries_.size(), T(0)); }

  T& operator()(std::size_t row, std::size_t column) { return entries_[row * width_ + below_ + column - row]; }

  // Returns whether the matrix is regular.
  bool factor() {
    BandedLU& a = *this;
    for (std::size_t k = 0; k < size_; ++k) {
      const std::size_t rows = smaller(k + below_ + 1, size_);
      const std::size_t columns = smaller(k + width_ - below_, size_);
      std::size_t best = k;
      for (std::size_t i = k + 1; i < rows; ++i) best = magnitude(a(i, k)) > magnitude(a(best, k)) ? i : best;
      if (a(best, k) == 0 || !is_finite(a(best, k))) return false;
      pivots_[k] = static_cast<unsigned>(best - k);
      for (std::size_t j = k; j < columns; ++j) std::swap(a(k, j), a(best, j));
      for (std::size_t i = k + 1; i < rows; ++i) {
        const T factor = a(i, k) /= a(k, k);
        for (std::size_t j = k + 1; j < columns; ++j) a(i, j) -= factor * a(k, j);
      }
    }
    return true;
  }

  // Replaces a right-hand side by the solution.
  void solve(std::vector<T>& x) {
    BandedLU& a = *this;
    for (std::size_t k = 0; k < size_; ++k) {
      std::swap(x[k], x[k + pivots_[k]]);
      for (std::size_t i = k + 1; i < smaller(k + below_ + 1, size_); ++i) x[i] -= a(i, k) * x[k];
    }
    for (std::size_t k = size_; k-- > 0;) {
      for (std::size_t j = k + 1; j < smaller(k + width_ - below_, size_); ++j) x[k] -= a(k, j) * x[j];
      x[k] /= a(k, k);
    }
  }

 private:
  std::size_t size_;
  std::size_t below_;
  std::size_t width_;
  std::vector<T> entries_;
  std::vector<unsigned> pivots_;
};

}  // namespace discretum::detail
