// The sums w . y that y' = f(y) keeps, such as the mass in a closed network of reactions.
//
// Nothing damps an error in such a sum, so an implicit step adds to it the rounding error of f times the step's length.
// That has no bound, but it can be told from a true change, and taken out.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/elementary.hpp>
#include <discretum/numeric/storage.hpp>

namespace discretum::detail {

namespace null_space {

// Finds the w with w a = 0, by elimination on the rows. They are the rows of `w`, which begins as zero, that end with
// `is_left` set. An entry is zero if it is within `noise` of `terms`, the size of what it was left from.
template <class Index, class Line, class Flags, Real R>
void find(Index rows, Index columns, Line* a, Line* terms, Line* w, Flags& is_left, const R& noise) {
  for (Index i = 0; i < rows; ++i) {
    w[i][i] = 1;
    is_left[i] = true;
  }
  for (Index j = 0; j < columns; ++j) {
    Index pivot = rows;
    for (Index i = 0; i < rows; ++i) {
      if (magnitude(a[i][j]) <= noise * terms[i][j]) a[i][j] = 0;
      if (is_left[i] && a[i][j] != 0 && (pivot == rows || magnitude(a[i][j]) > magnitude(a[pivot][j]))) pivot = i;
    }
    if (pivot == rows) continue;
    is_left[pivot] = false;
    for (Index i = 0; i < rows; ++i) {
      if (!is_left[i] || a[i][j] == 0) continue;
      const R factor = a[i][j] / a[pivot][j];
      for (Index k = j; k < columns; ++k) {
        a[i][k] -= factor * a[pivot][k];
        terms[i][k] += magnitude(factor) * terms[pivot][k];
      }
      for (Index k = 0; k < rows; ++k) w[i][k] -= factor * w[pivot][k];
    }
  }
}

}  // namespace null_space

template <Real R, int N>
class ConservedSums {
 public:
  // fill(add) calls add(row, column, value, size of its terms) for the Jacobian.
  template <class Fill>
  DISCRETUM_COLD void find(Fill fill) {
    constexpr int cancellation = 4;
    Storage<Row<R, N>, N> rows;
    Storage<Row<R, N>, N> terms;
    for (int i = 0; i < N; ++i) rows.data()[i] = terms.data()[i] = weights_.data()[i] = {};
    fill([&](int i, int j, R value, R of_terms) {
      rows.data()[i][j] = value;
      terms.data()[i][j] = of_terms;
    });
    null_space::find(N, N, rows.data(), terms.data(), weights_.data(), is_left_, R(cancellation * epsilon<R>()));
    is_known_ = true;
  }

  // On a grid, a step is refused if rounding has spoilt half the digits of a sum.
  static R most_noise() { return detail::apply<fn::Sqrt>(epsilon<R>()); }

  [[nodiscard]] bool is_known() const { return is_known_; }

  [[nodiscard]] bool is_any() const {
    bool any = false;
    for (int c = 0; c < N; ++c) any = any || is_left_[c];
    return any;
  }

  // What to add to `after` so that the sums are as `before`, for those whose change is within the `noise` of each
  // value, unless has_source(w). The largest values take most of it.
  template <class HasSource>
  [[nodiscard]] Row<R, N> correction(const Row<R, N>& before, const Row<R, N>& after, const Row<R, N>& noise,
                                     HasSource has_source) const {
    Row<R, N> change{};
    for (int c = 0; c < N; ++c) {
      if (!is_left_[c]) continue;
      const Row<R, N>& w = weights_.data()[c];
      R drift = 0;
      R bound = 0;
      R total = 0;
      for (int k = 0; k < N; ++k) {
        drift += w[k] * (after[k] - before[k] + change[k]);
        bound += magnitude(w[k]) * noise[k];
        total += magnitude(w[k] * after[k]) + magnitude(w[k] * before[k]);
      }
      if (!(magnitude(drift) <= bound) || total == 0 || drift == 0 || has_source(w)) continue;
      for (int k = 0; k < N; ++k) {
        if (w[k] != 0) change[k] -= (w[k] > 0 ? drift : -drift) * (magnitude(after[k]) + magnitude(before[k])) / total;
      }
    }
    return change;
  }

 private:
  Storage<Row<R, N>, N> weights_{};
  Row<bool, N> is_left_{};  // the rows that elimination has brought to zero
  bool is_known_ = false;
};

}  // namespace discretum::detail
