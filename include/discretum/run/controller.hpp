// Chooses the length of the next step from the error of the last.
#pragma once

#include <discretum/core/elementary.hpp>

namespace discretum::detail {

// Errors are relative to the tolerance, and grow as the power `order` of the length. An explicit method gets a
// proportional-integral rule, which is steady at the edge of stability. An implicit one gets Gustafsson's predictive
// rule, which sees a rising error coming. Both follow Hairer and Wanner.
template <Real R>
class Controller {
 public:
  Controller(int order, bool predictive, R safety)
      : exponent_(R(1) / static_cast<R>(order)), safety_(safety), predictive_(predictive) {}

  // The factor for the length, after a step of this length was kept.
  R after_success(R error, R length) {
    const R logarithm = detail::apply<fn::Log>(error + R(1e-30F));
    R factor;
    if (predictive_) {
      factor = detail::apply<fn::Exp>(-exponent_ * logarithm);
      if (last_length_ != 0) factor *= smaller(length / last_length_ * factor / last_factor_, R(1));
      last_factor_ = detail::apply<fn::Exp>(-exponent_ * larger(logarithm, R(-4.6)));
    } else {
      factor = detail::apply<fn::Exp>(exponent_ * (R(0.2) * last_logarithm_ - R(0.85) * logarithm));
      last_logarithm_ = larger(logarithm, R(-9));
    }
    const R most = refused_ ? 1 : last_length_ == 0 ? 100 : 8;
    last_length_ = length;
    refused_ = false;
    return larger(smaller(safety_ * factor, most), R(0.2));
  }

  // The same after a refusal. An error that is not above 1 says nothing: the step did not get so far.
  R after_refusal(R error) {
    const bool repeated = refused_ || last_length_ == 0;
    refused_ = true;
    if (!(error > 1) || !is_finite(error)) return repeated ? R(0.2) : R(0.5);
    return larger(smaller(safety_ * detail::apply<fn::Pow>(error, -exponent_), R(repeated ? 0.5 : 0.8)), R(0.1));
  }

 private:
  R exponent_;
  R safety_;  // the share of the longest possible step that is tried
  bool predictive_;
  bool refused_ = false;
  R last_length_ = 0;
  R last_factor_ = 1;
  R last_logarithm_ = 0;
};

}  // namespace discretum::detail
