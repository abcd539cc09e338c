// Solves c(x) = 0 for an affine function c that is known only by its values.
#pragma once

#include <discretum/numeric/scaling.hpp>
#include <discretum/solver/dense_lu.hpp>
#include <discretum/solver/krylov.hpp>
#include <span>

namespace discretum::detail {

// c(x, whole, out) gives c(x), or without `whole` its linear part.
template <Real T>
class AffineSolver {
  using R = BaseOf<T>;

 public:
  // From a column of the matrix for each unknown. Returns whether it has found x.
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

  // Replaces a value of c by the change of x that nearly takes it away. It needs no matrix, and few rounds if c(x) is
  // near the solution less x. Where it fails, that is not finite.
  template <class C>
  static void by_krylov(std::span<T> change, C c) {
    std::vector<T> in(change.size());
    std::vector<T> out(change.size());
    std::vector<R> step(change.size());
    for (int part = 0; part < Components<T>::count; ++part) {
      for (std::size_t i = 0; i < step.size(); ++i) step[i] = Components<T>::at(change[i], part);
      Krylov<R>::solve_with(step, [&](const std::vector<R>& y, std::vector<R>& product) {
        std::ranges::copy(y, in.begin());
        c(in.data(), false, out.data());
        product.resize(y.size());
        for (std::size_t i = 0; i < y.size(); ++i) product[i] = -plain(out[i]);
      });
      for (std::size_t i = 0; i < step.size(); ++i) Components<T>::at(change[i], part) = step[i];
    }
  }

  // Repeats that from the given x until the changes are at rounding, or stop falling near it. Returns whether they do.
  template <class C>
  static bool by_refinement(std::span<T> x, C c) {
    constexpr int most_rounds = 4 * std::numeric_limits<R>::digits10;
    std::vector<T> step(x.size());
    R last = infinity<R>();
    for (int round = 0; round < most_rounds; ++round) {
      c(x.data(), true, step.data());
      by_krylov(step, c);
      T moved(0);
      T size(0);
      for (std::size_t i = 0; i < x.size(); ++i) {
        if (!is_finite(step[i])) return false;
        moved = larger(magnitude(step[i]), moved);
        size = larger(magnitude(x[i] += step[i]), size);
      }
      const R change = scaling::relative(moved, scaling::weight(size, tiny<R>()));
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
