// What a run under error control needs to know of its start: how fast it moves, and what begins at zero.
#pragma once

#include <discretum/run/probe.hpp>

namespace discretum::detail {

// For the values of a point that were zero, and for their derivatives that were: how large they have become.
template <class M, Real T>
struct GrowthFromZero {
  using R = BaseOf<T>;

  static Row<R, M::structure.state_size> between(const PointOf<M, T>& before, const PointOf<M, T>& after) {
    Row<R, M::structure.state_size> sizes{};
    for (int i = 0; i < M::structure.state_size; ++i) {
      each_part(before.values[i], after.values[i],
                [&](R was, R is) { sizes[i] = larger(was == 0 ? magnitude(is) : R(0), sizes[i]); });
    }
    return sizes;
  }

  static bool has_zero(const PointOf<M, T>& point, int slot) {
    bool found = false;
    each_part(point.values[slot], point.values[slot], [&](R part, R /*again*/) { found = found || part == 0; });
    return found;
  }

 private:
  template <class F>
  static void each_part(const T& a, const T& b, F f) {
    f(plain(a), plain(b));
    if constexpr (is_tangent<T>) {
      for (int k = 0; k < T::directions; ++k) f(a.slope[k], b.slope[k]);
    }
  }
};

// The largest value and the largest derivative at a moment, in units of the tolerance.
template <class M, Real T>
  requires(!M::on_sites)
DISCRETUM_COLD Row<BaseOf<T>, 2> starting_pace(const Moment<M, T>& now, const Tolerances<BaseOf<T>>& tolerances) {
  constexpr int count = M::structure.is_action() ? M::structure.unknowns : M::structure.carried;
  Row<T, count> slopes;
  if constexpr (M::structure.is_action()) {
    for (int j = 0; j < count; ++j) slopes[j] = now.point.values[count + j];
  } else {
    Outcome outcome;
    slopes =
        Slopes<M, T, all_slopes, count>(now.constants, now.point)(now.point.time, carried_by<M, T>(now.point), outcome);
  }
  Row<BaseOf<T>, 2> pace{};
  for (int j = 0; j < count; ++j) {
    const T size = magnitude(now.point.values[carried_slots<M>[j]]);
    if (tolerances.absolute[carried_slots<M>[j]] == 0 && GrowthFromZero<M, T>::has_zero(now.point, carried_slots<M>[j]))
      continue;
    const T gauge = gauge_of(size * tolerances.relative, tolerances.absolute[carried_slots<M>[j]] + tiny<T>());
    pace = {larger(gauged(size, gauge), pace[0]), larger(gauged(slopes[j], gauge), pace[1])};
  }
  return pace;
}

}  // namespace discretum::detail
