// Where the search for the solution of a boundary value problem begins.
//
// A value without a guess stays as it is at the start, or follows the straight line of `between`. A guess gives one for
// the derivatives above it, by differences. A periodic orbit with no guess at all begins as a run from the start.
#pragma once

#include <discretum/driver/boundary_problem.hpp>
#include <discretum/driver/probe.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T, class... Arguments>
class BoundaryGuess {
  using M = typename S::Model;
  using Problem = BoundaryProblem<M, Arguments...>;
  static constexpr int d = Problem::d;

 public:
  // The mesh has its times. `start` has the values of the call.
  BoundaryGuess(Mesh<M, T>& mesh, const ConsistentPoint<M, T>& start) : mesh_(mesh), start_(start), end_(start.point) {}

  void fill(const Arguments&... arguments) {
    mesh_.constants = start_.constants;
    (take_end(arguments), ...);
    for (PointOf<M, T>& node : mesh_.nodes) {
      for (int i = 0; i < M::structure.state_size; ++i)
        node.values[i] = start_.point.values[i] + (end_.values[i] - start_.point.values[i]) * share_of(node);
    }
    for_each_option<Option::guess>([&](const auto& guess) { take(guess); }, arguments...);
    for (int j = 0; j < d; ++j) {
      const int below = Problem::below[j];
      if (below >= 0 && is_shaped_[Problem::slot(below)] && !is_shaped_[Problem::slot(j)])
        take_differences(Problem::slot(below), Problem::slot(j));
      is_shaped_[Problem::slot(j)] = is_shaped_[Problem::slot(j)] || Problem::held[1][j];
      if (Problem::held[0][j]) mesh_.nodes.front().values[Problem::slot(j)] = start_.point.values[Problem::slot(j)];
      if (Problem::held[1][j]) mesh_.nodes.back().values[Problem::slot(j)] = end_.values[Problem::slot(j)];
    }
    if constexpr (Problem::hidden == 0) initialise(arguments...);
    if constexpr (Problem::is_periodic && count_of<Option::guess, Arguments...> == 0) run_on();
  }

 private:
  [[nodiscard]] T share_of(const PointOf<M, T>& node) const { return (node.time - mesh_.nodes[0].time) / mesh_.span(); }

  template <class Argument>
  void take_end([[maybe_unused]] const Argument& argument) {
    if constexpr (holds_both_ends<Argument>) {
      static constexpr Target target = target_bound<Argument>;
      detail::copy_value(target, argument.value.last, &end_.values[target.slot_in(M::table)]);
    }
  }

  // A guess need have no value where one is held.
  template <class Given>
  void take(const Given& guess) {
    static constexpr Target target = target_in<typename Given::Symbol>;
    constexpr int slot = target.slot_in(M::table);
    Row<bool, 2> is_held{true, true};
    for (int i = 0; i < target.shape.size(); ++i) {
      is_shaped_[slot + i] = true;
      int j = 0;
      while (j + 1 < d && Problem::slot(j) != slot + i) ++j;
      for (const int end : {0, 1}) is_held[end] = is_held[end] && Problem::slot(j) == slot + i && Problem::held[end][j];
    }
    for (std::size_t k = is_held[0] ? 1 : 0; k + (is_held[1] ? 1 : 0) < mesh_.nodes.size(); ++k) {
      PointOf<M, T>& node = mesh_.nodes[k];
      if constexpr (Expression<decltype(guess.values)>) {
        const Reader<M, decltype(guess.values), T> reader(guess.values);
        detail::copy_value(target, reader(mesh_.constants, node), &node.values[slot]);
      } else {
        interpolate(target, guess.values, share_of(node), &node.values[slot]);
      }
    }
  }

  // The values lie evenly over the span.
  template <class Range>
  static void interpolate(const Target& target, const Range& values, T share, T* to) {
    const std::size_t last = detail::length_of(values) - 1;
    const T place = share * static_cast<T>(last);
    const std::size_t nearest = smaller(static_cast<std::size_t>(place + T(0.5)), last);
    const T offset = place - static_cast<T>(nearest);
    detail::copy_value(target, detail::element_at(values, nearest), to);
    if (magnitude(offset) < T(0.01)) return;
    Row<T, M::structure.state_size> other;
    detail::copy_value(target, detail::element_at(values, offset < 0 ? nearest - 1 : nearest + 1), other.item);
    for (int i = 0; i < target.shape.size(); ++i) to[i] += magnitude(offset) * (other[i] - to[i]);
  }

  void take_differences(int of, int to) {
    is_shaped_[to] = true;
    for (std::size_t k = 0; k < mesh_.nodes.size(); ++k) {
      const auto& before = mesh_.nodes[k == 0 ? 0 : k - 1];
      const auto& after = mesh_.nodes[smaller(k + 1, mesh_.steps())];
      mesh_.nodes[k].values[to] = (after.values[of] - before.values[of]) / (after.time - before.time);
    }
  }

  void initialise(const Arguments&... /*arguments*/) {
    ConsistentPoint<M, T> now{mesh_.constants, mesh_.nodes[0]};
    Setup<M, T> setup(now);
    for (const Target& target : {target_bound<Arguments>...}) {
      for (int i = 0; target.momentum && i < target.shape.size(); ++i)
        setup.by_momentum[target.slot_in(M::table) - 2 * M::structure.unknowns + i] = true;
    }
    setup.needs_regular_mass = needs_regular_mass<S>;
    setup.template finish<sets_momentum<Arguments...>>();
    mesh_.constants = now.constants;
    mesh_.nodes[0] = now.point;
  }

  // After a failure, a node stays where the one before is.
  void run_on() {
    for (std::size_t k = 0; k < mesh_.steps(); ++k) {
      PointOf<M, T> point = mesh_.nodes[k];
      static_cast<void>(detail::probe<S, T>(mesh_.constants, point, mesh_.nodes[k + 1].time));
      mesh_.nodes[k + 1].values = point.values;
    }
  }

  Mesh<M, T>& mesh_;
  const ConsistentPoint<M, T>& start_;
  PointOf<M, T> end_;
  Row<bool, M::structure.state_size> is_shaped_{};  // by a guess or by `between`
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
