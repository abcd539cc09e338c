// The sums w . y that keep their values on the way to a steady state of y' = f(y).
//
// A conserved sum has w J = 0 and w f = 0 everywhere. A centre of mass counts too: its rate is a conserved sum, which
// must be zero if anything is to rest.
#pragma once

#include <algorithm>
#include <discretum/core/config.hpp>
#include <discretum/solver/conserved_sums.hpp>
#include <numeric>
#include <vector>

namespace discretum::detail::inline DISCRETUM_TARGET::steady {

template <Real R>
using Matrix = std::vector<std::vector<R>>;

template <Real R>
R dot(const std::vector<R>& a, const std::vector<R>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), R(0));
}

// The combinations of the rows that vanish. Each row ends in the value of its function.
template <Real R>
Matrix<R> vanishing_combinations(Matrix<R> rows, const std::vector<R>& scales) {
  constexpr int roundings = 256;
  Matrix<R> terms = rows;
  for (std::vector<R>& row : terms) {
    for (R& entry : row) entry = magnitude(entry);
    row.back() += steady::dot(scales, row);
  }
  Matrix<R> w(rows.size(), std::vector<R>(rows.size(), R(0)));
  std::vector<bool> vanishes(rows.size());
  null_space::find(rows.size(), scales.size() + 1, rows.data(), terms.data(), w.data(), vanishes,
                   R(roundings * epsilon<R>()));
  Matrix<R> found;
  for (std::size_t i = 0; i < w.size(); ++i) {
    if (vanishes[i]) found.push_back(std::move(w[i]));
  }
  return found;
}

// The vectors that a square matrix takes to zero, from the left or from the right.
template <Real R>
Matrix<R> null_vectors(const std::vector<R>& entries, std::size_t size, bool from_left) {
  Matrix<R> rows(size, std::vector<R>(size + 1, R(0)));
  for (std::size_t i = 0; i < entries.size(); ++i)
    (from_left ? rows[i / size][i % size] : rows[i % size][i / size]) = entries[i];
  return steady::vanishing_combinations(std::move(rows), std::vector<R>(size, R(0)));
}

// Extends an orthogonal basis, unless that holds the row already.
template <Real R>
bool extends(Matrix<R>& basis, std::vector<R> row) {
  const R whole = steady::dot(row, row);
  for (const std::vector<R>& other : basis) {
    const R share = steady::dot(row, other);
    const R factor = share == 0 ? R(0) : R(share / steady::dot(other, other));
    for (std::size_t j = 0; factor != 0 && j < row.size(); ++j) row[j] -= factor * other[j];
  }
  const bool is_new = steady::dot(row, row) > epsilon<R>() * whole;
  if (is_new) basis.push_back(std::move(row));
  return is_new;
}

// From f and its Jacobian at a point y in general position. Further rows of the Jacobian are those of constraints, and
// a sum that follows from them is left out.
template <Real R>
Matrix<R> conserved_sums(Matrix<R> rows, const std::vector<R>& f, const std::vector<R>& y,
                         const std::vector<R>& scales) {
  const std::size_t n = y.size();
  Matrix<R> basis;
  for (std::size_t i = n; i < rows.size(); ++i) steady::extends(basis, rows[i]);
  rows.resize(n);
  for (std::size_t i = 0; i < n; ++i) rows[i].push_back(f[i]);
  Matrix<R> sums;
  for (int pass = 0; pass < 2 && (pass == 0 || !sums.empty()); ++pass) {
    for (const std::vector<R>& w : sums) rows.emplace_back(w).push_back(steady::dot(w, y));
    for (std::vector<R>& w : steady::vanishing_combinations(rows, scales)) {
      w.resize(n);
      if (steady::extends(basis, w)) sums.push_back(std::move(w));
    }
  }
  return sums;
}

}  // namespace discretum::detail::inline DISCRETUM_TARGET::steady
