// Explicit steps on a lattice of any size. It is cut into tiles that fit a cache, and each takes several steps in one
// visit. A tile brings a halo of its neighbours' sites, as wide as those steps can reach, so tiles need nothing of each
// other and may run on threads. Their size depends on the lattice alone, and so does the result.
#pragma once

#include <discretum/core/grid.hpp>
#include <discretum/core/parallel.hpp>
#include <discretum/lattice/patch_methods.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Embedding E, class Method>
class TiledKernel {
 public:
  static constexpr bool is_small = false;
  static constexpr int error_order = order_of<E>;
  Work work;

  TiledKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : sites_(constants.sites), values_(start.values) {
    const std::ptrdiff_t across = sites_.is_plane ? sites_.extent.column : 1;
    const std::ptrdiff_t cache = sites_.is_plane ? 512 << 10 : 28 << 10;
    const std::ptrdiff_t arrays = sites_.is_plane ? Method::arrays : Method::arrays_of_line;
    const std::ptrdiff_t fitting =
        cache / (across * static_cast<std::ptrdiff_t>(sizeof(T)) * (arrays * M::channels + M::field_channels));
    const std::ptrdiff_t reach = larger(M::ghosts.i, 1) * std::ptrdiff_t{Method::sweeps};
    depth_ = smaller(larger(fitting / (12 * reach), std::ptrdiff_t{1}), std::ptrdiff_t{128});
    halo_ = M::ghosts.i * (depth_ * Method::sweeps + 1);
    core_ = larger(fitting - 2 * halo_, 8 * halo_ + (sites_.is_plane ? 1 : 256));
    if (M::has_pairs || length() <= 2 * core_) {
      core_ = length();
      halo_ = 0;
      depth_ = M::has_pairs ? 32 : 256;
    }
    const int threads = sites_.count() >= 32768 && core_ < length() ? most_threads() : 1;
    patches_.assign(static_cast<std::size_t>(threads), Patch<M, T>(constants, Method::arrays, core_ + 2 * halo_));
  }

  Outcome step(const Interval<T>& interval) {
    return commit(pass(1, [&](std::int64_t /*k*/) { return interval; }, nothing_more));
  }

  // A pass that fails is taken again one step at a time, to find the step.
  Outcome run_to(const Grid<T>& grid, std::int64_t& reached, std::int64_t end) {
    const T length = grid.step();
    for (std::int64_t depth = depth_; reached < end;) {
      const std::int64_t count = smaller(depth, end - reached);
      const auto interval_of = [&](std::int64_t k) {
        return Interval<T>{grid.time(reached + k), grid.time(reached + k + 1), length};
      };
      const Outcome outcome = commit(pass(count, interval_of, nothing_more));
      if (outcome.ok()) {
        reached += count;
      } else if (std::exchange(depth, 1) == 1) {
        return outcome;
      }
    }
    return {};
  }

  Outcome attempt(const Interval<T>& interval, const Tolerances<T>& tolerances, T& error) {
    std::vector<T> errors(patches_.size(), T(0));
    const Outcome outcome = pass(
        1, [&](std::int64_t /*k*/) { return interval; },
        [&](std::size_t thread, Slab part, T* result) {
          const T own = Method::error(patches_[thread], part, interval, result, tolerances);
          errors[thread] = is_finite(own) ? larger(own, errors[thread]) : infinity<T>();
        });
    error = *std::max_element(errors.begin(), errors.end());
    return commit(outcome.ok() && error > 1 ? Outcome{Cause::too_coarse} : outcome);
  }

  [[nodiscard]] static bool seems_stiff() { return false; }

  void unload(PointOf<M, T>& point) const { point.values = values_; }

 private:
  static constexpr auto nothing_more = [](std::size_t /*thread*/, Slab /*part*/, T* /*result*/) {};

  [[nodiscard]] std::ptrdiff_t length() const { return Patch<M, T>::length_of(sites_); }

  // Takes steps from values_ to spare_.
  template <class IntervalOf, class More>
  Outcome pass(std::int64_t count, IntervalOf interval_of, More more) {
    if (spare_.use_count() != 1) spare_ = allocate_sites<T>(sites_.count(), M::channels);
    std::vector<int> culprits(patches_.size(), M::channels);
    const auto tiles = static_cast<std::size_t>((length() + core_ - 1) / core_);
    in_parallel(tiles, static_cast<int>(patches_.size()), 1 + tiles / 16, [&](std::size_t tile, int which) {
      const auto thread = static_cast<std::size_t>(which);
      Patch<M, T>& patch = patches_[thread];
      const std::ptrdiff_t first = static_cast<std::ptrdiff_t>(tile) * core_;
      const Slab part{first, smaller(first + core_, length())};
      Slab slab{part.first - halo_, part.end + halo_};
      if (sites_.edge != Edge::periodic) slab = {larger(slab.first, std::ptrdiff_t{0}), smaller(slab.end, length())};
      patch.load(slab, values_->data(), patch.array(0));
      const std::ptrdiff_t share = sites_.is_plane ? 0 : core_ / count + 1;
      T* result = Method::run(patch, count, [&](std::int64_t k) {
        fetch({slab.end + k * share, smaller(slab.end + (k + 1) * share, length())});
        return interval_of(k);
      });
      if (const int culprit = patch.store(part, result, spare_->data()); culprit >= 0)
        culprits[thread] = smaller(culprit, culprits[thread]);
      more(thread, part, result);
    });
    work.evaluations += count * Method::sweeps;
    const int culprit = *std::min_element(culprits.begin(), culprits.end());
    return culprit < M::channels ? Outcome{Cause::not_finite, culprit} : Outcome{};
  }

  // While a tile of a line steps, memory is idle. It then brings the next tile nearer.
  DISCRETUM_FUSED void fetch(Slab part) const {
    constexpr auto line = static_cast<std::ptrdiff_t>((63 + sizeof(T)) / sizeof(T));
    for (std::ptrdiff_t first = 0; first < M::channels * length(); first += length()) {
      for (std::ptrdiff_t i = first + part.first; i < first + part.end; i += line) {
        __builtin_prefetch(values_->data() + i, 0, 2);
        __builtin_prefetch(spare_->data() + i - halo_, 0, 2);
      }
    }
  }

  // The old values serve again only if no state shares them.
  Outcome commit(Outcome outcome) {
    if (outcome.ok()) spare_ = std::const_pointer_cast<Buffer<T>>(std::exchange(values_, std::move(spare_)));
    return outcome;
  }

  Sites sites_;
  SiteValues<T> values_;
  std::shared_ptr<Buffer<T>> spare_;
  std::vector<Patch<M, T>> patches_;  // one for each thread
  std::ptrdiff_t depth_;              // steps in one pass
  std::ptrdiff_t halo_;
  std::ptrdiff_t core_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
