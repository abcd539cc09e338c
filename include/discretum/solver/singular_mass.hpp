// Equations R(t, y, w) = 0 whose matrix M = dR/dw, by the highest derivatives w, is singular in its numbers.
//
// Let N' M = 0 and M V = 0. Then N' R = 0 is a condition on y, and R leaves w open along V. A point is made consistent
// by moving the values just below w along V, which keeps the charges M y, as an infinitely short implicit step would.
// The open part of w then follows from N' (R_t + R_y y') = 0. Both need C = N' R_y V to be regular, which is index 1.
#pragma once

#include <algorithm>
#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/storage.hpp>
#include <discretum/solver/dense_lu.hpp>
#include <discretum/solver/newton.hpp>

namespace discretum::detail {

// The inputs are t, then the D carried values y, then the N highest derivatives w. residual(inputs, put) calls put(row,
// column, x) with each slope of R, with its value in the column after those, and with a bound on its rounding error in
// the next, in units of epsilon.
template <Real T, int D, int N, class Residual>
class SingularMass {
  using R = BaseOf<T>;
  static constexpr int inputs = 1 + D + N;
  static constexpr int value = inputs;  // the column of R; those before it have its slopes, and N more follow
  static constexpr int width = inputs + 1 + N;

 public:
  // For each w, the input just below it, or 0 if it is algebraic. For each y, the input that is its derivative.
  struct Levels {
    Row<int, N> below;
    Row<int, D> above;
  };

  Row<T, inputs> z;

  SingularMass(const Residual& residual, const Levels& levels, const Row<T, inputs>& start)
      : z(start), residual_(residual), levels_(levels) {
    evaluate(z);
    eliminate();
  }

  // Whether the derivatives, apart from any algebraic unknowns, have a singular matrix.
  [[nodiscard]] bool is_singular() const {
    bool any = false;
    for (int f = 0; f < open_; ++f) any = any || levels_.below[free_[f]] > 0;
    return any;
  }

  // Whether row i is one of those that depend on each other, and whether w[k] is left open.
  [[nodiscard]] bool is_dependent(int i) const {
    bool any = false;
    for (int f = 0; f < open_; ++f) any = any || plain(at(null_[f], value + 1 + i)) != 0;
    return any;
  }

  [[nodiscard]] bool is_open(int k) const {
    bool any = false;
    for (int f = 0; f < open_; ++f) any = any || plain(along(f, k)) != 0;
    return any;
  }

  // Each order of derivative that T carries needs two more rounds: one for y, and one for w.
  DISCRETUM_COLD Outcome settle() {
    rank_lost_ = open_;
    rounds_left_ = 2 * dual_depth<T>;
    return Newton{200, 60, 8}.solve(*this);
  }

  Correction correct(int iteration) {
    if (iteration > 0) eliminate();
    Outcome outcome;
    for (int i = 0; i < N; ++i) {
      if (!is_finite(values_[i])) return {{Cause::not_finite, i}, true};
      scale_[i] = noise_[i];
      if (magnitude(plain(values_[i])) > 4 * epsilon<R>() * scale_[i]) outcome = {Cause::no_convergence, i};
    }
    if (open_ != rank_lost_ || !factor()) return {{Cause::singular, open_ > 0 ? free_[0] : 0}, true};
    step_ = {};
    Row<T, N> c;
    for (int f = 0; f < open_; ++f) c[f] = -at(null_[f], value);
    move_along(c, false);
    for (int k = 0; k < N; ++k) {
      if (pivot_[k] >= 0) step_[1 + D + k] = -change(pivot_[k], step_) - at(pivot_[k], value);
    }
    before_ = outcome.ok() ? R(0) : merit();
    if (!outcome.ok()) return {outcome};
    Row<T, inputs> motion{T(1)};
    for (int j = 0; j < D; ++j) motion[1 + j] = z[levels_.above[j]] + step_[levels_.above[j]];
    for (int f = 0; f < open_; ++f) c[f] = -change(null_[f], motion);
    move_along(c, true);
    if (rounds_left_-- > 0) return {{Cause::no_convergence}};
    for (int i = 1; i < inputs; ++i) z[i] += step_[i];
    return {all_finite(z) ? Outcome{} : Outcome{Cause::not_finite}, true};
  }

  Trial try_step(float share) {
    for (int i = 0; i < inputs; ++i) trial_[i] = z[i] + R(share) * step_[i];
    evaluate(trial_);
    const R after = merit();
    return !is_finite(after) ? Trial::not_finite : before_ == 0 || after < before_ ? Trial::better : Trial::no_better;
  }

  void move() { z = trial_; }

  // The transpose of making a consistent point consistent again. Given the derivatives of a cost by the inputs, this
  // finds the multipliers of R that, added to it, leave none along V and by the algebraic unknowns.
  [[nodiscard]] bool multipliers(const Row<T, inputs>& bar, Row<T, N>& found) {
    if (!factor(true)) return false;
    Row<T, N> of_rows{};
    Row<T, inputs> total = bar;
    for (int k = 0; k < N; ++k) {
      if (pivot_[k] < 0) continue;
      of_rows[pivot_[k]] = -bar[1 + D + k];
      for (int j = 1; j <= D; ++j) total[j] -= bar[1 + D + k] * at(pivot_[k], j);
    }
    Row<T, N> c{};
    for (int f = 0; f < open_; ++f) {
      for (int k = 0; k < N; ++k) c[f] -= along(f, k) * total[levels_.below[k]];
    }
    matrix().solve(c.item);
    for (int f = 0; f < open_; ++f) of_rows[null_[f]] = c[f];
    found = {};
    for (int i = 0; i < N * N; ++i) found[i % N] += of_rows[i / N] * at(i / N, value + 1 + i % N);
    return true;
  }

 private:
  // What is left of terms that cancel to within this many roundings is taken as zero.
  static constexpr int cancellation = 16 * N;

  [[nodiscard]] T& at(int row, int column) { return entries_.data()[row * width + column]; }
  [[nodiscard]] const T& at(int row, int column) const { return entries_.data()[row * width + column]; }
  R& terms(int row, int column) { return terms_.data()[row * width + column]; }
  DenseLU<T> matrix() { return {open_, coupling_.data(), pivots_.item}; }

  // Entry k of column f of V.
  [[nodiscard]] T along(int f, int k) const {
    return k == free_[f] ? T(1) : pivot_[k] < 0 ? T(0) : T(-at(pivot_[k], 1 + D + free_[f]));
  }

  // Of a row, as t and y change.
  [[nodiscard]] T change(int row, const Row<T, inputs>& by) const {
    T sum(0);
    for (int j = 0; j <= D; ++j) sum += at(row, j) * by[j];
    return sum;
  }

  // Adds V C^-1 c to the step of w, or of the values below it.
  void move_along(Row<T, N>& c, bool of_highest) {
    matrix().solve(c.item);
    for (int k = 0; k < N; ++k) {
      for (int f = 0; f < open_ && levels_.below[k] > 0; ++f)
        step_[of_highest ? 1 + D + k : levels_.below[k]] += along(f, k) * c[f];
    }
  }

  [[nodiscard]] R merit() const {
    R sum = 0;
    for (int i = 0; i < N; ++i) sum += magnitude(plain(values_[i])) / scale_[i];
    return sum;
  }

  // An infinite slope is no guide for a step.
  void evaluate(const Row<T, inputs>& where) {
    std::fill_n(entries_.data(), N * width, T(0));
    std::fill_n(noise_.item, N, tiny<R>());
    residual_(where, [&](int row, int column, const T& x) {
      if (column == value) {
        values_[row] = x;
      } else if (is_finite(x)) {
        noise_[row] += magnitude(plain(x) * (column < value ? plain(where[column]) : R(1)));
        if (column < value) at(row, column) = x;
      }
    });
  }

  // Gauss-Jordan elimination in the columns of w, with the algebraic ones last, after `evaluate`.
  void eliminate() {
    Row<R, N> sizes{};  // of the rows that have no pivot yet, and negative for the others
    for (int i = 0; i < N; ++i) {
      for (int j = value; j < width; ++j) at(i, j) = j == value ? values_[i] : T(j == value + 1 + i ? 1 : 0);
      for (int j = 0; j < width; ++j) terms(i, j) = magnitude(plain(at(i, j)));
      sizes[i] = *std::max_element(&terms(i, 1 + D), &terms(i, value)) + tiny<R>();
    }
    open_ = 0;
    for (int turn = 0; turn < 2 * N; ++turn) {
      const int k = turn % N;
      if ((levels_.below[k] > 0) != (turn < N)) continue;
      R best = 0;
      pivot_[k] = -1;
      for (int i = 0; i < N; ++i) {
        const R size = magnitude(plain(at(i, 1 + D + k))) / sizes[i];
        if (size > best) best = size, pivot_[k] = i;
      }
      if (pivot_[k] < 0) {
        free_[open_++] = k;
      } else {
        sizes[pivot_[k]] = -1;
        clear_column(pivot_[k], 1 + D + k);
      }
    }
    for (int i = 0, f = 0; i < N; ++i) {
      if (sizes[i] > 0) null_[f++] = i;
    }
  }

  void clear_column(int row, int column) {
    const T inverse = T(1) / at(row, column);
    for (int j = 0; j < width; ++j) {
      at(row, j) *= inverse;
      terms(row, j) *= magnitude(plain(inverse));
    }
    for (int i = 0; i < N; ++i) {
      const T factor = at(i, column);
      if (i == row || factor == T(0)) continue;
      for (int j = 0; j < width; ++j) {
        at(i, j) -= factor * at(row, j);
        terms(i, j) += magnitude(plain(factor)) * terms(row, j);
        const bool is_noise = magnitude(plain(at(i, j))) <= cancellation * epsilon<R>() * terms(i, j);
        if (is_noise && j != value) at(i, j) -= j > D && j < value ? at(i, j) : T(plain(at(i, j)));
      }
    }
  }

  // Factors C, or its transpose, and returns whether it is regular.
  bool factor(bool transposed = false) {
    Row<T, N> scale;
    for (int f = 0; f < open_; ++f) {
      if (levels_.below[free_[f]] == 0) return false;
      scale[f] = T(tiny<R>());
      for (int g = 0; g < open_; ++g) {
        T sum(0);
        R size = 0;
        for (int k = 0; k < N; ++k) {
          const T term = at(null_[transposed ? g : f], levels_.below[k]) * along(transposed ? f : g, k);
          sum += term;
          size += magnitude(plain(term));
        }
        matrix()(f, g) = magnitude(plain(sum)) > cancellation * epsilon<R>() * size ? sum : T(0);
        scale[f] += T(size);
      }
    }
    return matrix().factor(scale.item, T(cancellation * epsilon<R>())) < 0;
  }

  const Residual& residual_;
  const Levels& levels_;
  Storage<T, std::size_t{N} * width> entries_;
  Storage<R, std::size_t{N} * width> terms_;  // the size of those that each entry was summed from
  Storage<T, std::size_t{N} * N> coupling_;
  Row<T, N> values_;
  Row<R, N> noise_;
  Row<T, inputs> step_;
  Row<T, inputs> trial_;
  Row<R, N> scale_;
  Row<int, N> pivot_;  // the row of each w, or -1
  Row<int, N> free_;   // the w that have none
  Row<int, N> null_;   // the rows that are left over
  Row<int, N> pivots_;
  int open_ = 0;  // of either
  int rank_lost_ = 0;
  int rounds_left_ = 0;
  R before_ = 0;
};

}  // namespace discretum::detail
