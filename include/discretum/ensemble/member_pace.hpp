// The steps of members under error control, each with its own time and length.
#pragma once

#include <discretum/driver/controller.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// C is a pack of members, or the number of one.
template <class C, KernelKind Kind, int Order>
struct MemberPace {
  using R = ScalarOf<C>;
  using Mask = MaskOf<C>;

  struct Tried {
    Mask moved;
    Mask is_stuck;  // it needs what only the driver of a single run can do
  };

  C time = C(0);
  C length = C(0);
  Controller<C> controller = Controller<C>::template of<Kind, Order>();

  // One attempt towards `end` by the members that are `going`.
  template <class Kernel>
  DISCRETUM_KERNEL Tried attempt(Kernel& kernel, Mask going, R end, R longest, const Tolerances<R>& tolerances) {
    length = smaller(length, C(longest));
    const Mask is_lost = going && !Controller<C>::resolves(time, length);
    going = going && !is_lost;
    const Mask lands = Controller<C>::lands(C(C(end) - time), length, C(longest));
    const C to = select(lands, C(end), select(C(end) > time, C(time + length), C(time - length)));
    const C taken = magnitude(C(to - time));
    C error;
    const Mask needs_care = kernel.attempt_members(going, {time, to, to - time}, tolerances, error);
    const Mask moved = going && error <= C(1);
    const Mask refused = going && !moved;
    if (!in_all_lanes(!refused)) {
      Controller<C> after = controller;
      length = select(refused, C(smaller(taken, length) * after.after_refusal(error)), length);
      controller.adopt(refused, after);
    }
    Controller<C> after = controller;
    length = select(moved, C(taken * after.after_success(error, taken)), length);
    controller.adopt(moved, after);
    time = select(moved, to, time);
    return {moved, is_lost || needs_care};
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
