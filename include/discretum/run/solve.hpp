// solve, try_solve and advance.
#pragma once

#include <discretum/core/memory.hpp>
#include <discretum/run/run.hpp>
#include <discretum/run/span.hpp>

namespace discretum {
namespace detail {

template <class S, Real T>
struct Attempt {
  Path<S, T> path;
  std::optional<StepError> error;
};

inline namespace DISCRETUM_TARGET {

// Makes room for the points that a run on a grid will keep.
template <class M, Real T, class Span, class... Arguments>
DISCRETUM_COLD void make_room(PathStorage<M, T>& storage, const Span& span, const ConsistentPoint<M, T>& start,
                              const Arguments&... arguments) {
  std::int64_t stride = 1;
  for_each_option<Option::every>([&](Every every) { stride = every.stride; }, arguments...);
  storage.constants = start.constants;
  storage.thinned = stride > 1 || count_of<Option::at_times, Arguments...> > 0;
  if constexpr (!SpanTraits<Span>::adaptive &&
                count_of<Option::at_times, Arguments...> + count_of<Option::event, Arguments...> == 0) {
    const auto count = static_cast<std::size_t>(span.intervals() == 0 ? 1 : 2 + (span.intervals() - 1) / stride);
    if (!fits_in_memory(count, bytes_of(start.point)) || !try_reserve(storage.points, count)) {
      reject({"a path of ", count, " points does not fit in memory; keep fewer with every(n), or call advance"});
    }
  }
}

// Runs from `now`, and keeps the path.
template <class S, Real T, class Span, class... Arguments>
Attempt<S, T> record_from(ConsistentPoint<typename S::Model, T>& now, const Span& span, const Arguments&... arguments) {
  using Loop = typename SpanTraits<Span>::template Loop<S, T, Arguments...>;
  auto storage = std::make_shared<PathStorage<typename S::Model, T>>();
  Loop driver = memory::for_run([&] { return Loop(span, now, arguments...); });
  detail::make_room(*storage, span, now, arguments...);
  std::optional<StepError> error =
      Run<S, T, Loop, Arguments...>(driver, now, spanning::ends_of_run(driver, span), storage.get(), arguments...)
          .run();
  storage->statistics = driver.statistics();
  return {Path<S, T>(std::move(storage)), std::move(error)};
}

template <Real T, class S, class Span, class... Arguments>
Attempt<S, T> record(const S& scheme, const Span& given, const Arguments&... arguments) {
  const auto span = SpanTraits<Span>::template in<S, T>(given);
  const auto run = [&] {
    auto now = detail::start_of<T>(scheme, detail::ends_of(span).from, arguments...);
    return detail::record_from<S>(now, span, arguments...);
  };
  return joint::call<typename S::Model>(run, arguments...);
}

template <Real T, class S, class Span, class... Arguments>
State<typename S::Model, T> finish(const S& scheme, const Span& given, const Arguments&... arguments) {
  using Loop = typename SpanTraits<Span>::template Loop<S, T, Arguments...>;
  const auto span = SpanTraits<Span>::template in<S, T>(given);
  auto now = detail::start_of<T>(scheme, detail::ends_of(span).from, arguments...);
  Loop driver = memory::for_run([&] { return Loop(span, now, arguments...); });
  Run<S, T, Loop, Arguments...> whole(driver, now, spanning::ends_of_run(driver, span), nullptr, arguments...);
  if (const std::optional<StepError> error = whole.run()) throw StepError(*error);
  return State<typename S::Model, T>(std::move(now), whole.stopped_by());
}

// `advance` is an object, so that argument-dependent lookup does not bring in std::advance.
struct Advance {
  template <SchemeType S, TimeSpan Span, class... Arguments>
  auto operator()(const S& scheme, const Span& span, const Arguments&... arguments) const {
    if constexpr (Check<run_diagnosis<S, Span, Arguments...>>::ok) {
      return joint::call<typename S::Model>(
          [&] { return detail::finish<ScalarOfRun<Span, Arguments...>>(scheme, span, arguments...); }, arguments...);
    } else {
      return BrokenResult{};
    }
  }
};

}  // namespace DISCRETUM_TARGET
}  // namespace detail

inline namespace DISCRETUM_TARGET {

// The state at the end of the run. For a model of fixed size it uses no heap.
inline constexpr detail::Advance advance{};

// The path so far, and the StepError if there was one. An InputError is still thrown.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto try_solve(const S& scheme, const Span& span, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::run_diagnosis<S, Span, Arguments...>>::ok) {
    return detail::record<detail::ScalarOfRun<Span, Arguments...>>(scheme, span, arguments...);
  } else {
    struct {
      detail::BrokenResult path;
      std::optional<StepError> error;
    } broken;
    return broken;
  }
}

// The path over a Grid or an Adaptive span.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto solve(const S& scheme, const Span& span, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::run_diagnosis<S, Span, Arguments...>>::ok) {
    auto attempt = detail::record<detail::ScalarOfRun<Span, Arguments...>>(scheme, span, arguments...);
    if (attempt.error) throw StepError(*attempt.error);
    return std::move(attempt.path);
  } else {
    return detail::BrokenResult{};
  }
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
