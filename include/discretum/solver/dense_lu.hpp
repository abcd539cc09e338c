// Gaussian elimination with row pivoting, in storage that the caller owns.
#pragma once

#include <discretum/core/scalar.hpp>
#include <utility>

namespace discretum::detail {

struct Determinant {
  double logarithm = 0;  // of its size
  bool is_negative = false;

  // Of one sign, and within this factor.
  [[nodiscard]] bool is_near(const Determinant& other, double factor) const {
    return is_negative == other.is_negative && magnitude(logarithm - other.logarithm) <= std::log(factor);
  }
};

template <Real T>
class DenseLU {
 public:
  // `entries` holds size * size numbers, by rows, and `pivots` holds size.
  DenseLU(int size, T* entries, int* pivots) : size_(size), entries_(entries), pivots_(pivots) {}

  T& operator()(int row, int column) const { return entries_[static_cast<std::ptrdiff_t>(row) * size_ + column]; }

  // Pivots are compared relative to `row_scale`, which is reordered, so the units of the rows do not matter. Those of
  // the columns never do. A pivot counts as zero if it is no more than `cancellation` times the terms that it was left
  // from. Returns the first column without a pivot, or -1.
  [[gnu::noinline]] int factor(T* row_scale, T cancellation) const {
    const DenseLU& a = *this;
    for (int k = 0; k < size_; ++k) {
      const int best = pivots_[k] = pivot_row(k, row_scale);
      std::swap(row_scale[k], row_scale[best]);
      for (int j = 0; j < size_; ++j) std::swap(a(k, j), a(best, j));
      T terms(0);
      for (int j = 0; j < k; ++j) terms += magnitude(a(k, j) * a(j, k));
      if (!(magnitude(a(k, k)) > cancellation * terms) || !is_finite(a(k, k))) return k;
      for (int i = k + 1; i < size_; ++i) {
        if (a(i, k) == 0) continue;
        const T factor = a(i, k) /= a(k, k);
        for (int j = k + 1; j < size_; ++j) a(i, j) -= factor * a(k, j);
      }
    }
    return -1;
  }

  // After `factor`.
  [[nodiscard]] Determinant determinant() const {
    Determinant result;
    for (int k = 0; k < size_; ++k) {
      const auto pivot = static_cast<double>(plain((*this)(k, k)));
      result.logarithm += std::log(magnitude(pivot));
      result.is_negative = result.is_negative != ((pivot < 0) != (pivots_[k] != k));
    }
    return result;
  }

  // Replaces a right-hand side by the solution. Its loops run down columns, so vector code would gain nothing.
  DISCRETUM_COLD void solve(T* x) const {
    const DenseLU& a = *this;
    for (int k = 0; k < size_; ++k) std::swap(x[k], x[pivots_[k]]);
    for (int k = 0; k < size_; ++k) {
      if (x[k] == 0) continue;
      for (int i = k + 1; i < size_; ++i) x[i] -= a(i, k) * x[k];
    }
    for (int k = size_ - 1; k >= 0; --k) {
      if (x[k] == 0) continue;
      x[k] /= a(k, k);
      for (int i = 0; i < k; ++i) x[i] -= a(i, k) * x[k];
    }
  }

 private:
  int pivot_row(int k, const T* row_scale) const {
    int best = k;
    T largest(0);
    for (int i = k; i < size_; ++i) {
      if ((*this)(i, k) == 0) continue;
      const T size = magnitude((*this)(i, k)) / row_scale[i];
      if (size > largest || (*this)(best, k) == 0) {
        best = i;
        largest = size;
      }
    }
    return best;
  }

  int size_;
  T* entries_;
  int* pivots_;
};

}  // namespace discretum::detail
