// From what a collocation step shows, to its error. The error is far smaller than that of the step's polynomial, which
// is all that can be measured.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/elementary.hpp>

namespace discretum::detail {

// `sizes` has the Legendre coefficients 0 .. S - 1 of the rates, and then their defect between the nodes, which stands
// for coefficient S. All are relative to the tolerance. The step errs by about coefficient `order`, so the decay of the
// last four is carried on that far, with a margin. Where they do not decay, as across a jump, the error is the defect
// itself.
template <int S, Real T>
T error_from_decay(const Row<T, S + 1>& sizes, int order) {
  const auto at = [&](int k) { return sizes[larger(k, 0)] + tiny<T>(); };
  T decay = larger(at(S) / at(S - 1), S == 2 ? at(1) / at(0) : T(0));
  if constexpr (S >= 3) {
    const T mean = detail::apply<fn::Sqrt>((at(S) + at(S - 1)) / (at(S - 2) + at(S - 3)));
    decay = larger(mean, at(S) / (at(S - 1) + mean * at(S - 2)));
  }
  const T defect = larger(at(S), S >= 3 ? smaller(decay, T(1)) * at(S - 1) : T(0));
  const T error = defect * detail::whole_power(smaller(T(1.5) * decay, T(1)), order - S);
  // A defect within the tolerance may be the iteration's own noise, which must not hold the step back.
  return defect < 1 ? smaller(error, defect * defect) : error;
}

// An estimate of order s errs on the safe side for a method of a higher order. So, as in Hairer and Wanner's RADAU, a
// relative tolerance r is widened to r^((s + 1) / (order + 1)) / 10.
template <Real T>
class Widening {
 public:
  T factor(T relative, int stages, int order) {
    if (!(relative < 2 * relative_ && 2 * relative > relative_)) {
      relative_ = relative;
      factor_ = detail::apply<fn::Pow>(relative, T(stages - order) / T(order + 1)) / 10;
    }
    return factor_;
  }

 private:
  T relative_ = 0;
  T factor_ = 1;
};

}  // namespace discretum::detail
