// A boundary value problem. The unknowns are the positions and velocities at the ends of all blocks, and the equations
// say that the scheme's step leads from each to the next. For an action, those are the conditions for a critical point.
//
// The system is banded. Its Jacobian comes from running the kernel on tangents. Newton's method is damped by
// Deuflhard's test: a step is kept if the next correction, with the same matrix, is smaller.
#pragma once

#include <discretum/driver/grid_driver.hpp>
#include <discretum/solver/banded_lu.hpp>
#include <discretum/solver/newton.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T>
class BoundarySolver {
  using M = typename S::Model;
  using E = typename S::Tag;
  using Point = PointOf<M, T>;
  static constexpr int d = M::structure.carried;
  static constexpr std::size_t width = d;

 public:
  // For each unknown that is held at both ends: the slots of its position and of its velocity.
  struct Held {
    int position;
    int velocity;
  };

  // `nodes` is the guess, which meets the conditions at both ends.
  BoundarySolver(const Grid<T>& grid, const ConstantsOf<M, T>& constants, std::vector<Point>& nodes,
                 const std::vector<Held>& held)
      : grid_(grid),
        constants_(constants),
        nodes_(nodes),
        held_(held),
        first_row_(width - held.size()),
        matrix_(width * nodes.size(), first_row_ + width - 1, held.size()) {}

  // Fills in the values of a point that follow from its positions and velocities.
  template <Real U>
  static Outcome make_consistent(const ConstantsOf<M, U>& constants, PointOf<M, U>& point) {
    if constexpr (M::structure.is_action()) {
      const Row<U, d / 2> p = ProgramOf<M, momenta, U>(constants).template outputs<d / 2>(point.time, point.values);
      for (int i = 0; i < d / 2; ++i) point.values[d + i] = p[i];
      return {};
    } else {
      return Consistency<M, U>(constants)(point);
    }
  }

  // Returns what went wrong, or nothing.
  std::string solve() {
    // Twenty halvings leave a millionth of a step, with which no count of iterations would arrive.
    const Outcome outcome = Newton{100, 20}.solve(*this);
    if (outcome.ok()) return {};
    if (!has_stepped_) return join({"on the way, ", cause_of(M::table, outcome)});
    return outcome.cause == Cause::singular ? "its matrix is singular"
           : is_moving_                     ? "it does not converge"
                                            : "no step makes progress";
  }

  Correction correct(int /*iteration*/) {
    if (is_done_) {
      move(nodes_, next_, 1);
      return {{}, true};
    }
    const Outcome outcome = linearise(step_);
    has_stepped_ = outcome.ok();
    if (!outcome.ok() || !matrix_.factor()) return {outcome.ok() ? Outcome{Cause::singular} : outcome, true};
    matrix_.solve(step_);
    size_of_step_ = norm(step_, step_);
    return {{Cause::no_convergence}};
  }

  // A share is not tried if it is far above the last that helped.
  Trial try_step(float share) {
    is_moving_ = false;
    if (share > 4 * last_share_) return Trial::no_better;
    trial_ = nodes_;
    move(trial_, step_, T(share));
    if (!gaps(trial_, next_)) return Trial::not_finite;
    matrix_.solve(next_);
    const T rest = norm(next_, step_);
    if (!(size_of_step_ * size_of_step_ <= epsilon<T>() || rest <= (1 - T(share) / 4) * size_of_step_))
      return Trial::no_better;
    is_done_ = share == 1 && smaller(size_of_step_, rest) * size_of_step_ <= epsilon<T>();
    is_moving_ = true;
    last_share_ = share;
    return Trial::better;
  }

  void move() { nodes_.swap(trial_); }

 private:
  static constexpr int slot(int j) { return M::structure.is_action() ? j : carried_slots<M>[j]; }

  static std::size_t coordinate(int of_slot) {
    int j = 0;
    while (slot(j) != of_slot) ++j;
    return static_cast<std::size_t>(j);
  }

  template <Real U>
  Outcome cross_block(const ConstantsOf<M, U>& constants, PointOf<M, U>& point, std::size_t k) const {
    constexpr int block = Definition<E>::block;
    const Outcome outcome = make_consistent<U>(constants, point);
    return outcome.ok()
               ? step_from<S, U>(constants, point,
                                 block_from<E>(grid_, static_cast<std::int64_t>(k) * block, grid_.step() * block))
               : outcome;
  }

  // Each coordinate is measured by its largest value, so that units do not matter.
  void find_scales() {
    size_ = {};
    for (const Point& node : nodes_) {
      for (int j = 0; j < d; ++j) size_[j] = larger(magnitude(node.values[slot(j)]), size_[j]);
    }
    const T span = magnitude(grid_.time(grid_.intervals()) - grid_.time(0));
    for (const Held& each : held_) {
      T& speed = size_[static_cast<int>(coordinate(each.velocity))];
      speed = larger(speed, size_[static_cast<int>(coordinate(each.position))] / span);
    }
    for (int j = 0; j < d; ++j) scale_[j] = size_[j] > 0 ? size_[j] : T(1);
  }

  // The rows are the conditions at the start, the blocks, and the conditions at the end.
  Outcome linearise(std::vector<T>& right) {
    using U = Dual<T, d>;
    find_scales();
    matrix_.clear();
    right.assign(width * nodes_.size(), T(0));
    for (std::size_t j = 0, row = 0; j < width; ++j) {
      bool free = false;
      for (const Held& each : held_) free = free || coordinate(each.velocity) == j;
      if (!free) matrix_(row++, j) = 1;
    }
    ConsistentPoint<M, U> consistent = detail::lifted<U>(ConsistentPoint<M, T>{constants_, nodes_[0]});
    for (std::size_t k = 0; k + 1 < nodes_.size(); ++k) {
      consistent.point.time = nodes_[k].time;
      for (int i = 0; i < M::structure.state_size; ++i) consistent.point.values[i] = nodes_[k].values[i];
      for (int j = 0; j < d; ++j) consistent.point.values[slot(j)].slope[j] = scale_[j];
      if (const Outcome outcome = cross_block<U>(consistent.constants, consistent.point, k); !outcome.ok())
        return outcome;
      for (int i = 0; i < d; ++i) {
        const std::size_t at = k * width + static_cast<std::size_t>(i);
        const U& end = consistent.point.values[slot(i)];
        right[first_row_ + at] = (end.value - nodes_[k + 1].values[slot(i)]) / scale_[i];
        matrix_(first_row_ + at, at + width) = 1;
        for (std::size_t j = 0; j < width; ++j) matrix_(first_row_ + at, k * width + j) = -end.slope[j] / scale_[i];
      }
    }
    const std::size_t last = right.size() - width;
    for (std::size_t c = 0; c < held_.size(); ++c)
      matrix_(last + first_row_ + c, last + coordinate(held_[c].position)) = 1;
    return {};
  }

  bool gaps(const std::vector<Point>& nodes, std::vector<T>& right) const {
    right.assign(width * nodes.size(), T(0));
    for (std::size_t k = 0; k + 1 < nodes.size(); ++k) {
      Point point = nodes[k];
      if (!cross_block<T>(constants_, point, k).ok()) return false;
      for (int i = 0; i < d; ++i) {
        right[first_row_ + k * width + static_cast<std::size_t>(i)] =
            (point.values[slot(i)] - nodes[k + 1].values[slot(i)]) / scale_[i];
      }
    }
    return true;
  }

  // The values that were given stay exactly as they are.
  void move(std::vector<Point>& nodes, const std::vector<T>& step, T fraction) const {
    const Point first = nodes.front();
    const Point last = nodes.back();
    for (std::size_t i = 0; i < step.size(); ++i) {
      const auto j = static_cast<int>(i % width);
      nodes[i / width].values[slot(j)] += fraction * scale_[j] * step[i];
    }
    const Point moved = std::exchange(nodes.front(), first);
    for (const Held& each : held_) {
      nodes.front().values[each.velocity] = moved.values[each.velocity];
      nodes.back().values[each.position] = last.values[each.position];
    }
  }

  // The largest entry of x, relative to the size of its coordinate with the whole `step` added.
  [[nodiscard]] T norm(const std::vector<T>& x, const std::vector<T>& step) const {
    Row<T, d> of_x{};
    Row<T, d> of_step{};
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!is_finite(x[i])) return infinity<T>();
      const auto j = static_cast<int>(i % width);
      of_x[j] = larger(magnitude(x[i]), of_x[j]);
      of_step[j] = larger(magnitude(step[i]), of_step[j]);
    }
    T worst = 0;
    for (int j = 0; j < d; ++j) worst = larger(of_x[j] / (size_[j] / scale_[j] + of_step[j] + tiny<T>()), worst);
    return worst;
  }

  Grid<T> grid_;
  const ConstantsOf<M, T>& constants_;
  std::vector<Point>& nodes_;
  const std::vector<Held>& held_;
  std::size_t first_row_;  // of the blocks
  BandedLU<T> matrix_;
  Row<T, d> size_{};
  Row<T, d> scale_{};
  std::vector<T> step_;
  std::vector<T> next_;  // the correction at the trial, with the same matrix
  std::vector<Point> trial_;
  T size_of_step_ = 0;
  float last_share_ = 1;
  bool has_stepped_ = false;  // through all blocks
  bool is_moving_ = false;
  bool is_done_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
