// An ensemble on a device, a member to a thread. A member is the kernel of the lanes, with a single lane. The host
// makes it and reads it, and the device only takes its steps.
#pragma once

#include <discretum/discretum.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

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

  DISCRETUM_DEVICE void travel(const Plan& plan) {
    const T length = plan.grid.step();
    for (std::int64_t k = 0; k < plan.grid.intervals() && length != 0; ++k)
      static_cast<void>(kernel.step({plan.grid.time(k), plan.grid.time(k + 1), length}));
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

  // It stops short where the driver of a single run would have to decide.
  DISCRETUM_DEVICE void travel(const Plan& plan) {
    constexpr std::int64_t steps_per_check = 65536;
    for (std::int64_t steps = 0; pace.time != plan.end && steps < plan.most_steps;) {
      const auto tried = pace.attempt(kernel, true, plan.end, plan.longest, {plan.relative, plan.absolute.item});
      if (tried.is_stuck) return;
      if (tried.moved && ++steps % steps_per_check == 0 &&
          magnitude(plan.end - pace.time) > pace.length * static_cast<T>(plan.most_stiff_steps))
        return;
    }
  }
};

template <class S, Real T, class Span>
class Fleet {
  using M = typename S::Model;
  using N = Lanes<T, 1>;
  using Member = Voyager<S, T, Span>;
  static constexpr bool is_adaptive = SpanTraits<Span>::adaptive;
  static_assert(
      std::is_trivially_destructible_v<Member>,
      "discretum: the matrices of this stiff model are too large for a thread of a GPU; use fewer stages, or drop gpu");

 public:
  // The starts become the ends.
  template <class... Arguments>
  Fleet(const Span& span, std::vector<State<M, T>>& states, [[maybe_unused]] const Arguments&... arguments)
      : span_(span), states_(states) {
    if constexpr (is_adaptive) {
      first_lengths_.resize(states.size());
      in_parallel(states.size(), most_threads(), chunk, [&](std::size_t i, int /*thread*/) {
        first_lengths_[i] = AdaptiveDriver<S, T>(span, Access::consistent(states[i]), arguments...).next_length();
      });
      if (states.empty()) return;
      const AdaptiveDriver<S, T> driver(span, Access::consistent(states[0]), arguments...);
      plan_ = {span.to(),
               driver.longest(),
               driver.tolerances().relative,
               {},
               driver.steps_to_lend() > 0 ? driver.most_steps() : 0,
               driver.most_stiff_steps()};
      std::copy_n(driver.tolerances().absolute, M::structure.state_size, plan_->absolute.item);
    } else {
      plan_ = {span};
    }
  }

  // The device has require(), which throws if it is not there, and run(members, plan), which lets each travel. Returns
  // the members that have not reached their ends, and still have their starts.
  template <class Device>
  std::vector<std::size_t> run_on(const Device& device) {
    device.require();
    std::vector<std::size_t> left;
    std::vector<Member> members;
    const std::size_t batch = 1 + most_bytes / sizeof(Member);
    for (std::size_t first = 0; plan_ && first < states_.size(); first += batch) {
      members.clear();
      members.reserve(smaller(batch, states_.size() - first));
      for (std::size_t i = first; i < smaller(first + batch, states_.size()); ++i) members.push_back(launched(i));
      device.run(std::span(members), *plan_);
      for (std::size_t i = 0; i < members.size(); ++i) {
        if (!land(members[i], Access::consistent(states_[first + i]))) left.push_back(first + i);
      }
    }
    return left;
  }

 private:
  static constexpr std::size_t most_bytes = std::size_t{256} << 20;  // on the device at once
  static constexpr std::size_t chunk = 1024;

  [[nodiscard]] Member launched(std::size_t i) const {
    const ConsistentPoint<M, N> start = detail::lifted<N>(Access::consistent(states_[i]));
    Member member{typename Member::Kernel(start.constants, start.point)};
    if constexpr (is_adaptive) {
      member.kernel.adopt(true, member.kernel, start.point.time);
      member.pace.time = start.point.time;
      member.pace.length = first_lengths_[i];
    }
    return member;
  }

  bool land(const Member& member, ConsistentPoint<M, T>& now) const {
    const Ends<T> ends = detail::ends_of(span_);
    if (ends.from == ends.to) return true;
    if constexpr (is_adaptive) {
      if (member.pace.time != ends.to) return false;
    }
    PointOf<M, N> end = detail::lifted<N>(now).point;
    member.kernel.unload(end);
    PointOf<M, T> point{{ends.to}, {}};
    for (int i = 0; i < M::structure.state_size; ++i) point.values[i] = end.values[i][0];
    if (!all_finite(point.values) || !Consistency<M, T>(now.constants)(point).ok()) return false;
    now.point = point;
    return true;
  }

  const Span& span_;
  std::vector<State<M, T>>& states_;
  std::vector<T> first_lengths_;
  std::optional<typename Member::Plan> plan_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
