// Takes implicit equations across a point at which their solution has an infinite slope.
//
// z |z| = t gives z = sqrt(t). At t = 0 Newton's matrix is singular, and z has a relative error of order 1 in a step of
// any length. But z is continuous, and the carried values only integrate it. So a very short step of Heun's method
// passes the point, with the equations solved at its end, and with its error controlled in the carried values alone.
#pragma once

#include <discretum/driver/probe.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Flow, Real T>
class RoughStep {
  using M = typename NaturalChoice<Flow>::type;
  using R = BaseOf<T>;
  using Point = PointOf<M, T>;
  static constexpr int carried = M::structure.carried;

 public:
  ConstantsOf<M, T> constants;

  explicit RoughStep(const ConstantsOf<M, T>& of) : constants(of) {}

  // Moves a consistent point to a time, and returns whether that was within the tolerances.
  DISCRETUM_COLD bool operator()(Point& point, const R& time, const Tolerances<R>& tolerances) const {
    const R length = time - point.time;
    Point middle = point;
    Point end = point;
    if (!move(middle, point, point.time + length / 2) || !move(end, point, time)) return false;
    const auto is_small = [&](const T& change, int slot) {
      const T size = magnitude(point.values[slot]) + magnitude(end.values[slot]);
      return scaling::relative(
                 change, scaling::weight(T(size * tolerances.relative), R(tolerances.absolute[slot] + tiny<R>()))) <= 1;
    };
    for (int j = 0; j < carried; ++j) {
      if (!is_small(T((end.values[rate_slots[j]] - point.values[rate_slots[j]]) * length), carried_slots<M>[j]))
        return false;
    }
    // At a fold, the only solution beyond lies on another branch. A jump to it is all in one half of the step.
    for (const int slot : highest_slots<M>.item) {
      const R first = magnitude(plain(middle.values[slot]) - plain(point.values[slot]));
      const R second = magnitude(plain(end.values[slot]) - plain(middle.values[slot]));
      if (!is_small(T(first + second), slot) && smaller(first, second) < R(least_share) * (first + second))
        return false;
    }
    const Point euler = end;
    for (int j = 0; j < carried; ++j)
      end.values[carried_slots<M>[j]] += (euler.values[rate_slots[j]] - point.values[rate_slots[j]]) * (length / 2);
    if (!Consistency<Flow, T>(constants)(end).ok()) return false;
    point = end;
    return true;
  }

 private:
  static constexpr float least_share = 0.05F;  // of its change that a value makes in either half; a ninth root has 0.07

  // Where a point holds the derivative of each carried value.
  static constexpr Row<int, carried> rate_slots = [] {
    Row<int, carried> slots{};
    for (int j = 0; j < carried; ++j) {
      const Vertex v = M::derivation.graph.vertex[M::derivation.carried[j]];
      const Variable& owner = M::table.owner(v.b);
      slots[j] = M::table.slot(owner, v.c + 1) + v.b - owner.first;
    }
    return slots;
  }();

  // By Euler's method.
  bool move(Point& to, const Point& from, const R& time) const {
    to.time = time;
    for (int j = 0; j < carried; ++j) to.values[carried_slots<M>[j]] += from.values[rate_slots[j]] * (time - from.time);
    return Consistency<Flow, T>(constants)(to).ok();
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
