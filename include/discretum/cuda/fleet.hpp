// An ensemble on a device, a member to a thread. The host makes each member and reads it, and the device only takes its
// steps.
#pragma once

#include <discretum/cuda/launches.hpp>
#include <discretum/cuda/voyager.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// `require` throws if the device is not there. `run` lets all members travel to their ends, in pieces.
template <class D, class Member>
concept DeviceFor = requires(const D& device, std::span<Member> members, const typename Member::Plan& plan) {
  device.require();
  { device.template outline<Member>(plan) } -> std::same_as<launching::Outline>;
  { device.template memory<Member>() } -> std::same_as<launching::DeviceMemory>;
  device.run(members, plan);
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

  // Returns the members that have not reached their ends, and still have their starts.
  template <DeviceFor<Member> Device>
  std::vector<std::size_t> run_on(const Device& device) {
    device.require();
    std::vector<std::size_t> left;
    if (!plan_ || states_.empty()) return left;
    launching::require_alike(launching::Outline::of(launched(0), *plan_), device.template outline<Member>(*plan_));
    const std::size_t batch = launching::members_at_once(device.template memory<Member>(), sizeof(Member));
    std::vector<Member> members;
    for (std::size_t first = 0; first < states_.size(); first += batch) {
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
