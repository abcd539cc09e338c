// A linear solve written out as vertices of the graph, so that zeros cost nothing and what is constant is hoisted.
//
// Pivots are chosen by structure, before any number is known. A caller must be ready for one that turns out to be zero.
#pragma once

#include <discretum/graph/algebra.hpp>

namespace discretum::detail {

struct MatrixEntry {
  int row;
  int column;
  Id value;
};

// The entries that are not zero by structure.
using SparseMatrix = List<MatrixEntry, 4 * most_scalars>;

class Elimination {
 public:
  constexpr Elimination(Algebra& graph, const SparseMatrix& matrix, int size)
      : graph_(graph), size_(size), rows_(new Id[static_cast<std::size_t>(size) * static_cast<std::size_t>(size)]{}) {
    for (const MatrixEntry& entry : matrix) at(entry.row, entry.column) = entry.value;
  }
  Elimination(const Elimination&) = delete;
  Elimination& operator=(const Elimination&) = delete;
  constexpr ~Elimination() { delete[] rows_; }

  // Replaces the right-hand side x by the solution. Returns the first column that has no pivot, or -1.
  constexpr int solve(Ids& x) {
    for (int k = 0; k < size_; ++k) {
      int pivot = k;
      while (pivot < size_ && at(pivot, k) == zero) ++pivot;
      if (pivot == size_) return k;
      if (pivot != k) {
        for (int j = k; j < size_; ++j) std::swap(at(k, j), at(pivot, j));
        std::swap(x[k], x[pivot]);
      }
      at(k, k) = graph_.power(at(k, k), {-1, 1});
      for (int i = k + 1; i < size_; ++i) {
        if (at(i, k) != zero) eliminate(i, k, x);
      }
    }
    for (int k = size_ - 1; k >= 0; --k) {
      for (int j = k + 1; j < size_; ++j) {
        if (at(k, j) != zero) x[k] = graph_.add(x[k], -graph_.multiply(at(k, j), x[j]));
      }
      x[k] = graph_.multiply(at(k, k), x[k]);
    }
    return -1;
  }

 private:
  constexpr Id& at(int row, int column) { return rows_[row * size_ + column]; }

  constexpr void eliminate(int i, int k, Ids& x) {
    const Id factor = graph_.multiply(at(i, k), at(k, k));
    for (int j = k + 1; j < size_; ++j) {
      if (at(k, j) != zero) at(i, j) = graph_.add(at(i, j), -graph_.multiply(factor, at(k, j)));
    }
    x[i] = graph_.add(x[i], -graph_.multiply(factor, x[k]));
  }

  Algebra& graph_;
  int size_;
  Id* rows_;
};

// Replaces x by the solution. A matrix that is singular by structure gives infinities.
constexpr void solve_linear(Algebra& graph, const SparseMatrix& matrix, Ids& x) {
  const int column = Elimination(graph, matrix, x.size).solve(x);
  if (column >= 0) x[column] = graph.power(zero, {-1, 1});
}

}  // namespace discretum::detail
