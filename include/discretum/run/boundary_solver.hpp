// A boundary value problem. The unknowns are the positions and velocities at the ends of all blocks, and the equations
// say that the scheme's step leads from each to the next. For an action, those are the conditions for a critical point.
//
// The system is banded. Its Jacobian comes from running the kernel on tangents. Newton's method is damped by
// Deuflhard's test: a step is kept if the next correction, with the same matrix, is smaller.
#pragma once

#include <discretum/numeric/banded_lu.hpp>
#include <discretum/run/grid_walker.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <Real To, class M, Real T>
Moment<M, To> lifted(const Moment<M, T>& moment) {
  Moment<M, To> copy{{{}, moment.constants.externals}, {moment.point.time, {}}};
  for (int i = 0; i < M::structure.constants; ++i) copy.constants.values[i] = To(plain(moment.constants.values[i]));
  for (int i = 0; i < M::structure.state_size; ++i) copy.point.values[i] = To(plain(moment.point.values[i]));
  return copy;
}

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
  static Outcome settle_point(const ConstantsOf<M, U>& constants, PointOf<M, U>& point) {
    if constexpr (M::structure.is_action()) {
      const Row<U, d / 2> p = ProgramOf<M, momenta, U>(constants).template outputs<d / 2>(point.time, point.values);
      for (int i = 0; i < d / 2; ++i) point.values[d + i] = p[i];
      return {};
    } else {
      return Completion<M, U>(constants)(point);
    }
  }

  // Returns what went wrong, or nothing.
  std::string solve() {
    std::vector<T> step;
    std::vector<T> next;
    std::vector<Point> trial;
    T damping = 1;
    for (int iteration = 0; iteration < 100; ++iteration) {
      if (const Outcome outcome = linearise(step); !outcome.ok())
        return join({"on the way, ", cause_of(M::table, outcome)});
      if (!matrix_.factor()) return "its matrix is singular";
      matrix_.solve(step);
      const T size = norm(step, step);
      for (damping = smaller(4 * damping, T(1));; damping /= 2) {
        if (damping < T(1e-6)) return "no step makes progress";
        trial = nodes_;
        move(trial, step, damping);
        if (!gaps(trial, next)) continue;
        matrix_.solve(next);
        if (size * size <= epsilon<T>() || norm(next, step) <= (1 - damping / 4) * size) break;
      }
      const bool done = damping == 1 && smaller(size, norm(next, step)) * size <= epsilon<T>();
      nodes_.swap(trial);
      if (!done) continue;
      move(nodes_, next, 1);
      return {};
    }
    return "it does not converge";
  }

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
    const Outcome outcome = settle_point<U>(constants, point);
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
    using U = Tangent<T, d>;
    find_scales();
    matrix_.clear();
    right.assign(width * nodes_.size(), T(0));
    for (std::size_t j = 0, row = 0; j < width; ++j) {
      bool free = false;
      for (const Held& each : held_) free = free || coordinate(each.velocity) == j;
      if (!free) matrix_(row++, j) = 1;
    }
    Moment<M, U> moment = detail::lifted<U>(Moment<M, T>{constants_, nodes_[0]});
    for (std::size_t k = 0; k + 1 < nodes_.size(); ++k) {
      moment.point.time = nodes_[k].time;
      for (int i = 0; i < M::structure.state_size; ++i) moment.point.values[i] = nodes_[k].values[i];
      for (int j = 0; j < d; ++j) moment.point.values[slot(j)].slope[j] = scale_[j];
      if (const Outcome outcome = cross_block<U>(moment.constants, moment.point, k); !outcome.ok()) return outcome;
      for (int i = 0; i < d; ++i) {
        const std::size_t at = k * width + static_cast<std::size_t>(i);
        const U& end = moment.point.values[slot(i)];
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
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
