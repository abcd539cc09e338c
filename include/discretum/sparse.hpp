// Eigen's sparse LU, which Radau and Backward need on a lattice whose matrix is no narrow band.
#pragma once

#include <discretum/discretum.hpp>

#if __has_include(<Eigen/SparseLU>)
#include <Eigen/SparseLU>
#elif __has_include(<eigen3/Eigen/SparseLU>)
#include <eigen3/Eigen/SparseLU>
#else
// Unlike #error, a missing file ends the compilation, so that no other message follows.
#include "discretum: this header needs Eigen; install libeigen3-dev, or add its folder to the include path"
#endif

namespace discretum::detail {

template <Embedding E>
inline constexpr bool has_sparse_solver<E, void> = true;

inline namespace DISCRETUM_TARGET {

template <class Entry>
class SparseDirect {
  using R = typename Field<Entry>::Size;
  static constexpr bool is_real = std::same_as<Entry, R>;
  using Number = std::conditional_t<is_real, R, std::complex<R>>;

 public:
  template <class Fill>
  SparseDirect(std::size_t size, std::size_t count, Fill fill) {
    // Eigen frees a block twice if it cannot enlarge it. It starts with room for 40 times the entries, and the factors
    // of a plane may need more than twice that.
    if (count > std::size_t{1} << 27 || !memory::can_map(count, 100 * (sizeof(Entry) + sizeof(int))))
      throw OutOfMemory({"Newton's matrix for ", size, " unknowns"}, "give fewer sites");
    std::vector<Eigen::Triplet<Number>> entries;
    entries.reserve(count);
    fill([&](std::size_t row, std::size_t column, const Entry& value) {
      entries.emplace_back(static_cast<int>(row), static_cast<int>(column), for_eigen(value));
    });
    Eigen::SparseMatrix<Number> matrix(static_cast<Eigen::Index>(size), static_cast<Eigen::Index>(size));
    matrix.setFromTriplets(entries.begin(), entries.end());
    factors_.compute(matrix);
  }

  [[nodiscard]] bool is_regular() const { return factors_.info() == Eigen::Success; }

  void solve(std::vector<Entry>& x) const {
    Eigen::Matrix<Number, Eigen::Dynamic, 1> right(static_cast<Eigen::Index>(x.size()));
    std::transform(x.begin(), x.end(), right.data(), for_eigen);
    const Eigen::Matrix<Number, Eigen::Dynamic, 1> solution = factors_.solve(right);
    std::transform(solution.data(), solution.data() + solution.size(), x.begin(), [](const Number& z) -> Entry {
      if constexpr (is_real)
        return z;
      else
        return {z.real(), z.imag()};
    });
  }

 private:
  static Number for_eigen(const Entry& x) {
    if constexpr (is_real)
      return x;
    else
      return {x.re, x.im};
  }

  Eigen::SparseLU<Eigen::SparseMatrix<Number>> factors_;
};

}  // namespace DISCRETUM_TARGET

}  // namespace discretum::detail
