// The eigenvalues of a linear map that a given vector feels most, by Arnoldi's method. They are exact if the vector
// lies in an invariant subspace of a dimension that the method reaches. See Saad, Numerical Methods for Large
// Eigenvalue Problems, chapter 6.
#pragma once

#include <algorithm>
#include <discretum/core/containers.hpp>
#include <discretum/numeric/complex.hpp>
#include <span>

namespace discretum::detail {

class RitzValues {
 public:
  using Z = Complex<double>;
  static constexpr int most = 12;

  // `basis` has room for `most` + 1 vectors of this size, and begins with the given one. apply(x) maps one in place.
  template <class Apply>
  DISCRETUM_COLD RitzValues(Z* basis, std::size_t size, Apply apply) {
    const auto vector = [&](int j) { return std::span(basis + static_cast<std::size_t>(j) * size, size); };
    is_exact_ = !(normalise(vector(0)) > 0);
    for (; !is_exact_ && dimension_ < most; ++dimension_) {
      const std::span<Z> next = vector(dimension_ + 1);
      std::ranges::copy(vector(dimension_), next.begin());
      apply(next);
      const double before = length(next);
      // The second pass takes out what the rounding of the first has left.
      for (int i = 0; i < 2 * (dimension_ + 1); ++i) {
        Z& entry = matrix_[i % (dimension_ + 1)][dimension_];
        entry = entry + take_out(vector(i % (dimension_ + 1)), next);
      }
      const double left = normalise(next);
      matrix_[dimension_ + 1][dimension_] = {left, 0};
      is_exact_ = !(left > invariant * before) || static_cast<std::size_t>(dimension_) + 1 == size;
    }
  }

  // Calls f(value, error). The error is the distance to the nearest value that two steps fewer would have given.
  template <class F>
  DISCRETUM_COLD void each(F f) const {
    const Row<Z, most> values = eigenvalues(dimension_);
    const Row<Z, most> earlier = is_exact_ ? values : eigenvalues(most - 2);
    for (int i = 0; i < dimension_; ++i) {
      double error = is_exact_ ? 0 : infinity<double>();
      for (int j = 0; !is_exact_ && j < most - 2; ++j) error = smaller(size_of(values[i] - earlier[j]), error);
      f(values[i], error);
    }
  }

  static double size_of(const Z& z) { return std::hypot(z.re, z.im); }

 private:
  using F = Field<Z>;
  using Matrix = Row<Row<Z, most>, most + 1>;

  static constexpr double invariant = 1e-10;  // what is left of a vector below this share is taken for rounding
  static constexpr int most_sweeps = 30;      // for one eigenvalue, which needs about three

  static double length(std::span<const Z> x) {
    double unit = tiny<double>();
    for (const Z& each : x) unit = larger(F::size(each), unit);
    double sum = 0;
    for (const Z& each : x) sum += (each.re / unit) * (each.re / unit) + (each.im / unit) * (each.im / unit);
    return unit * std::sqrt(sum);
  }

  static double normalise(std::span<Z> x) {
    const double size = length(x);
    for (Z& each : x) each = {each.re / size, each.im / size};
    return size;
  }

  static Z take_out(std::span<const Z> unit, std::span<Z> x) {
    Z share{};
    for (std::size_t i = 0; i < x.size(); ++i) share = share + F::conjugate(unit[i]) * x[i];
    for (std::size_t i = 0; i < x.size(); ++i) x[i].subtract(share, unit[i]);
    return share;
  }

  // Wilkinson's shift: the eigenvalue of the last block of two rows that is nearer to its last entry.
  static Z shift(const Matrix& a, int last) {
    const Z half = (a[last - 1][last - 1] - a[last][last]) * F::of(0.5);
    const Z product = a[last - 1][last] * a[last][last - 1];
    const Z square = half * half + product;
    const double size = size_of(square);
    const Z root{std::sqrt((size + square.re) / 2), std::copysign(std::sqrt((size - square.re) / 2), square.im)};
    const Z far = F::size(half + root) > F::size(half - root) ? half + root : half - root;
    return F::size(far) > 0 ? a[last][last] - product * F::inverse(far) : a[last][last];
  }

  // One step of the QR algorithm on the leading rows, by plane rotations.
  static void sweep(Matrix& a, int last) {
    const Z by = shift(a, last);
    Row<Row<Z, 2>, most> rotations;
    const auto rotate = [](const Z& c, const Z& s, Z& x, Z& y) {
      const Z first = c * x + s * y;
      y = F::conjugate(c) * y - F::conjugate(s) * x;
      x = first;
    };
    for (int i = 0; i <= last; ++i) a[i][i] = a[i][i] - by;
    for (int i = 0; i < last; ++i) {
      const double size = std::hypot(size_of(a[i][i]), size_of(a[i + 1][i]));
      rotations[i] = size > tiny<double>() ? Row<Z, 2>{{a[i][i] * F::of(1 / size), a[i + 1][i] * F::of(1 / size)}}
                                           : Row<Z, 2>{{F::of(1), F::of(0)}};
      for (int j = i; j <= last; ++j)
        rotate(F::conjugate(rotations[i][0]), F::conjugate(rotations[i][1]), a[i][j], a[i + 1][j]);
    }
    for (int j = 0; j < last; ++j) {
      for (int i = 0; i <= j + 1; ++i) rotate(rotations[j][0], rotations[j][1], a[i][j], a[i][j + 1]);
    }
    for (int i = 0; i <= last; ++i) a[i][i] = a[i][i] + by;
  }

  [[nodiscard, gnu::noinline]] Row<Z, most> eigenvalues(int count) const {
    Matrix a = matrix_;
    Row<Z, most> values{};
    for (int last = count - 1; last >= 0; --last) {
      for (int sweeps = 0; last > 0 && sweeps < most_sweeps; ++sweeps) {
        if (F::size(a[last][last - 1]) <= epsilon<double>() * (F::size(a[last][last]) + F::size(a[last - 1][last - 1])))
          break;
        sweep(a, last);
      }
      values[last] = a[last][last];
    }
    return values;
  }

  Matrix matrix_{};  // the map in the basis, which is zero below its first subdiagonal
  int dimension_ = 0;
  bool is_exact_ = false;
};

}  // namespace discretum::detail
