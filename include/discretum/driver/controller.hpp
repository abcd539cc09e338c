// Chooses the length of the next step from the error of the last.
#pragma once

#include <discretum/numeric/rough.hpp>
#include <discretum/scheme/kernel_choice.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Errors are relative to the tolerance, and grow as the power `order` of the length. An explicit method gets a
// proportional-integral rule, which is steady at the edge of stability. An implicit one gets Gustafsson's predictive
// rule, which sees a rising error coming. Both follow Hairer and Wanner.
//
// C is a number, or a pack with one for each member of an ensemble.
template <class C>
class Controller {
  using R = ScalarOf<C>;
  using Mask = MaskOf<C>;

 public:
  DISCRETUM_KERNEL Controller(int order, bool predictive, R safety)
      : exponent_(R(1) / static_cast<R>(order)),
        safety_(safety),
        most_predicting_(Rough::exp(R(-exponent_ * R(least_predicting)))),
        predictive_(predictive) {}

  // That of a scheme's kernel. The error of a long collocation step leaps from one to the next. A wide margin halves
  // the refusals. It aims at no less than a hundredth of the tolerance, or the iteration's own noise would shorten the
  // steps.
  template <KernelKind Kind, int Order>
  DISCRETUM_KERNEL static Controller of() {
    constexpr float safety = Kind == KernelKind::lanes ? larger(0.75F, 1 - 4.0F / Order) : 0.9F;
    return {Order, Kind != KernelKind::tableau, R(safety)};
  }

  // Whether the times are fine enough for a step.
  DISCRETUM_KERNEL static Mask resolves(const C& time, const C& length) {
    return length > C(4 * epsilon<R>()) * magnitude(time) + C(tiny<R>());
  }

  // Whether a step goes all the way to a stop that is so far away. It grows a little for that, and so leaves no sliver.
  DISCRETUM_KERNEL static Mask lands(const C& distance, const C& length, const C& longest) {
    return magnitude(distance) <= smaller(C(length * C(R(stretch))), longest);
  }

  // The factor for the length, after a step of this length was kept.
  DISCRETUM_KERNEL C after_success(const C& error, const C& length) {
    const C logarithm = Rough::log(C(error + C(R(no_error))));
    const Mask is_first = last_length_ == C(0);
    C factor;
    if (predictive_) {
      const C own = Rough::exp(C(C(-exponent_) * logarithm));
      factor = select(is_first, own, C(own * smaller(C(length / last_length_ * own / last_factor_), C(1))));
      last_factor_ = smaller(own, C(most_predicting_));
    } else {
      factor = Rough::exp(C(C(exponent_) * (C(R(last_gain)) * last_logarithm_ - C(R(present_gain)) * logarithm)));
      last_logarithm_ = larger(logarithm, C(R(least_remembered)));
    }
    const C most = select(refused_, C(1), select(is_first, C(most_first_growth), C(most_growth)));
    last_length_ = length;
    refused_ = Mask(false);
    return larger(smaller(C(C(safety_) * factor), most), C(R(hard_cut)));
  }

  // The same after a refusal. An error that is not above 1 says nothing: the step did not get so far.
  DISCRETUM_KERNEL C after_refusal(const C& error) {
    const Mask repeated = refused_ || last_length_ == C(0);
    refused_ = Mask(true);
    const Mask tells = error > C(1) && error < C(infinity<R>());
    const C wanted = C(safety_) / Rough::exp(C(C(exponent_) * Rough::log(select(tells, error, C(1)))));
    return select(tells, larger(smaller(wanted, select(repeated, C(R(plain_cut)), C(R(mild_cut)))), C(R(hardest_cut))),
                  select(repeated, C(R(hard_cut)), C(R(plain_cut))));
  }

  // Gives the members of a mask the memory of another controller.
  DISCRETUM_KERNEL void adopt(const Mask& mask, const Controller& other) {
    refused_ = (mask && other.refused_) || (!mask && refused_);
    last_length_ = select(mask, other.last_length_, last_length_);
    last_factor_ = select(mask, other.last_factor_, last_factor_);
    last_logarithm_ = select(mask, other.last_logarithm_, last_logarithm_);
  }

 private:
  static constexpr double stretch = 1.01;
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
  R most_predicting_;
  bool predictive_;
  Mask refused_ = Mask(false);
  C last_length_ = C(0);
  C last_factor_ = C(1);
  C last_logarithm_ = C(0);
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
