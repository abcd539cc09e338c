// Solves a boundary value problem from its arguments, and then goes along the solution.
#pragma once

#include <algorithm>
#include <discretum/call/start.hpp>
#include <discretum/driver/boundary_solver.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T>
class BoundaryDriver {
  using M = typename S::Model;
  using E = typename S::Tag;
  using Solver = BoundarySolver<S, T>;
  static constexpr int block = Definition<E>::block;

 public:
  using Stepping = S;
  static constexpr bool is_on_grid = true;

  // `now` holds the values of the call, and becomes the first point.
  template <class... Arguments>
  BoundaryDriver(const Grid<T>& grid, ConsistentPoint<M, T>& now, const Arguments&... arguments) : grid_(grid) {
    if (grid.step() == 0) reject({"between needs a grid with two different ends"});
    try {
      nodes_.assign(static_cast<std::size_t>(grid.intervals() / block) + 1, now.point);
      for (std::size_t k = 0; k < nodes_.size(); ++k) nodes_[k].time = grid.time(k * block);
      (take_ends(arguments), ...);
      for_each_option<Option::guess>([&](const auto& guess) { take_guess(guess); }, arguments...);
      std::sort(held_.begin(), held_.end(), [](const auto& a, const auto& b) { return a.position < b.position; });
      guess_velocities();
      now.point = nodes_[0];
      Setup<M, T> setup(now);
      (mark_momentum(arguments, setup), ...);
      setup.template finish<sets_momentum<Arguments...>>();
      nodes_[0] = now.point;
      trouble_ = Solver(grid, now.constants, nodes_, held_).solve();
    } catch (const std::bad_alloc&) {
      reject({"a boundary value problem of ", grid.intervals(), " intervals does not fit in memory; give fewer"});
    }
    if (trouble_.empty()) static_cast<void>(read(0, now));
  }

  [[nodiscard]] bool finished() const { return index_ == grid_.intervals(); }
  [[nodiscard]] std::int64_t index() const { return index_; }
  [[nodiscard]] static bool is_on_point() { return true; }
  [[nodiscard]] static T next_length() { return 0; }
  [[nodiscard]] static std::int64_t points_before(T /*time*/) { return 0; }
  [[nodiscard]] Statistics statistics() const { return {.steps = index_ / block}; }

  std::optional<StepError> advance_by(std::int64_t count, ConsistentPoint<M, T>& now) {
    if (!trouble_.empty()) {
      const std::string name = M::table.slot_name(held_.front().position);
      return StepError(join({"discretum: Newton's method found no solution of the boundary value problem: ", trouble_,
                             ". If there is one, start nearer to it with guess(", name, ", values)"}),
                       static_cast<double>(grid_.time(0)), 0);
    }
    const std::int64_t k = index_ + smaller(count, grid_.intervals() - index_);
    if (const Outcome outcome = read(k, now); !outcome.ok()) return step_error<M>(outcome, grid_.time(index_), index_);
    index_ = k;
    return std::nullopt;
  }

  std::optional<StepError> advance_one(ConsistentPoint<M, T>& now) { return advance_by(1, now); }

 private:
  template <class Argument>
  static void mark_momentum(const Argument& /*argument*/, Setup<M, T>& setup) {
    constexpr Target target = target_bound<Argument>;
    for (int i = 0; target.momentum && i < target.shape.size(); ++i)
      setup.by_momentum[target.slot_in(M::table) - 2 * M::structure.unknowns + i] = true;
  }

  // The straight line.
  template <class Argument>
  void take_ends(const Argument& argument) {
    if constexpr (holds_both_ends<Argument>) {
      static constexpr Target target = target_bound<Argument>;
      const int position = target.slot_in(M::table);
      const int velocity = M::table.slot(M::table[M::table.find(target.symbol.name)], 1);
      detail::copy_value(target, argument.value.last, &nodes_.back().values[position]);
      for (int i = 0; i < target.shape.size(); ++i) {
        held_.push_back({position + i, velocity + i});
        const T rise = nodes_.back().values[position + i] - nodes_[0].values[position + i];
        for (std::size_t k = 1; k + 1 < nodes_.size(); ++k)
          nodes_[k].values[position + i] += rise * static_cast<T>(k) / static_cast<T>(nodes_.size() - 1);
      }
    }
  }

  template <class Given>
  void take_guess(const Given& guess) {
    static constexpr Target target = target_in<typename Given::Symbol>;
    require_length(target, " values as its guess", detail::length_of(guess.values), grid_.size());
    for (std::size_t k = 1; k + 1 < nodes_.size(); ++k) {
      detail::copy_value(target, detail::element_at(guess.values, k * block),
                         &nodes_[k].values[target.slot_in(M::table)]);
    }
  }

  void guess_velocities() {
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      const auto& before = nodes_[k == 0 ? 0 : k - 1];
      const auto& after = nodes_[smaller(k + 1, nodes_.size() - 1)];
      for (const auto& each : held_) {
        nodes_[k].values[each.velocity] =
            (after.values[each.position] - before.values[each.position]) / (after.time - before.time);
      }
    }
  }

  Outcome read(std::int64_t k, ConsistentPoint<M, T>& now) const {
    now.point = nodes_[static_cast<std::size_t>(k / block)];
    const Outcome outcome = Solver::template make_consistent<T>(now.constants, now.point);
    if constexpr (block > 1) {
      if (k % block != 0 && outcome.ok()) {
        const Interval<T> interval = block_from<E>(grid_, k - k % block, grid_.step() * block);
        KernelOf<S, T> kernel(now.constants, now.point);
        if (const Outcome stepped = kernel.step(interval); !stepped.ok()) return stepped;
        kernel.unload_stage(static_cast<int>(k % block) - Definition<E>::first_node, interval, now.point);
        now.point.time = grid_.time(k);
        return Consistency<M, T>(now.constants)(now.point);
      }
    }
    return outcome;
  }

  Grid<T> grid_;
  std::vector<PointOf<M, T>> nodes_;
  std::vector<typename Solver::Held> held_;
  std::string trouble_;
  std::int64_t index_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
