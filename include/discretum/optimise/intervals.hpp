// A span that is cut into intervals, each of which is run from a node of its own.
#pragma once

#include <discretum/adjoint/shot.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class P>
class Intervals {
  using M = typename P::M;
  using R = typename P::R;
  using Span = typename P::Span;

 public:
  Span span;
  Timetable<R> timetable;
  std::vector<std::int64_t> cuts;     // the first point of each interval, then the last point
  std::vector<std::vector<R>> nodes;  // the values of the first point of each, as the inputs have them
  std::vector<std::size_t> slots;     // those among them that determine the others

  explicit Intervals(const P& problem)
      : span(problem.span),
        timetable(problem.inputs.timetable),
        cuts{0, points_in(span)},
        slots(problem.inputs.state_slots()),
        problem_(problem) {
    nodes.emplace_back(problem.inputs.values.data(), problem.inputs.values.data() + problem.inputs.constants_at());
  }

  // A span under error control counts as one interval of a grid.
  static std::int64_t points_in([[maybe_unused]] const Span& of) {
    if constexpr (!P::is_adaptive) return of.intervals();
    return 1;
  }

  [[nodiscard]] std::size_t size() const { return cuts.size() - 1; }

  // So many intervals, of whole units.
  void cut(std::int64_t count, std::int64_t units) {
    cuts.clear();
    for (std::int64_t j = 0; j <= count; ++j) cuts.push_back(j * units / count * (points_in(span) / units));
    nodes.resize(size(), nodes[0]);
  }

  void stretch([[maybe_unused]] R duration) {
    if constexpr (!P::is_adaptive) {
      const R from = span.time(0);
      span = {from, span.step() < 0 ? from - duration : from + duration, span.intervals()};
      timetable.ends = detail::ends_of(span);
    }
  }

  [[nodiscard]] Span span_of([[maybe_unused]] std::size_t j) const {
    if constexpr (P::is_adaptive)
      return span;
    else
      return {span.time(cuts[j]), span.time(cuts[j + 1]), cuts[j + 1] - cuts[j]};
  }

  template <Real T>
  void put_node(std::size_t j, std::vector<T>& values) const {
    std::ranges::copy(nodes[j], values.begin());
  }

  // `values` hold the node. One that is not the start may lie off the constraints, which its first step mends.
  template <Real T>
  [[nodiscard]] ConsistentPoint<M, T> start_of(std::size_t j, const std::vector<T>& values,
                                               const Controls<M, T>& controls) const {
    if (j == 0) return problem_.start_from(values, controls);
    ConsistentPoint<M, T> now = problem_.inputs.point_from(values, detail::ends_of(span_of(j)).from, controls);
    if constexpr (!M::on_sites && M::structure.form == Form::action) {
      constexpr int n = M::structure.unknowns;
      const auto p = ProgramOf<M, momenta, T>(now.constants).template outputs<n>(now.point.time, now.point.values);
      std::copy_n(p.item, n, &now.point.values[2 * n]);
    } else if constexpr (!M::on_sites) {
      Setup<M, T>(now).template finish<false>();
    }
    return now;
  }

  // The runs of all intervals as one path, and their first failure. An unstable system could not be run in one piece.
  [[nodiscard]] Attempt<typename P::S, R> path(std::vector<R> values) const {
    using S = typename P::S;
    const Controls<M, R> controls = problem_.controls_of(values, timetable);
    const auto whole = std::make_shared<PathStorage<M, R>>();
    std::optional<StepError> error;
    for (std::size_t j = 0; j < size() && !error; ++j) {
      put_node(j, values);
      ConsistentPoint<M, R> now = start_of(j, values, controls);
      if (j > 0) {
        whole->points.pop_back();
        whole->restarts.push_back({now, whole->points.size()});
      }
      const Attempt<S, R> part = std::apply(
          [&](const auto&... options) {
            return detail::record_from<S>(now, span_of(j), P::option_for(controls), options...);
          },
          problem_.options);
      error = part.error;
      const PathStorage<M, R>& own = Access::storage(part.path);
      if (j == 0) *whole = own;
      if (j == 0) continue;
      for (const auto& restart : own.restarts)
        whole->restarts.push_back({restart.consistent, restart.next_point + whole->points.size()});
      whole->points.insert(whole->points.end(), own.points.begin(), own.points.end());
      whole->statistics.steps += own.statistics.steps;
      whole->statistics.evaluations += own.statistics.evaluations;
      whole->statistics.jacobians += own.statistics.jacobians;
    }
    return {Path<S, R>(whole), error};
  }

 private:
  const P& problem_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
