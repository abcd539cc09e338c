// Follows the gaps of an iteration onto constraints, in units of their rounding errors.
#pragma once

#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/outcome.hpp>
#include <discretum/numeric/scaling.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <Real T>
class GapJudge {
  using R = BaseOf<T>;

 public:
  int rounds = 0;

  // `gaps` has so many, and then a bound on the rounding error of each, in units of epsilon. Sets the outcome if the
  // end is a failure.
  bool ends(const T* gaps, int count, Outcome& outcome) {
    R worst = 0;
    for (int c = 0; c < count; ++c) {
      const T size = magnitude(gaps[count + c]) + T(magnitude(plain(gaps[count + c])));
      const R own = scaling::relative(gaps[c], scaling::weight(all_parts(size), tiny<R>())) / epsilon<R>();
      worst = is_finite(gaps[c]) ? larger(own, worst) : infinity<R>();
    }
    const bool stalls = !(2 * worst < last_);
    const bool grows = rounds > 1 && !(worst < last_);
    last_ = worst;
    if (worst <= 1 || (stalls && worst <= highest_noise)) return true;
    if (grows || ++rounds == most_rounds) outcome = {Cause::leaves_constraints};
    return !outcome.ok();
  }

 private:
  static constexpr int most_rounds = 40;
  static constexpr int highest_noise = 1024;  // on which it may stall; a mass matrix magnifies that of the momenta

  // The derivatives of a gap have the rounding errors of those of the state, which may be of any size.
  static T all_parts(T size) {
    if constexpr (is_tangent<T>) {
      for (R& slope : size.slope) slope += size.value;
    }
    return size;
  }

  R last_ = infinity<R>();
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
