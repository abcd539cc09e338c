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
    const R logarithm = detail::apply<fn::Log>(error + R(no_error));
    R factor;
    if (predictive_) {
      factor = detail::apply<fn::Exp>(-exponent_ * logarithm);
      if (last_length_ != 0) factor *= smaller(length / last_length_ * factor / last_factor_, R(1));
      last_factor_ = detail::apply<fn::Exp>(-exponent_ * larger(logarithm, R(least_predicting)));
    } else {
      factor = detail::apply<fn::Exp>(exponent_ * (R(last_gain) * last_logarithm_ - R(present_gain) * logarithm));
      last_logarithm_ = larger(logarithm, R(least_remembered));
    }
    const R most = refused_ ? 1 : last_length_ == 0 ? most_first_growth : most_growth;
    last_length_ = length;
    refused_ = false;
    return larger(smaller(safety_ * factor, most), R(hard_cut));
  }

  // The same after a refusal. An error that is not above 1 says nothing: the step did not get so far.
  R after_refusal(R error) {
    const bool repeated = refused_ || last_length_ == 0;
    refused_ = true;
    if (!(error > 1) || !is_finite(error)) return R(repeated ? hard_cut : plain_cut);
    const R wanted = safety_ * detail::apply<fn::Pow>(error, -exponent_);
    return larger(smaller(wanted, R(repeated ? plain_cut : mild_cut)), R(hardest_cut));
  }

 private:
  static constexpr float no_error = 1e-30F;  // keeps the logarithm finite

  // The weights of the last two errors in the proportional-integral rule, which damp its swings.
  static constexpr double present_gain = 0.85;
  static constexpr double last_gain = 0.2;

  // An error far below the tolerance is chance, so the next step hears of no less than 1e-2, or 1e-4.
  static constexpr double least_predicting = -4.6;
  static constexpr double least_remembered = -9;

  // An estimate holds only near the length that it came from, but the first length is a cautious guess.
  static constexpr int most_growth = 8;
  static constexpr int most_first_growth = 100;

  // A refusal shortens the step by enough to matter, and by more if the last one did not help.
  static constexpr double mild_cut = 0.8;
  static constexpr double plain_cut = 0.5;
  static constexpr double hard_cut = 0.2;
  static constexpr double hardest_cut = 0.1;

  R exponent_;
  R safety_;  // the share of the longest possible step that is tried
  bool predictive_;
  bool refused_ = false;
  R last_length_ = 0;
  R last_factor_ = 1;
  R last_logarithm_ = 0;
};

}  // namespace discretum::detail
