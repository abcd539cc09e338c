// A sparse matrix whose size comes at run time: as a band if some order of its unknowns makes that narrow, and
// otherwise for a general solver.
#pragma once

#include <discretum/core/memory.hpp>
#include <discretum/solver/band_order.hpp>
#include <discretum/solver/banded_lu.hpp>
#include <discretum/solver/linear_solver.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Eigen's sparse LU. <discretum/sparse.hpp> defines it.
template <class Entry>
class SparseDirect;

template <class Entry, template <class> class General>
class SparseSystem {
 public:
  // fill(add) calls add(row, column, value) `count` times at most, and no entry lies further than `reach` from the
  // diagonal.
  template <class Fill>
  SparseSystem(std::size_t size, std::size_t count, std::size_t reach, Fill fill) {
    static_assert(LinearSolver<BandedLU<Entry>, std::vector<Entry>> &&
                  LinearSolver<General<Entry>, std::vector<Entry>>);
    if (reach > widest_band && size > largest_dense) {
      reach = reorder(size, fill);
      if (reach > widest_band) {
        is_regular_ = general_.emplace(size, count, fill).is_regular();
        return;
      }
    }
    if (!fits_in_memory(size, 2 * (3 * reach + 1) * sizeof(Entry)) ||
        !memory::can_map(size, (3 * reach + 2) * sizeof(Entry)))
      throw OutOfMemory({"Newton's matrix for ", size, " unknowns"}, "give fewer sites");
    BandedLU<Entry>& a = band_.emplace(size, reach, reach);
    fill([&](std::size_t row, std::size_t column, const Entry& value) {
      Entry& entry = ranks_.empty() ? a(row, column) : a(ranks_[row], ranks_[column]);
      entry = entry + value;
    });
    is_regular_ = a.factor();
  }

  [[nodiscard]] bool is_regular() const { return is_regular_; }

  void solve(std::vector<Entry>& x) const {
    if (general_) general_->solve(x);
    if (!band_) return;
    if (ranks_.empty()) return band_->solve(x);
    std::vector<Entry> ranked(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) ranked[ranks_[i]] = x[i];
    band_->solve(ranked);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = ranked[ranks_[i]];
  }

 private:
  // Beyond both of these a general solver does better.
  static constexpr std::size_t widest_band = 40;
  static constexpr std::size_t largest_dense = 300;

  // Returns the reach in another order, and keeps that order if it gives a band.
  template <class Fill>
  std::size_t reorder(std::size_t size, Fill fill) {
    BandOrder order(size, [&](auto f) {
      fill([&](std::size_t row, std::size_t column, const Entry& /*value*/) { f(row, column); });
    });
    if (order.reach <= widest_band) ranks_ = std::move(order.ranks);
    return order.reach;
  }

  std::vector<std::size_t> ranks_;  // empty if the band has the given order
  std::optional<BandedLU<Entry>> band_;
  std::optional<General<Entry>> general_;
  bool is_regular_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
