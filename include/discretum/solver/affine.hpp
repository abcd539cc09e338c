// Solves c(x) = 0 for an affine function c that is known only by its values.
#pragma once

#include <discretum/numeric/dual.hpp>
#include <discretum/solver/dense_lu.hpp>
#include <discretum/solver/krylov.hpp>
#include <span>

namespace discretum::detail {

// c(x, whole, out) gives c(x), or without `whole` its linear part. Both solvers say whether they have found x.
template <Real T>
class AffineSolver {
  using R = BaseOf<T>;

 public:
  // From a column of the matrix for each unknown.
  template <class C>
  bool by_elimination(std::span<T> x, C c) {
    const auto size = static_cast<int>(x.size());
    entries_.resize(x.size() * x.size());
    pivots_.resize(x.size());
    column_.resize(x.size());
    scales_.assign(x.size(), T(tiny<T>()));
    const DenseLU<T> matrix(size, entries_.data(), pivots_.data());
    std::fill(x.begin(), x.end(), T(0));
    for (std::size_t j = 0; j < x.size(); ++j) {
      x[j] = T(1);
      c(x.data(), false, column_.data());
      x[j] = T(0);
      for (std::size_t i = 0; i < x.size(); ++i) {
        entries_[i * x.size() + j] = -column_[i];
        scales_[i] = T(larger(magnitude(plain(column_[i])), plain(scales_[i])));
      }
    }
    if (matrix.factor(scales_.data(), T(0)) >= 0) return false;
    c(x.data(), true, column_.data());
    matrix.solve(column_.data());
    std::ranges::copy(column_, x.begin());
    return true;
  }

  // For any size, if c(x) is near the solution less x. It begins at the given x, and goes on to rounding.
  template <class C>
  bool by_refinement(std::span<T> x, C c) {
    constexpr int most_rounds = 4 * std::numeric_limits<R>::digits10;
    column_.resize(x.size());
    std::vector<T> in(x.size());
    std::vector<T> out(x.size());
    std::vector<R> step(x.size());
    R last = infinity<R>();
    for (int round = 0; round < most_rounds; ++round) {
      c(x.data(), true, column_.data());
      R change = 0;
      for (int part = 0; part < Components<T>::count; ++part) {
        for (std::size_t i = 0; i < x.size(); ++i) step[i] = Components<T>::at(column_[i], part);
        Krylov<R>::solve_with(step, [&](const std::vector<R>& y, std::vector<R>& product) {
          std::ranges::copy(y, in.begin());
          c(in.data(), false, out.data());
          product.resize(y.size());
          for (std::size_t i = 0; i < y.size(); ++i) product[i] = -plain(out[i]);
        });
        R moved = 0;
        R size = tiny<R>();
        for (std::size_t i = 0; i < x.size(); ++i) {
          if (!is_finite(step[i])) return false;
          moved = larger(magnitude(step[i]), moved);
          size = larger(magnitude(Components<T>::at(x[i], part) += step[i]), size);
        }
        change = larger(R(moved / size), change);
      }
      if (change <= 16 * epsilon<R>()) return true;
      if (2 * change > std::exchange(last, change)) return change * change < epsilon<R>();
    }
    return false;
  }

 private:
  std::vector<T> entries_;
  std::vector<int> pivots_;
  std::vector<T> column_;
  std::vector<T> scales_;
};

}  // namespace discretum::detail
