// What a run needs to know of its Grid or its Adaptive span.
#pragma once

#include <discretum/driver/boundary_driver.hpp>
#include <discretum/driver/switching_driver.hpp>

namespace discretum::detail {

template <class T>
struct SpanTraits {};

template <Number G>
struct SpanTraits<Grid<G>> {
  using Time = G;
  static constexpr bool adaptive = false;

  template <class S, Real T, class... Arguments>
  using Loop =
      std::conditional_t<is_boundary_problem<Arguments...>, BoundaryDriver<S, T, Arguments...>, GridDriver<S, T>>;

  template <class S, Real R>
  static Grid<R> in(const Grid<G>& grid) {
    require_whole_blocks<typename S::Tag>(grid.intervals());
    return detail::grid_in<R>(grid);
  }
};

template <Number G>
struct SpanTraits<Adaptive<G>> {
  using Time = G;
  static constexpr bool adaptive = true;

  template <class S, Real T, class... Arguments>
  using Loop = std::conditional_t<
      is_boundary_problem<Arguments...>, BoundaryDriver<S, T, Arguments...>,
      std::conditional_t<(S::Model::structure.switches > 0), SwitchingDriver<S, T>, AdaptiveDriver<S, T>>>;

  template <class S, Real R>
  static Adaptive<R> in(const Adaptive<G>& span) {
    return {static_cast<R>(span.from()), static_cast<R>(span.to()), span.tolerance()};
  }
};

template <class T>
concept TimeSpan = requires { typename SpanTraits<T>::Time; };

template <TimeSpan Span, class... Arguments>
using ScalarOfRun = ScalarFor<typename SpanTraits<Span>::Time, Arguments...>;

template <Real R>
Ends<R> ends_of(const Grid<R>& grid) {
  return {grid.time(0), grid.time(grid.intervals())};
}

template <Real R>
Ends<R> ends_of(const Adaptive<R>& span) {
  return {span.from(), span.to()};
}

namespace spanning {

// A periodic orbit finds its own end.
template <class Loop, class Span>
auto ends_of_run([[maybe_unused]] const Loop& driver, [[maybe_unused]] const Span& span) {
  if constexpr (requires { Loop::finds_ends; })
    return driver.ends();
  else
    return detail::ends_of(span);
}

}  // namespace spanning

// Stands in for the result of a call whose mistake has been reported, so that using it adds no second error.
struct BrokenResult {
  template <class Any>
  BrokenResult operator[](const Any& /*index*/) const;
  template <class... Any>
  BrokenResult operator()(const Any&... /*arguments*/) const;
  template <class... Any>
  [[nodiscard]] double time(Any... /*index*/) const;
  [[nodiscard]] BrokenResult front() const;
  [[nodiscard]] BrokenResult back() const;
  [[nodiscard]] std::size_t size() const;
  operator double() const;
};

template <class Argument>
concept IsSplit = Argument::is_split;

template <class S, class... Arguments>
constexpr Diagnosis check_call(CallRules rules) {
  if constexpr (std::derived_from<S, BrokenScheme> || (std::same_as<Arguments, BrokenResult> || ...)) {
    return {Fault::reported};
  } else {
    if (rules.adaptive && !controls_error<typename S::Tag>) return {Fault::not_adaptive};
    if (S::kernel_kind == KernelKind::newton && (IsSplit<Arguments> || ...)) return {Fault::stiff_and_split};
    rules.boundaries = rules.boundaries && !S::Model::table.has_orientation() && !S::Model::on_sites &&
                       !(is_scheduled<Arguments> || ...);
    rules.is_constrained = S::Model::structure.constraints + S::Model::structure.invariants > 0;
    Diagnosis found = check_arguments<typename S::Model, Arguments...>(rules);
    if (has_conditions_at_ends<Arguments...> && count_of<Option::periodic, Arguments...> == 0 &&
        sets_momentum<Arguments...>)
      found.report(Fault::momentum_beside_conditions);
    return found;
  }
}

template <class S, TimeSpan Span, class... Arguments>
inline constexpr Diagnosis run_diagnosis = [] {
  constexpr Diagnosis found = check_call<S, Arguments...>({.adaptive = SpanTraits<Span>::adaptive, .boundaries = true});
  if constexpr (found.ok() && is_boundary_problem<Arguments...>)
    return BoundaryProblem<typename S::Model, Arguments...>::diagnosis();
  else
    return found;
}();

}  // namespace discretum::detail
