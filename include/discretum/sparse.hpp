// Newton's method on lattices, with Eigen's sparse LU. Radau and Backward need it there.
#pragma once

#include <discretum/discretum.hpp>

#if __has_include(<Eigen/SparseLU>)
#include <Eigen/SparseLU>
#elif __has_include(<eigen3/Eigen/SparseLU>)
#include <eigen3/Eigen/SparseLU>
#else
#error "discretum: <discretum/sparse.hpp> needs Eigen; install libeigen3-dev, or add its folder to the include path"
#endif

namespace discretum::detail {

template <Embedding E>
inline constexpr bool has_sparse_solver<E, void> = true;

// A real shift takes real factors, at a quarter of the cost.
template <Real T>
class SparseFactors {
 public:
  SparseFactors(std::ptrdiff_t size, const std::vector<SparseEntry<T>>& jacobian, std::complex<T> shift)
      : is_real_(shift.imag() == 0) {
    if (jacobian.size() + static_cast<std::size_t>(size) > std::size_t{1} << 27)
      reject({"a sparse matrix of ", jacobian.size(), " entries is too large to factor; give fewer sites"});
    is_regular_ = is_real_ ? factor(real_, size, jacobian, shift.real()) : factor(complex_, size, jacobian, shift);
  }

  [[nodiscard]] bool is_regular() const { return is_regular_; }

  void solve(std::vector<std::complex<T>>& values) const {
    Eigen::Map<Vector<std::complex<T>>> x(values.data(), static_cast<Eigen::Index>(values.size()));
    if (is_real_) {
      const Vector<T> right = x.real();
      x.real() = Vector<T>(real_.solve(right));
    } else {
      x = Vector<std::complex<T>>(complex_.solve(x));
    }
  }

 private:
  template <class Scalar>
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  template <class Scalar>
  using Solver = Eigen::SparseLU<Eigen::SparseMatrix<Scalar>>;

  template <class Scalar>
  static bool factor(Solver<Scalar>& solver, std::ptrdiff_t size, const std::vector<SparseEntry<T>>& jacobian,
                     Scalar shift) {
    std::vector<Eigen::Triplet<Scalar>> entries;
    entries.reserve(jacobian.size() + static_cast<std::size_t>(size));
    for (int i = 0; i < size; ++i) entries.emplace_back(i, i, Scalar(1));
    for (const SparseEntry<T>& entry : jacobian)
      entries.emplace_back(static_cast<int>(entry.row), static_cast<int>(entry.column), -shift * entry.value);
    Eigen::SparseMatrix<Scalar> matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    solver.compute(matrix);
    return solver.info() == Eigen::Success;
  }

  Solver<T> real_;
  Solver<std::complex<T>> complex_;
  bool is_real_;
  bool is_regular_ = false;
};

}  // namespace discretum::detail
