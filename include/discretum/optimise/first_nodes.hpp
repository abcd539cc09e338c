// Where the nodes begin: on a guess, on an earlier result, or else where a run from the node before ends.
#pragma once

#include <discretum/optimise/intervals.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class P>
class FirstNodes {
  using M = typename P::M;
  using R = typename P::R;

 public:
  FirstNodes(const P& problem, Intervals<P>& intervals) : problem_(problem), intervals_(intervals) {}

  // Tells whether all runs succeeded.
  template <class... Arguments>
  bool find(const Arguments&... arguments) {
    for_each_option<Option::guess>([&](const auto& guess) { check(guess); }, arguments...);
    bool succeeds = true;
    for (std::size_t j = 1; j < intervals_.size(); ++j) {
      std::vector<R>& node = intervals_.nodes[j] = intervals_.nodes[j - 1];
      if (!(take_earlier(arguments, j) || ...)) succeeds = run_to(j) && succeeds;
      for_each_option<Option::guess>([&](const auto& guess) { take_slope(guess, intervals_.cuts[j], node); },
                                     arguments...);
      for_each_option<Option::guess>([&](const auto& guess) { take(guess, intervals_.cuts[j], node); }, arguments...);
    }
    return succeeds;
  }

 private:
  // Each value is copied once, to check it.
  template <class Given>
  void check(const Given& guess) const {
    static constexpr Target target = target_in<typename Given::Symbol>;
    if constexpr (!Expression<decltype(guess.values)>)
      require_length(target, " values as its guess", detail::length_of(guess.values), problem_.span.size());
    std::vector<R> node = intervals_.nodes[0];
    for (std::int64_t point = 0; point <= problem_.span.intervals(); ++point) take(guess, point, node);
  }

  template <class Given>
  void take(const Given& guess, std::int64_t point, std::vector<R>& node) const {
    static constexpr Target target = target_in<typename Given::Symbol>;
    try {
      copy_given<M::on_sites>(target, value_at(guess.values, point), problem_.inputs.start.constants,
                              &node[problem_.inputs.extent().of(target.slot_in(M::table))]);
    } catch (const InputError& error) {
      reject({"at point ", point, " of its guess, ", without_prefix(error)});
    }
  }

  template <class Values>
  decltype(auto) value_at(const Values& values, std::int64_t point) const {
    if constexpr (Expression<Values>) {
      ConsistentPoint<M, R> at = problem_.inputs.start;
      at.point.time = problem_.span.time(point);
      return Reader<M, Values, R>(values)(at.constants, at.point);
    } else {
      return detail::element_at(values, static_cast<std::size_t>(point));
    }
  }

  // The guess for an unknown gives one for its derivative.
  template <class Given>
  void take_slope([[maybe_unused]] const Given& guess, [[maybe_unused]] std::int64_t point,
                  [[maybe_unused]] std::vector<R>& node) const {
    constexpr Target own = target_in<typename Given::Symbol>;
    constexpr Target above{own.symbol, own.shape, own.offset, own.derivative + 1, false, true};
    if constexpr (above.slot_in(M::table) >= 0) {
      const Extent<M>& extent = problem_.inputs.extent();
      std::vector<R> sides[2] = {node, node};
      for (int side = 0; side < 2; ++side) take(guess, point + (side == 0 ? -1 : 1), sides[side]);
      for (std::size_t i = 0, at = extent.of(own.slot_in(M::table)); i < extent.of(own.shape.size()); ++i, ++at)
        node[extent.of(above.slot_in(M::table)) + i] = (sides[1][at] - sides[0][at]) / (2 * intervals_.span.step());
    }
  }

  template <class Argument>
  bool take_earlier([[maybe_unused]] const Argument& argument, [[maybe_unused]] std::size_t j) {
    if constexpr (is_warm_start<Argument>) {
      const auto& path = argument.path();
      const auto share = static_cast<R>(intervals_.cuts[j]) / static_cast<R>(intervals_.cuts.back());
      ConsistentPoint<M, R> now = problem_.inputs.start;
      Setup<M, R>(now).collect(path.at(path.time(0) + share * (path.back().time() - path.time(0))));
      std::ranges::copy(now.point.all(), intervals_.nodes[j].begin());
    }
    return is_warm_start<Argument>;
  }

  // After a failure, the node stays where the one before is.
  bool run_to(std::size_t j) {
    std::vector<R> values = problem_.inputs.values;
    intervals_.put_node(j - 1, values);
    const Controls<M, R> controls = problem_.controls_of(values, intervals_.timetable);
    try {
      const auto shot = std::make_unique<Shot<P, R, R>>(problem_, intervals_.span_of(j - 1),
                                                        intervals_.start_of(j - 1, values, controls), controls,
                                                        std::vector<Observation<R>>(), false, false, false);
      if (shot->forward()) return false;
      std::ranges::copy(Access::consistent(shot->end()).point.all(), intervals_.nodes[j].begin());
      return true;
    } catch (const InputError&) {
      return false;
    }
  }

  const P& problem_;
  Intervals<P>& intervals_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
