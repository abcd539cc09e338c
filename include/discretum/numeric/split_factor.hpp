// A factor whose products round up as often as down.
//
// A step such as 0.1 is so near a simple fraction that the lost bits of its products fall into a few classes, all on
// one side of a tie. On average it then acts as another number, and not the same one in each sum. So it is split,
// exactly, into two numbers with no such pattern.
#pragma once

#include <cmath>
#include <discretum/numeric/lanes.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class C>
class SplitFactor {
 public:
  DISCRETUM_KERNEL explicit SplitFactor(const C& factor)
      : most_(factor - factor * C(static_cast<BaseOf<ScalarOf<C>>>(share))), rest_(factor - most_) {}

  // The larger product is rounded first, which scatters the lost bits of the sum.
  template <class U>
  [[nodiscard]] DISCRETUM_KERNEL U times(const U& x) const {
    if constexpr (requires { U::parts; }) {
      return U::from_parts([&](int p) DISCRETUM_FUSED { return times(x.part[p]); });
    } else if constexpr (has_fused_products && std::same_as<U, double>) {
      return std::fma(rest_, x, most_ * x);  // the optimiser would fuse the other product
    } else {
      return fused(U(rest_), x, U(U(most_) * x));
    }
  }

  // y + factor x. Both products are rounded into the sum, since a second rounding would bring the pattern back.
  template <class U>
  [[nodiscard]] DISCRETUM_KERNEL U times_plus(const U& x, const U& y) const {
    if constexpr (requires { U::parts; }) {
      return U::from_parts([&](int p) DISCRETUM_FUSED { return times_plus(x.part[p], y.part[p]); });
    } else {
      return fused(U(most_), x, fused(U(rest_), x, y));
    }
  }

 private:
  static constexpr double share = 0.01831563888873418;  // e^-4

  C most_;
  C rest_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
