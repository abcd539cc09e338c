// The equations of a step on dual numbers, which gives their slopes and bounds on their rounding errors.
#pragma once

#include <discretum/method/collocation.hpp>
#include <discretum/method/stage_frame.hpp>
#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/storage.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// For a space of one cell. Entry k * S + i belongs to rate k at stage i.
template <class Form, int S>
class StageResiduals {
  using T = typename Form::Space::Scalar;
  using Slow = Frame<Form, NoisyDual<T>, S>;
  static constexpr typename Form::Cell cell{};

 public:
  using Fast = Frame<Form, PackFor<T, S>, S>;

  StageResiduals(const Form& form, const Fast& frame) : form_(form), frame_(frame) {}

  // z has the unknowns, and r receives the residuals of the first `count` rates.
  DISCRETUM_COLD void operator()(const Interval<BaseOf<T>>& interval, const NoisyDual<T>* z, NoisyDual<T>* r,
                                 int count) const {
    Placed<Slow> frame(frame_.space, form_, frame_.weights, frame_.start, interval);
    Placed<typename Slow::Rates> rates(frame_.space);
    for (int i = 0; i < Form::unknowns * S; ++i) (*rates)[cell][i / S].part[i % S] = z[i];
    form_.template evaluate<Form::outputs == Outputs::canonical>(*frame, *rates, frame_.weights);
    for (int k = 0; k < count; ++k) {
      const typename Slow::L residual = Form::residual(*frame, cell, (*rates)[cell].item, k);
      for (int i = 0; i < S; ++i) r[k * S + i] = residual[i];
    }
  }

 private:
  const Form& form_;
  const Fast& frame_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
