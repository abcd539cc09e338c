// The eigenvectors of a collocation matrix a. In their basis, Newton's system for all stages falls apart into one small
// complex system for each real eigenvalue and each conjugate pair.
//
// With N the polynomial whose roots are the nodes, and N_j its derivatives, the eigenvalues are the roots m of
// sum_j N_j(0) m^j, and an eigenvector has the entries sum_(j > 0) N_j(c_i) m^(j - 1). The basis only steers an
// iteration, so its own rounding does not reach the result.
#pragma once

#include <discretum/embedding/weights.hpp>
#include <discretum/numeric/complex.hpp>
#include <discretum/numeric/lanes.hpp>
#include <discretum/numeric/lu.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Matrices are stored by columns. A real vector x has the coordinates z = into x, and x = Re(back z).
template <Real T, int S>
struct Eigenbasis {
  static constexpr int modes = S / 2 + 1;
  using Column = T[static_cast<std::size_t>(padded<T, S>)];

  Complex<Column[static_cast<std::size_t>(S)]> into;
  Complex<Column[static_cast<std::size_t>(modes)]> back;
  Complex<Column> values;  // the real ones first
  Column at_start;         // extrapolates from the nodes to 0
  Complex<Column> error;   // see EigenSolver::error_weight; zero past the last mode
};

class EigenSolver {
  using Z = Complex<Precise>;
  static constexpr int most = 16;

 public:
  DISCRETUM_COLD EigenSolver(const Precise* nodes, int count) : s_(count) {
    polynomial_[0] = 1;
    for (int i = 0; i < s_; ++i) {
      for (int j = i + 1; j >= 0; --j) polynomial_[j] = (j > 0 ? polynomial_[j - 1] : 0) - nodes[i] * polynomial_[j];
    }
    find_values();
    const DenseLU<Precise> basis(s_, factors_, pivots_);
    for (int k = 0, column = 0; k < modes; column += values[k++].im == 0 ? 1 : 2) {
      first_column_[k] = column;
      for (int i = 0; i < s_; ++i) {
        vectors[k][i] = series(nodes[i], values[k], 1);
        if (column < s_) basis(i, column) = vectors[k][i].re;
        if (column + 1 < s_ && values[k].im != 0) basis(i, column + 1) = vectors[k][i].im;
      }
    }
    Precise scale[most];
    for (Precise& each : scale) each = 1;
    static_cast<void>(basis.factor(scale, 0));
  }

  // Coordinate k of the unit vector j.
  [[nodiscard]] DISCRETUM_COLD Z coordinate(int k, int j) {
    Precise x[2 * most + 2]{};
    x[j] = 1;
    DenseLU<Precise>(s_, factors_, pivots_).solve(x);
    return {x[first_column_[k]], values[k].im == 0 ? 0 : -x[first_column_[k] + 1]};
  }

  // For y' = l y and z = H l, a step whose defect is d at its start errs by about H d det(a) z^(s - 1) / Q(z), where Q
  // is the product of 1 - m z over all eigenvalues. A term of one order less makes up for the number of steps. The
  // partial fractions of that are what the solves for the modes give, and this is the weight of mode k among them.
  [[nodiscard]] DISCRETUM_COLD Z error_weight(int k) const {
    Z weight = (values[k] * Z{0.5L, 0} - Z{1, 0}) * Z{values[k].im == 0 ? 1.0L : 2.0L, 0};
    for (int j = 0; j < modes; ++j) {
      for (int twin = 0; twin < (values[j].im == 0 ? 1 : 2); ++twin) {
        const Z other{values[j].re, twin == 0 ? values[j].im : -values[j].im};
        weight = j == k && twin == 0 ? weight * other : weight * other * (values[k] - other).inverse();
      }
    }
    return weight;
  }

  int modes = 0;
  Z values[most]{};
  Z vectors[most][most]{};

 private:
  // The sum over j >= first of N_j(x) m^(j - first).
  [[nodiscard]] DISCRETUM_COLD Z series(Precise x, Z m, int first) const {
    Z sum{};
    for (int j = s_; j >= first; --j) {
      Precise derivative = 0;
      for (int i = s_; i >= j; --i) {
        Precise falling = 1;
        for (int f = 0; f < j; ++f) falling *= i - f;
        derivative = derivative * x + falling * polynomial_[i];
      }
      sum = sum * m + Z{derivative, 0};
    }
    return sum;
  }

  // All roots at once, by the iteration of Durand and Kerner.
  DISCRETUM_COLD void find_values() {
    Z roots[most];
    Precise leading = 1;
    for (int k = 0; k < s_; ++k) {
      roots[k] = (k == 0 ? Z{1.0L / s_, 0} : roots[k - 1]) * Z{0.4L, 0.9L};
      leading *= k + 1;
    }
    Precise moved = 1;
    for (int round = 0; round < 200 && moved > 1e-14L; ++round) {
      moved = 0;
      for (int k = 0; k < s_; ++k) {
        Z product{leading, 0};
        for (int j = 0; j < s_; ++j) product = j == k ? product : product * (roots[k] - roots[j]);
        const Z step = series(0, roots[k], 0) * product.inverse();
        roots[k] = roots[k] - step;
        moved = larger(magnitude(step.re) + magnitude(step.im), moved);
      }
    }
    for (int k = 0; k < s_; ++k) {
      if (magnitude(roots[k].im) <= 1e-9L) values[modes++] = {roots[k].re, 0};
    }
    for (int k = 0; k < s_; ++k) {
      if (roots[k].im > 1e-9L) values[modes++] = roots[k];
    }
  }

  int s_;
  Precise polynomial_[most + 1]{};
  Precise factors_[most * most]{};
  int pivots_[most]{};
  int first_column_[most]{};
};

// Worked out at its first use. Nodes with more real eigenvalues than there are modes get a basis on which the iteration
// fails, and the solver behind it takes their steps.
template <Collocation E, Real T>
DISCRETUM_COLD const Eigenbasis<T, stages_of<E>>& eigenbasis() {
  static const auto basis = [] {
    constexpr int s = stages_of<E>;
    using Basis = Eigenbasis<T, s>;
    Basis out{};
    EigenSolver solver(tableau_of<E>.c.item, s);
    const Precise poison = solver.modes > Basis::modes ? infinity<Precise>() : 0;
    for (int lane = 0; lane < padded<T, s>; ++lane) {
      const int k = smaller(lane, smaller(solver.modes, Basis::modes) - 1);
      const int i = smaller(lane, s - 1);
      out.values.re[lane] = static_cast<T>(solver.values[k].re);
      out.values.im[lane] = static_cast<T>(solver.values[k].im);
      const Complex<Precise> weight = lane == k ? solver.error_weight(k) : Complex<Precise>{};
      out.error.re[lane] = static_cast<T>(weight.re);
      out.error.im[lane] = static_cast<T>(weight.im);
      out.at_start[lane] = static_cast<T>(lane < s ? lagrange(tableau_of<E>.c, lane, 0.0L) : 0);
      for (int j = 0; j < s; ++j) {
        const Complex<Precise> z = solver.coordinate(k, j);
        out.into.re[j][lane] = static_cast<T>(z.re + poison);
        out.into.im[j][lane] = static_cast<T>(z.im);
      }
      for (int j = 0; j < Basis::modes; ++j) {
        out.back.re[j][lane] = static_cast<T>(solver.vectors[j][i].re);
        out.back.im[j][lane] = static_cast<T>(solver.vectors[j][i].im);
      }
    }
    return out;
  }();
  return basis;
}

}  // namespace discretum::detail::inline DISCRETUM_TARGET
