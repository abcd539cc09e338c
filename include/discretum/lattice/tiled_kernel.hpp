// Explicit steps on a lattice of any size. It is cut into tiles that fit a cache, and each takes several steps in one
// visit. A tile brings a halo of its neighbours' sites, as wide as those steps can reach, so tiles need nothing of each
// other and may run on threads. On a split lattice, those that need no other rank go while the borders travel.
#pragma once

#include <discretum/core/grid.hpp>
#include <discretum/core/parallel.hpp>
#include <discretum/lattice/patch_steps.hpp>
#include <discretum/lattice/tile_plan.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Embedding E, class Steps>
class TiledKernel {
  using R = BaseOf<T>;

 public:
  static constexpr bool is_small = false;
  static constexpr int error_order = error_order_of<E>;
  Work work;

  TiledKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : sites_(constants.sites),
        values_(start.values),
        plan_(sites_, sites_.step(M::ghosts), Steps::passes,
              sizeof(T) * ((sites_.axes > 1 ? Steps::arrays : Steps::arrays_of_line) * M::channels + M::field_channels),
              M::has_pairs, most_threads()),
        borders_(sites_, plan_.halo, M::channels) {
    const bool is_threaded = sites_.count() >= least_for_threads && plan_.count() > 1;
    patches_.emplace_back(constants, Steps::arrays, plan_.core, plan_.halo);
    if (is_threaded) patches_.resize(static_cast<std::size_t>(most_threads()), patches_[0]);
  }

  Outcome step(const Interval<R>& interval) {
    return commit(pass(1, [&](std::int64_t /*k*/) { return interval; }, nothing_more));
  }

  // A pass that fails is taken again one step at a time, to find the step.
  Outcome run_to(const Grid<R>& grid, std::int64_t& reached, std::int64_t end) {
    const R length = grid.step();
    for (std::int64_t depth = plan_.depth; reached < end;) {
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
    if (sites_.peers) join_ranks(found[0]);
    error = Steps::Formulas::error(found[0][0], interval.length, tolerances);
    if (!outcome.ok() || !(error <= 1)) return outcome.ok() ? Outcome{Cause::too_coarse} : outcome;
    if (stiffness_.is_due()) stiffness_.note(found[0][1]);
    stiffness_.pass();
    return commit({});
  }

  [[nodiscard]] bool seems_stiff() const { return stiffness_.is_found(); }

  void unload(PointOf<M, T>& point) const { point.values = values_; }

 private:
  static constexpr std::size_t least_for_threads = 32768;  // sites, below which waking threads costs more than it saves
  static constexpr auto nothing_more = [](std::size_t /*thread*/) {};

  void join_ranks(Row<Row<R, 2>, 2>& measures) const {
    double all[4];
    for (int i = 0; i < 4; ++i) all[i] = static_cast<double>(measures[i / 2][i % 2]);
    sites_.peers->meet(Peers::Meeting::largest, all);
    for (int i = 0; i < 4; ++i) measures[i / 2][i % 2] = static_cast<R>(all[i]);
  }

  // Takes steps from values_ to spare_.
  template <class IntervalOf, class More>
  Outcome pass(std::int64_t count, IntervalOf interval_of, More more) {
    if (spare_.use_count() != 1) spare_ = allocate_sites<T>(sites_.count(), M::channels);
    std::vector<int> culprits(patches_.size(), M::channels);
    const auto visit = [&](bool inner) {
      in_parallel(plan_.count(), static_cast<int>(patches_.size()), 1 + plan_.count() / 16,
                  [&](std::size_t tile, int which) {
                    const auto thread = static_cast<std::size_t>(which);
                    const Region core = plan_.tile(tile);
                    if (borders_.is_inner(core.widened(plan_.halo)) != inner) return;
                    Patch<M, T>& patch = patches_[thread];
                    patch.become(core);
                    patch.load(borders_, values_->data(), patch.array(0));
                    const std::ptrdiff_t share = sites_.axes > 1 ? 0 : plan_.core.column / count + 1;
                    const auto result = Steps::run(patch, count, [&](std::int64_t k) {
                      fetch(core.end.column + plan_.halo.column + k * share, share);
                      return interval_of(k);
                    });
                    if (const int culprit = patch.store(result, spare_->data()); culprit >= 0)
                      culprits[thread] = smaller(culprit, culprits[thread]);
                    more(thread);
                  });
    };
    borders_.exchange_of(values_->data(), [&] { visit(true); });
    if (sites_.peers) visit(false);
    work.evaluations += count * Steps::passes;
    const auto culprit = static_cast<int>(-sites_.largest_of_ranks(-1.0 * std::ranges::min(culprits)));
    return culprit < M::channels ? Outcome{Cause::not_finite, culprit} : Outcome{};
  }

  // While a tile of a line steps, memory is idle. It then brings the next tile nearer.
  DISCRETUM_FUSED void fetch(std::ptrdiff_t from, std::ptrdiff_t count) const {
    constexpr auto line = static_cast<std::ptrdiff_t>((63 + sizeof(T)) / sizeof(T));
    const std::ptrdiff_t length = sites_.extent.column;
    for (std::ptrdiff_t first = 0; first < M::channels * length; first += length) {
      for (std::ptrdiff_t i = first + from; i < first + smaller(from + count, length); i += line) {
        __builtin_prefetch(values_->data() + i, 0, 2);
        __builtin_prefetch(spare_->data() + i - plan_.halo.column, 0, 2);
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
  TilePlan plan_;
  Halo<T> borders_;
  std::vector<Patch<M, T>> patches_;  // one for each thread
  typename Steps::Stiffness stiffness_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
