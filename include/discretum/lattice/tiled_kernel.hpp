// Explicit steps on a lattice of any size. It is cut into tiles that fit a cache, and each takes several steps in one
// visit. A tile brings a halo of its neighbours' sites, as wide as those steps can reach, so tiles need nothing of each
// other and may run on threads. Their size depends on the lattice alone, and so does the result.
#pragma once

#include <discretum/core/grid.hpp>
#include <discretum/core/parallel.hpp>
#include <discretum/lattice/patch_steps.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Embedding E, class Steps>
class TiledKernel {
  using R = BaseOf<T>;

 public:
  static constexpr bool is_small = false;
  static constexpr int error_order = error_order_of<E>;
  Work work;

  TiledKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : sites_(constants.sites), values_(start.values) {
    const std::ptrdiff_t across = sites_.is_plane ? sites_.extent.column : 1;
    const std::ptrdiff_t cache = sites_.is_plane ? bytes_of_plane : bytes_of_line;
    const std::ptrdiff_t arrays = sites_.is_plane ? Steps::arrays : Steps::arrays_of_line;
    const std::ptrdiff_t fitting =
        cache / (across * static_cast<std::ptrdiff_t>(sizeof(T)) * (arrays * M::channels + M::field_channels));
    const std::ptrdiff_t reach = larger(M::ghosts.i, 1) * std::ptrdiff_t{Steps::passes};
    depth_ = smaller(larger(fitting / (halos_in_tile * reach), std::ptrdiff_t{1}), deepest / 2);
    halo_ = M::ghosts.i * (depth_ * Steps::passes + 1);
    core_ = larger(fitting - 2 * halo_, (halos_in_tile - 4) * halo_ + (sites_.is_plane ? 1 : shortest_line));
    if (M::has_pairs || length() <= 2 * core_) {
      core_ = length();
      halo_ = 0;
      depth_ = M::has_pairs ? deepest / 8 : deepest;
    }
    const int threads = sites_.count() >= least_for_threads && core_ < length() ? most_threads() : 1;
    patches_.assign(static_cast<std::size_t>(threads), Patch<M, T>(constants, Steps::arrays, core_ + 2 * halo_));
  }

  Outcome step(const Interval<R>& interval) {
    return commit(pass(1, [&](std::int64_t /*k*/) { return interval; }, nothing_more));
  }

  // A pass that fails is taken again one step at a time, to find the step.
  Outcome run_to(const Grid<R>& grid, std::int64_t& reached, std::int64_t end) {
    const R length = grid.step();
    for (std::int64_t depth = depth_; reached < end;) {
      const std::int64_t count = smaller(depth, end - reached);
      const auto interval_of = [&](std::int64_t k) {
        return Interval<R>{grid.time(reached + k), grid.time(reached + k + 1), length};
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

  Outcome attempt(const Interval<R>& interval, const Tolerances<R>& tolerances, R& error) {
    using Measures = Row<Row<R, 2>, 2>;
    const auto join = [](Measures& all, const Measures& own) {
      for (int i = 0; i < 4; ++i)
        all[i / 2][i % 2] = is_finite(own[i / 2][i % 2]) ? larger(own[i / 2][i % 2], all[i / 2][i % 2]) : infinity<R>();
    };
    std::vector<Measures> found(patches_.size());
    const Outcome outcome = pass(
        1, [&](std::int64_t /*k*/) { return interval; },
        [&](std::size_t thread) {
          join(found[thread], Steps::measure(patches_[thread], interval.to, tolerances, stiffness_.is_due()));
        });
    for (const Measures& each : found) join(found[0], each);
    error = Steps::Formulas::error(found[0][0], interval.length, tolerances);
    if (!outcome.ok() || !(error <= 1)) return outcome.ok() ? Outcome{Cause::too_coarse} : outcome;
    if (stiffness_.is_due()) stiffness_.note(found[0][1]);
    stiffness_.pass();
    return commit({});
  }

  [[nodiscard]] bool seems_stiff() const { return stiffness_.is_found(); }

  void unload(PointOf<M, T>& point) const { point.values = values_; }

 private:
  // A line's tile fits the first cache with room to spare. A plane's needs many rows, and so the second.
  static constexpr std::ptrdiff_t bytes_of_line = 28 << 10;
  static constexpr std::ptrdiff_t bytes_of_plane = 512 << 10;
  static constexpr std::ptrdiff_t halos_in_tile = 12;      // the two halos are wasted work, of a sixth at most
  static constexpr std::ptrdiff_t shortest_line = 256;     // sites, over which the set-up of a pass is spread
  static constexpr std::ptrdiff_t deepest = 256;           // steps, by when the copies in and out cost nothing
  static constexpr std::size_t least_for_threads = 32768;  // sites, below which waking threads costs more than it saves
  static constexpr auto nothing_more = [](std::size_t /*thread*/) {};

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
      patch.become(slab, part);
      patch.load(values_->data(), patch.array(0));
      const std::ptrdiff_t share = sites_.is_plane ? 0 : core_ / count + 1;
      const auto result = Steps::run(patch, count, [&](std::int64_t k) {
        fetch({slab.end + k * share, smaller(slab.end + (k + 1) * share, length())});
        return interval_of(k);
      });
      if (const int culprit = patch.store(result, spare_->data()); culprit >= 0)
        culprits[thread] = smaller(culprit, culprits[thread]);
      more(thread);
    });
    work.evaluations += count * Steps::passes;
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
  typename Steps::Stiffness stiffness_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
