// From what a collocation step shows, to its error.
//
// The error is far smaller than the defect of the step's polynomial, which is all that one more evaluation can measure.
// Carrying a trend on to the method's order is fooled by a small fast part beside a large slow one. So a step must pass
// three estimates:
//   the trend,       which is sharp for a solution with one scale;
//   the quadrature   of the defect at other nodes, which finds a fast forcing;
//   the modes,       which finds a fast free motion, each mode with its own rate.
// Each is of one order less than the step's error. So the error of a whole run, which has many steps, follows the
// tolerance.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/elementary.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

// x^y, to a few digits.
struct Powers {
  template <class C>
  DISCRETUM_KERNEL static C of(const C& x, const ScalarOf<C>& y) {
    if constexpr (Batch<C>)
      return detail::apply<fn::Exp>(C(C(y) * detail::apply<fn::Log>(x)));
    else
      return detail::apply<fn::Pow>(x, y);
  }
};

// `sizes` has the Legendre coefficients 0 .. S - 1 of the rates, and then their defect between the nodes, which stands
// for coefficient S. All are relative to the tolerance. The step errs by about coefficient `order`, so the decay of the
// last four is carried on towards that, with a margin. Where they do not decay, as across a jump, the error is the
// defect itself. `gap` is the quadrature of the defect, which is two orders below the step, less its noise.
template <int S, class T>
DISCRETUM_DEVICE T error_from_decay(const Row<T, S + 1>& sizes, int order, T gap) {
  const auto at = [&](int k) -> T { return sizes[larger(k, 0)] + T(tiny<ScalarOf<T>>()); };
  T decay = larger(at(S) / at(S - 1), S == 2 ? at(1) / at(0) : T(0));
  if constexpr (S >= 3) {
    const T mean = detail::apply<fn::Sqrt>((at(S) + at(S - 1)) / (at(S - 2) + at(S - 3)));
    decay = larger(mean, at(S) / (at(S - 1) + mean * at(S - 2)));
  }
  const T defect = larger(at(S), S >= 3 ? smaller(decay, T(1)) * at(S - 1) : T(0));
  const T per_order = smaller(T(1.5) * decay, T(1));
  const T trend = defect * detail::whole_power(per_order, order - S - 1);
  // A part that the step does not resolve errs by as much as its gap, so no slow decay may discount that by much.
  const T least_discount = T(1) / T(8);
  // A defect within the tolerance may be the iteration's own noise, which must not hold the step back.
  return larger(select(defect < T(1) && MaskOf<T>(S > 1), smaller(trend, T(defect * defect)), trend),
                gap * larger(per_order, least_discount));
}

// The estimates from the modes and from the quadrature are of one step, and these margins allow for the many that a
// fast part needs.
inline constexpr int margin_of_modes = 4;
inline constexpr int margin_of_forcing = 2;

// Each round of a fixed-point iteration multiplies each mode by its own H l. So the change in the round that has
// reached the order of the step is, mode by mode, a fixed multiple of the step's error. From an extrapolated guess,
// that round comes S orders sooner, and the multiple is about 7^S.
template <class C>
struct ModeEstimate {
  using R = ScalarOf<C>;
  C iteration;
  C weight;

  DISCRETUM_KERNEL ModeEstimate(int stages, int orders_per_round, const MaskOf<C>& extrapolated)
      : iteration(select(extrapolated, rounds(stages, orders_per_round), rounds(2 * stages, orders_per_round))),
        weight(select(extrapolated, C(detail::whole_power(R(0.2), stages)), C(1))) {}

 private:
  DISCRETUM_KERNEL static C rounds(int orders, int each) {
    const int count = (orders + each - 1) / each;
    return C(static_cast<R>(count));
  }
};

// The filtered defect is of order s, which errs on the safe side for a method of a higher order. So, as in Hairer and
// Wanner's RADAU, a relative tolerance r is widened, here to r^((s + 1) / order) / 10. A method of order 1 subtracts
// the estimate from its result, and so has order 2.
template <class C>
class Widening {
  using R = ScalarOf<C>;

 public:
  DISCRETUM_DEVICE C factor(C relative, int stages, int order) {
    const MaskOf<C> holds = relative < relative_ + relative_ && relative + relative > relative_;
    if (!in_all_lanes(holds)) {
      relative_ = select(holds, relative_, relative);
      factor_ = select(holds, factor_, C(Powers::of(relative, R(R(stages + 1) / R(larger(order, 2)) - 1)) * C(R(0.1))));
    }
    return factor_;
  }

  void forget(const MaskOf<C>& members) { relative_ = select(members, C(0), relative_); }

 private:
  C relative_ = C(0);
  C factor_ = C(1);
};

}  // namespace discretum::detail
