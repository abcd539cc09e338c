// The eigenvectors of the matrix a of an implicit method. In their basis, Newton's system for all stages falls apart
// into one small complex system for each real eigenvalue and each conjugate pair.
//
// The eigenvalues m are the roots of a polynomial, and the entries of an eigenvector are polynomials in m. The basis
// only steers an iteration, so its own rounding does not reach the result.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/embedding/weights.hpp>
#include <discretum/numeric/complex.hpp>
#include <discretum/numeric/lanes.hpp>
#include <discretum/solver/dense_lu.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Matrices are stored by columns. A real vector x has the coordinates z = into x, and x = Re(back z).
template <Real T, int S, int Modes>
struct Eigenbasis {
  static constexpr int modes = Modes;
  using Column = T[static_cast<std::size_t>(padded<T, S>)];

  Complex<Column[static_cast<std::size_t>(S)]> into;
  Complex<Column[static_cast<std::size_t>(modes)]> back;
  Complex<Column> values;  // the real ones first
  Column at_start;         // extrapolates from the nodes to 0
  Complex<Column> error;   // see EigenSolver::error_weight; zero past the last mode
};

// Collocation has one real eigenvalue or two. Any other tableau may have only real ones.
template <Embedding E, Real T>
using EigenbasisOf = Eigenbasis<T, stages_of<E>, (Collocation<E> ? stages_of<E> / 2 + 1 : stages_of<E>)>;

// terms[j][i] is the coefficient of m^j in entry i of an eigenvector, or for i = size in the characteristic polynomial.
struct EigenPolynomials {
  static constexpr int most = 16;
  int size;
  Precise terms[most + 1][most + 1]{};

  // With N the polynomial whose roots are the nodes, and N_j its derivatives, those are N_(j + 1)(c_i) and N_j(0).
  DISCRETUM_COLD static EigenPolynomials of_nodes(const Precise* nodes, int s) {
    EigenPolynomials result{s};
    Precise n[most + 1]{1};
    for (int i = 0; i < s; ++i) {
      for (int j = i + 1; j >= 0; --j) n[j] = (j > 0 ? n[j - 1] : 0) - nodes[i] * n[j];
    }
    for (int j = 0; j <= s; ++j) {
      result.terms[j][s] = n[0];
      for (int k = 0; k <= s; ++k) n[k] = k < s ? (k + 1) * n[k + 1] : 0;
      for (int i = 0; i < s * s; ++i) result.terms[j][i / s] = result.terms[j][i / s] * nodes[i / s] + n[s - 1 - i % s];
    }
    return result;
  }

  // By the recurrence of Faddeev and LeVerrier for the adjugate of m - a, whose columns are eigenvectors. A diagonally
  // implicit method has one eigenvalue several times, and no basis. So its diagonal is spread by a few percent, which
  // is the share of its error that the iteration then keeps.
  template <int S>
  DISCRETUM_COLD static EigenPolynomials of_matrix(Row<Row<Precise, S>, S> a) {
    constexpr Precise spread = 0.03L;
    const bool is_triangular = for_all_pairs<S>([&](int i, int j) { return j <= i || a[i][j] == 0; });
    for (int i = 0; is_triangular && i < S; ++i) a[i][i] *= 1 + spread * (2 * i + 1 - S) / 2;
    EigenPolynomials result{S};
    result.terms[S][S] = 1;
    Row<Row<Precise, S>, S> b{};
    for (int j = S - 1; j >= 0; --j) {
      for (int i = 0; i < S; ++i) b[i][i] += result.terms[j + 1][S];
      const Row<Row<Precise, S>, S> before = std::exchange(b, {});
      for (int i = 0; i < S * S * S; ++i) b[i / S / S][i / S % S] += a[i / S / S][i % S] * before[i % S][i / S % S];
      for (int i = 0; i < S; ++i) result.terms[j][S] -= b[i][i] / (S - j);
      // Any mixture of the columns serves that does not vanish by chance.
      for (int i = 0; i < S * S; ++i) result.terms[j][i / S] += before[i / S][i % S] / (1.7L + i % S);
    }
    return result;
  }
};

class EigenSolver {
  using Z = Complex<Precise>;
  static constexpr int most = EigenPolynomials::most;

 public:
  DISCRETUM_COLD explicit EigenSolver(const EigenPolynomials& polynomials)
      : s_(polynomials.size), polynomials_(polynomials) {
    find_values();
    const DenseLU<Precise> basis(s_, factors_, pivots_);
    for (int k = 0, column = 0; k < modes; column += values[k++].im == 0 ? 1 : 2) {
      first_column_[k] = column;
      for (int i = 0; i < s_; ++i) {
        vectors[k][i] = polynomial(i, values[k]);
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
  [[nodiscard]] DISCRETUM_COLD Z polynomial(int i, Z m) const {
    Z sum{};
    for (int j = s_; j >= 0; --j) sum = sum * m + Z{polynomials_.terms[j][i], 0};
    return sum;
  }

  // All roots at once, by the iteration of Durand and Kerner.
  DISCRETUM_COLD void find_values() {
    Z roots[most];
    for (int k = 0; k < s_; ++k) roots[k] = (k == 0 ? Z{1.0L / s_, 0} : roots[k - 1]) * Z{0.4L, 0.9L};
    Precise moved = 1;
    for (int round = 0; round < 200 && moved > 1e-14L; ++round) {
      moved = 0;
      for (int k = 0; k < s_; ++k) {
        Z product{polynomials_.terms[s_][s_], 0};
        for (int j = 0; j < s_; ++j) product = j == k ? product : product * (roots[k] - roots[j]);
        const Z step = polynomial(s_, roots[k]) * product.inverse();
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
  const EigenPolynomials& polynomials_;
  Precise factors_[most * most]{};
  int pivots_[most]{};
  int first_column_[most]{};
};

// Worked out at its first use. Nodes with more real eigenvalues than there are modes get a basis on which the iteration
// fails, and the solver behind it takes their steps.
template <Embedding E, Real T>
DISCRETUM_COLD const EigenbasisOf<E, T>& eigenbasis() {
  static const auto basis = [] {
    constexpr int s = stages_of<E>;
    using Basis = EigenbasisOf<E, T>;
    Basis out{};
    const EigenPolynomials polynomials = [] {
      if constexpr (Collocation<E>)
        return EigenPolynomials::of_nodes(tableau_of<E>.c.item, s);
      else
        return EigenPolynomials::of_matrix(tableau_of<E>.a);
    }();
    EigenSolver solver(polynomials);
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
