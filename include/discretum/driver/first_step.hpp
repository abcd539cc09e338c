// What a run under error control needs to know of its start: how fast it moves, and what begins at zero.
#pragma once

#include <discretum/driver/probe.hpp>

namespace discretum::detail {

// The largest x of all ranks that share a lattice.
template <class M, class Fixed, Real R>
R over_ranks([[maybe_unused]] const Fixed& constants, const R& x) {
  if constexpr (M::on_sites) return constants.sites.largest_of_ranks(x);
  return x;
}

// For the values of a point that were zero, and for their derivatives that were: how large they have become.
template <class M, Real T>
struct GrowthFromZero {
  using R = BaseOf<T>;

  static Row<R, M::structure.state_size> between(const PointOf<M, T>& before, const PointOf<M, T>& after) {
    Row<R, M::structure.state_size> sizes{};
    for (int slot = 0; slot < PointOf<M, T>::slots; ++slot)
      each_part(before, after, slot,
                [&](R was, R is) { sizes[slot] = larger(was == 0 ? magnitude(is) : R(0), sizes[slot]); });
    return sizes;
  }

  static bool has_zero(const PointOf<M, T>& point, int slot) {
    bool found = false;
    if (slot < PointOf<M, T>::slots)
      each_part(point, point, slot, [&](R part, R /*again*/) { found = found || part == 0; });
    return found;
  }

 private:
  template <class F>
  static void each_part(const PointOf<M, T>& a, const PointOf<M, T>& b, int slot, F f) {
    const std::size_t sites = a.all().size() / PointOf<M, T>::slots;
    for (std::size_t i = static_cast<std::size_t>(slot) * sites; i < static_cast<std::size_t>(slot + 1) * sites; ++i) {
      for (int k = 0; k < Components<T>::count; ++k)
        f(Components<T>::at(a.all()[i], k), Components<T>::at(b.all()[i], k));
    }
  }
};

// The largest value and the largest derivative at a point, in units of the tolerance.
template <class M, Real T>
  requires(!M::on_sites)
DISCRETUM_COLD Row<BaseOf<T>, 2> starting_pace(const ConsistentPoint<M, T>& now,
                                               const Tolerances<BaseOf<T>>& tolerances) {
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
    const T weight = scaling::weight(size * tolerances.relative, tolerances.absolute[carried_slots<M>[j]] + tiny<T>());
    pace = {larger(scaling::relative(size, weight), pace[0]), larger(scaling::relative(slopes[j], weight), pace[1])};
  }
  return pace;
}

}  // namespace discretum::detail
