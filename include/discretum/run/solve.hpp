// solve, try_solve and advance.
#pragma once

#include <discretum/run/march.hpp>
#include <discretum/run/path.hpp>
#include <discretum/run/start.hpp>

namespace discretum {
namespace detail {

template <class M, Real T>
struct Attempt {
  Path<M, T> path;
  std::optional<StepError> error;
};

// Stands in for the result of a call whose mistake has been reported, so that using it adds no second error.
struct BrokenResult {
  template <class Any>
  BrokenResult operator[](const Any& /*index*/) const;
  template <class... Any>
  [[nodiscard]] double time(Any... /*index*/) const;
  [[nodiscard]] BrokenResult front() const;
  [[nodiscard]] BrokenResult back() const;
  [[nodiscard]] std::size_t size() const;
  operator double() const;
};

template <class S, class... Arguments>
constexpr Diagnosis check_call() {
  if constexpr (std::same_as<S, BrokenScheme> || (std::same_as<Arguments, BrokenResult> || ...)) {
    return {Fault::reported};
  } else {
    return check_arguments<typename S::Model, Arguments...>();
  }
}

template <class... Arguments>
std::int64_t stride_in(const Arguments&... arguments) {
  std::int64_t stride = 1;
  [[maybe_unused]] const auto take = [&]<class Argument>(const Argument& argument) {
    if constexpr (std::same_as<Argument, Every>) stride = argument.stride;
  };
  (take(arguments), ...);
  return stride;
}

template <class M, Real T, class Argument>
void notify(const Argument& argument, const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) {
  if constexpr (is_observer<Argument>) argument(State<M, T>(constants, point));
}

template <class S, Real T, Number G>
Grid<T> checked_grid(const Grid<G>& grid) {
  require_whole_blocks<typename S::Tag>(grid.intervals());
  return {static_cast<T>(grid.time(0)), static_cast<T>(grid.time(grid.intervals())), grid.intervals()};
}

template <class Point>
[[gnu::noinline]] void reserve_points(std::vector<Point>& points, std::int64_t intervals, std::int64_t stride) {
  const std::int64_t count = intervals == 0 ? 1 : 2 + (intervals - 1) / stride;
  try {
    points.reserve(static_cast<std::size_t>(count));
  } catch (const std::exception&) {
    reject({"a path of ", count, " points does not fit in memory; keep fewer with every(n), or call advance"});
  }
}

template <Real T, class S, Number G, class... Arguments>
Attempt<typename S::Model, T> record(const S& scheme, const Grid<G>& given, const Arguments&... arguments) {
  using M = typename S::Model;
  const Grid<T> grid = detail::checked_grid<S, T>(given);
  const Start<M, T> start(scheme.template numbers<T>(), grid.time(0), arguments...);
  const std::int64_t stride = detail::stride_in(arguments...);
  auto storage = std::make_shared<PathStorage<M, T>>();
  storage->constants = start.constants;
  detail::reserve_points(storage->points, grid.intervals(), stride);
  std::optional<StepError> error =
      March<S, T>(grid, start.constants, start.point).run(stride, [&](const PointOf<M, T>& point) {
        storage->points.push_back(point);
        (detail::notify<M>(arguments, start.constants, point), ...);
      });
  return {Path<M, T>(std::move(storage)), std::move(error)};
}

template <Real T, class S, Number G, class... Arguments>
State<typename S::Model, T> finish(const S& scheme, const Grid<G>& given, const Arguments&... arguments) {
  using M = typename S::Model;
  const Grid<T> grid = detail::checked_grid<S, T>(given);
  const Start<M, T> start(scheme.template numbers<T>(), grid.time(0), arguments...);
  const std::int64_t stride = (is_observer<Arguments> || ...) ? detail::stride_in(arguments...) : grid.intervals();
  PointOf<M, T> last = start.point;
  const std::optional<StepError> error =
      March<S, T>(grid, start.constants, start.point).run(stride, [&](const PointOf<M, T>& point) {
        last = point;
        (detail::notify<M>(arguments, start.constants, point), ...);
      });
  if (error) throw StepError(*error);
  return {start.constants, last};
}

// `advance` is an object, so that argument-dependent lookup does not bring in std::advance.
struct Advance {
  template <AnyScheme S, Number G, class... Arguments>
  auto operator()(const S& scheme, const Grid<G>& grid, const Arguments&... arguments) const {
    if constexpr (constexpr Diagnosis found = check_call<S, Arguments...>(); Check<found>::ok) {
      return detail::finish<ScalarFor<G, Arguments...>>(scheme, grid, arguments...);
    } else {
      return BrokenResult{};
    }
  }
};

}  // namespace detail

// The state at the end of the grid. It uses no heap, and its memory does not grow with the number of steps.
inline constexpr detail::Advance advance{};

// The path so far, and the StepError if there was one. An InputError is still thrown.
template <detail::AnyScheme S, detail::Number G, class... Arguments>
auto try_solve(const S& scheme, const Grid<G>& grid, const Arguments&... arguments) {
  if constexpr (constexpr detail::Diagnosis found = detail::check_call<S, Arguments...>(); detail::Check<found>::ok) {
    return detail::record<detail::ScalarFor<G, Arguments...>>(scheme, grid, arguments...);
  } else {
    struct {
      detail::BrokenResult path;
      std::optional<StepError> error;
    } broken;
    return broken;
  }
}

// The path over the grid.
template <detail::AnyScheme S, detail::Number G, class... Arguments>
auto solve(const S& scheme, const Grid<G>& grid, const Arguments&... arguments) {
  auto attempt = discretum::try_solve(scheme, grid, arguments...);
  if (attempt.error) throw StepError(*attempt.error);
  return std::move(attempt.path);
}

}  // namespace discretum
