// Newton's method on lattices, with a banded LU on a line and Eigen's sparse LU on a plane. Radau and Backward need it
// there.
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

inline namespace DISCRETUM_TARGET {

// The factors of I - shift J, for one type of entry.
template <Real T, class Entry>
class ShiftedFactors {
 public:
  ShiftedFactors(std::ptrdiff_t size, const std::vector<SparseEntry<T>>& jacobian, Entry shift,
                 const std::optional<Band>& band)
      : band_(band) {
    is_regular_ = band ? factor_band(size, jacobian, shift, *band) : factor_sparse(size, jacobian, shift);
  }

  [[nodiscard]] bool is_regular() const { return is_regular_; }

  // A real matrix solves for the real part.
  void solve(std::vector<std::complex<T>>& values) const {
    std::vector<Entry> x(values.size());
    each_place(values.size(), [&](std::size_t i, std::size_t place) {
      if constexpr (std::same_as<Entry, T>) x[place] = values[i].real();
      if constexpr (!std::same_as<Entry, T>) x[place] = values[i];
    });
    if (banded_) {
      banded_->solve(x);
    } else {
      Eigen::Map<Vector> mapped(x.data(), static_cast<Eigen::Index>(x.size()));
      mapped = Vector(sparse_.solve(mapped));
    }
    each_place(values.size(), [&](std::size_t i, std::size_t place) { values[i] = x[place]; });
  }

 private:
  using Vector = Eigen::Matrix<Entry, Eigen::Dynamic, 1>;

  template <class F>
  void each_place(std::size_t size, F f) const {
    for (std::size_t i = 0; !band_ && i < size; ++i) f(i, i);
    for (std::ptrdiff_t site = 0, i = 0; band_ && site < band_->sites; ++site) {
      for (std::ptrdiff_t c = 0; c < band_->channels; ++c) f(static_cast<std::size_t>(i++), band_->place(site, c));
    }
  }

  [[noreturn]] static void refuse(std::ptrdiff_t size) {
    throw OutOfMemory({"Newton's matrix for ", size, " unknowns"}, "give fewer sites");
  }

  bool factor_band(std::ptrdiff_t size, const std::vector<SparseEntry<T>>& jacobian, Entry shift, const Band& band) {
    const auto count = static_cast<std::size_t>(size);
    const std::size_t half = band.half_width();
    if (!fits_in_memory(count, 2 * (3 * half + 1) * sizeof(Entry)) ||
        !memory::can_map(count, (3 * half + 2) * sizeof(Entry)))
      refuse(size);
    BandedLU<T, Entry>& a = banded_.emplace(count, half, half);
    const auto place = [&](std::ptrdiff_t i) {
      return band.channels == 1 ? band.place(i, 0) : band.place(i / band.channels, i % band.channels);
    };
    for (std::size_t i = 0; i < count; ++i) a(i, i) = Entry(1);
    for (const SparseEntry<T>& entry : jacobian) a(place(entry.row), place(entry.column)) -= shift * entry.value;
    return a.factor();
  }

  bool factor_sparse(std::ptrdiff_t size, const std::vector<SparseEntry<T>>& jacobian, Entry shift) {
    // Eigen frees a block twice if it cannot enlarge it. It starts with room for 40 times the entries, and the factors
    // of a plane may need more than twice that.
    const std::size_t count = jacobian.size() + static_cast<std::size_t>(size);
    if (count > std::size_t{1} << 27 || !memory::can_map(count, 100 * (sizeof(Entry) + sizeof(int)))) refuse(size);
    std::vector<Eigen::Triplet<Entry>> entries;
    entries.reserve(count);
    for (int i = 0; i < size; ++i) entries.emplace_back(i, i, Entry(1));
    for (const SparseEntry<T>& entry : jacobian)
      entries.emplace_back(static_cast<int>(entry.row), static_cast<int>(entry.column), -shift * entry.value);
    Eigen::SparseMatrix<Entry> matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    sparse_.compute(matrix);
    return sparse_.info() == Eigen::Success;
  }

  std::optional<Band> band_;
  std::optional<BandedLU<T, Entry>> banded_;
  Eigen::SparseLU<Eigen::SparseMatrix<Entry>> sparse_;
  bool is_regular_ = false;
};

// A real shift takes real factors, at a quarter of the cost.
template <Real T>
class SparseFactors {
 public:
  SparseFactors(std::ptrdiff_t size, const std::vector<SparseEntry<T>>& jacobian, std::complex<T> shift,
                const std::optional<Band>& band) {
    if (shift.imag() == 0) real_.emplace(size, jacobian, shift.real(), band);
    if (shift.imag() != 0) complex_.emplace(size, jacobian, shift, band);
  }

  [[nodiscard]] bool is_regular() const {
    return (real_ && real_->is_regular()) || (complex_ && complex_->is_regular());
  }

  void solve(std::vector<std::complex<T>>& values) const {
    if (real_) real_->solve(values);
    if (complex_) complex_->solve(values);
  }

 private:
  std::optional<ShiftedFactors<T, T>> real_;
  std::optional<ShiftedFactors<T, std::complex<T>>> complex_;
};

}  // namespace DISCRETUM_TARGET
}  // namespace discretum::detail
