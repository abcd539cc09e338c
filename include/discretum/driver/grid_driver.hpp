// The loop over a grid.
#pragma once

#include <discretum/core/grid.hpp>
#include <discretum/driver/driver.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <Embedding E>
void require_whole_blocks(std::int64_t intervals) {
  constexpr int block = Definition<E>::block;
  if (const std::int64_t fewer = intervals - intervals % block; fewer != intervals) {
    reject({Definition<E>::name, "<", block, "> works in blocks of ", block, " intervals, but the grid has ", intervals,
            "; use ", fewer > 0 ? join({fewer, " or "}) : "", fewer + block});
  }
}

template <Embedding E, Real R>
DISCRETUM_INLINE Interval<R> block_from(const Grid<R>& grid, std::int64_t k, R length) {
  return {grid.time(k), grid.time(k + Definition<E>::block), length};
}

// Steps from point `reached` until point k is reached or passed. Every kind of run goes through this one compiled loop,
// so what is kept or observed cannot change the result, even in its last bit.
template <Embedding E, class Kernel, Real R>
[[gnu::noinline]] Outcome run_to(Kernel& held, const Grid<R> grid, R length, std::int64_t& reached, std::int64_t k) {
  if constexpr (requires { held.run_to(grid, reached, k); }) {
    return held.run_to(grid, reached, k);
  } else if constexpr (requires { typename Kernel::Specialised; }) {
    return held.visit([&](auto& chosen) { return detail::run_to<E>(chosen, grid, length, reached, k); });
  } else if constexpr (UncheckedMethod<Kernel, R>) {
    // A value that is not finite stays so. So many steps share one check, and are taken again singly if it fails.
    constexpr std::int64_t steps_per_check = 256;
    for (std::int64_t together = steps_per_check; reached < k;) {
      Kernel kernel = held;
      const std::int64_t end = reached + smaller(together, k - reached);
      for (std::int64_t at = reached; at < end; ++at) kernel.stride(detail::block_from<E>(grid, at, length));
      if (const Outcome outcome = kernel.check(); outcome.ok()) {
        held = kernel;
        reached = end;
      } else if (std::exchange(together, 1) == 1) {
        return outcome;
      }
    }
    return {};
  } else {
    std::conditional_t<Kernel::is_small, Kernel, Kernel&> kernel = held;
    Outcome outcome;
    std::int64_t at = reached;
    for (; at < k; at += Definition<E>::block) {
      outcome = kernel.step(detail::block_from<E>(grid, at, length));
      if (!outcome.ok()) [[unlikely]]
        break;
    }
    reached = at;
    if constexpr (Kernel::is_small) held = kernel;
    return outcome;
  }
}

template <class S, Real T>
class GridDriver {
  using M = typename S::Model;
  using E = typename S::Tag;
  using R = BaseOf<T>;
  static constexpr int block = Definition<E>::block;
  static_assert(Method<KernelOf<S, T>, PointOf<M, T>, R>);

 public:
  using Stepping = S;
  static constexpr bool is_on_grid = true;

  template <class... Arguments>
  GridDriver(const Grid<R>& grid, const ConsistentPoint<M, T>& now, const Arguments&... /*arguments*/)
      : kernel_(now.constants, now.point),
        make_consistent_(now.constants),
        grid_(grid),
        length_(grid.step() * block),
        pause_(grid.intervals()) {}

  [[nodiscard]] bool finished() const { return index_ == grid_.intervals(); }
  [[nodiscard]] std::int64_t index() const { return index_; }
  [[nodiscard]] bool is_on_point() const { return !between_; }
  [[nodiscard]] R next_length() const { return magnitude(length_); }

  [[nodiscard]] const Grid<R>& grid() const { return grid_; }
  [[nodiscard]] bool steps_by_blocks() const { return !detached_; }
  [[nodiscard]] bool is_paused() const { return index_ == pause_; }

  void pause_at(R time) {
    if (length_ == 0) return;
    const R place = (time - grid_.time(0)) / grid_.step() + R(0.5);
    pause_ = static_cast<std::int64_t>(smaller(place, static_cast<R>(grid_.intervals())));
  }

  [[nodiscard]] std::int64_t points_before(R time) const {
    if (length_ == 0) return 0;
    const R whole = (time - grid_.time(index_)) / grid_.step() * (1 - 64 * epsilon<R>());
    const R fuzz = 4 * epsilon<R>() * larger(magnitude(time), magnitude(grid_.time(0))) / magnitude(grid_.step());
    return static_cast<std::int64_t>(larger(whole - fuzz - 1, R(0)));
  }

  [[nodiscard]] Statistics statistics() const {
    return {reached_ / block, 0, earlier_.evaluations + kernel_.work.evaluations,
            earlier_.jacobians + kernel_.work.jacobians};
  }

  std::optional<StepError> advance_by(std::int64_t count, ConsistentPoint<M, T>& now) {
    const std::int64_t k = index_ + smaller(count, pause_ - index_);
    // The kernel may reuse the storage of a lattice that nothing else holds.
    if constexpr (M::on_sites) {
      if (length_ != 0) now.point.values.reset();
    }
    Outcome outcome = length_ == 0 ? Outcome{} : detail::run_to<E>(kernel_, grid_, length_, reached_, k);
    if (!outcome.ok()) [[unlikely]] {
      if (reached_ >= index_ && read(reached_, now.point).ok()) index_ = reached_;
      return step_error<M>(outcome, grid_.time(reached_), reached_);
    }
    if (outcome = read(k, now.point); !outcome.ok())
      return step_error<M>(outcome, grid_.time(reached_ - block), reached_ - block);
    index_ = k;
    return std::nullopt;
  }

  // After a restart, and up to the end of a block, it steps from point to point.
  std::optional<StepError> advance_one(ConsistentPoint<M, T>& now) {
    if (!detached_) return advance_by(1, now);
    const R from = now.point.time;
    if (const Outcome outcome = detail::probe<S, T>(now.constants, now.point, grid_.time(index_ + 1)); !outcome.ok()) {
      return step_error<M>(outcome, from, index_);
    }
    ++index_;
    between_ = false;
    attach(now);
    return std::nullopt;
  }

  void restart(const ConsistentPoint<M, T>& now) {
    between_ = now.point.time != grid_.time(index_);
    if (between_) --index_;
    detached_ = true;
    if (!between_) attach(now);
  }

  // Steps elsewhere have moved on, with these counts. Before it steps itself, it needs a restart.
  void follow(R /*time*/, const Statistics& more) {
    reached_ = index_ += more.steps;
    earlier_.evaluations += more.evaluations;
    earlier_.jacobians += more.jacobians;
  }

 private:
  void attach(const ConsistentPoint<M, T>& now) {
    if (index_ % block != 0) return;
    earlier_ = {statistics().evaluations, statistics().jacobians};
    kernel_ = KernelOf<S, T>(now.constants, now.point);
    make_consistent_ = Consistency<M, T>(now.constants);
    detached_ = false;
  }

  // Point k must lie in the last block. Those inside a block are its stages.
  Outcome read(std::int64_t k, PointOf<M, T>& point) const {
    point.time = grid_.time(k);
    if (length_ == 0) return {};
    if constexpr (block > 1) {
      if (k < reached_) {
        const int stage = static_cast<int>(k % block) - Definition<E>::first_node;
        kernel_.unload_stage(stage, detail::block_from<E>(grid_, reached_ - block, length_), point);
        return make_consistent_(point);
      }
    }
    kernel_.unload(point);
    return make_consistent_(point);
  }

  KernelOf<S, T> kernel_;
  Consistency<M, T> make_consistent_;
  Grid<R> grid_;
  R length_;
  std::int64_t pause_;
  std::int64_t index_ = 0;
  std::int64_t reached_ = 0;  // by the kernel
  Work earlier_;
  bool between_ = false;
  bool detached_ = false;  // the kernel has yet to be made anew after a reset
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
