// A member of an ensemble on a device: the kernel of the lanes, with a single lane. It holds all that it needs to go
// on, so its result does not depend on how its steps are shared among launches.
#pragma once

#include <discretum/discretum.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// `travel(plan, attempts)` tries at most so many steps, and returns whether there are more to take.
template <class S, Real T, class Span>
struct Voyager;

// A value that is not finite stays so, and the host finds it.
template <class S, Real T>
struct Voyager<S, T, Grid<T>> {
  using Kernel = MemberKernelOf<S, Lanes<T, 1>>;

  struct Plan {
    Grid<T> grid;
  };

  Kernel kernel;
  std::int64_t steps = 0;

  DISCRETUM_DEVICE bool travel(const Plan& plan, std::int64_t attempts) {
    const T length = plan.grid.step();
    if (length == 0) return false;
    for (; attempts > 0 && steps < plan.grid.intervals(); --attempts, ++steps)
      static_cast<void>(kernel.step({plan.grid.time(steps), plan.grid.time(steps + 1), length}));
    return steps < plan.grid.intervals();
  }
};

template <class S, Real T>
struct Voyager<S, T, Adaptive<T>> {
  using Kernel = MemberKernelOf<S, Lanes<T, 1>, true>;

  struct Plan {
    T end;
    T longest;
    T relative;
    Row<T, S::Model::structure.state_size> absolute;
    std::int64_t most_steps;
    std::int64_t most_stiff_steps;
  };

  Kernel kernel;
  MemberPace<T, S::kernel_kind, Kernel::error_order> pace{};
  std::int64_t steps = 0;
  bool has_given_up = false;

  // It stops short where the driver of a single run would have to decide.
  DISCRETUM_DEVICE bool travel(const Plan& plan, std::int64_t attempts) {
    constexpr std::int64_t steps_per_check = 65536;
    for (; attempts > 0 && goes_on(plan); --attempts) {
      const auto tried = pace.attempt(kernel, true, plan.end, plan.longest, {plan.relative, plan.absolute.item});
      has_given_up =
          tried.is_stuck || (tried.moved && ++steps % steps_per_check == 0 &&
                             magnitude(plan.end - pace.time) > pace.length * static_cast<T>(plan.most_stiff_steps));
    }
    return goes_on(plan);
  }

  [[nodiscard]] DISCRETUM_DEVICE bool goes_on(const Plan& plan) const {
    return !has_given_up && pace.time != plan.end && steps < plan.most_steps;
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
