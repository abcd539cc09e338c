// The sums w . y that y' = f(y) keeps, such as the mass in a closed network of reactions.
//
// Nothing damps an error in such a sum, so an implicit step adds to it the rounding error of f times the step's length.
// That has no bound, but it can be told from a true change, and taken out.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/elementary.hpp>
#include <discretum/numeric/storage.hpp>

namespace discretum::detail {

template <Real R, int N>
class ConservedSums {
 public:
  // Finds the w with w J = 0, by elimination on the rows. fill(add) calls add(row, column, value, size of its terms)
  // for J.
  template <class Fill>
  DISCRETUM_COLD void find(Fill fill) {
    Storage<Row<R, N>, N> rows;
    Storage<Row<R, N>, N> terms;  // the sizes of what each entry was made from
    Row<R, N>* const a = rows.data();
    Row<R, N>* const size = terms.data();
    Row<R, N>* const w = weights_.data();
    for (int i = 0; i < N; ++i) {
      a[i] = size[i] = w[i] = {};
      w[i][i] = 1;
    }
    fill([&](int i, int j, R value, R of_terms) {
      a[i][j] = value;
      size[i][j] = of_terms;
    });
    for (bool& each : is_left_.item) each = true;
    for (int j = 0; j < N; ++j) {
      int pivot = -1;
      for (int i = 0; i < N; ++i) {
        if (magnitude(a[i][j]) <= cancellation * epsilon<R>() * size[i][j]) a[i][j] = 0;
        if (is_left_[i] && a[i][j] != 0 && (pivot < 0 || magnitude(a[i][j]) > magnitude(a[pivot][j]))) pivot = i;
      }
      if (pivot < 0) continue;
      is_left_[pivot] = false;
      for (int i = 0; i < N; ++i) {
        const R factor = is_left_[i] ? R(a[i][j] / a[pivot][j]) : R(0);
        for (int k = 0; factor != 0 && k < N; ++k) {
          a[i][k] -= factor * a[pivot][k];
          size[i][k] += magnitude(factor) * size[pivot][k];
          w[i][k] -= factor * w[pivot][k];
        }
      }
    }
    is_known_ = true;
  }

  // On a grid, a step is refused if rounding has spoilt half the digits of a sum.
  static R most_noise() { return detail::apply<fn::Sqrt>(epsilon<R>()); }

  [[nodiscard]] bool is_known() const { return is_known_; }

  // What to add to `after` so that the sums are as `before`, for those whose change is within the `noise` of each
  // value. The largest values take most of it.
  [[nodiscard]] Row<R, N> correction(const Row<R, N>& before, const Row<R, N>& after, const Row<R, N>& noise) const {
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
      for (int k = 0; magnitude(drift) <= bound && total > 0 && k < N; ++k) {
        if (w[k] != 0) change[k] -= (w[k] > 0 ? drift : -drift) * (magnitude(after[k]) + magnitude(before[k])) / total;
      }
    }
    return change;
  }

 private:
  // An entry is zero if it is within so many roundings of the terms that it was left from.
  static constexpr int cancellation = 4;

  Storage<Row<R, N>, N> weights_{};
  Row<bool, N> is_left_{};  // the rows that elimination has brought to zero
  bool is_known_ = false;
};

}  // namespace discretum::detail
