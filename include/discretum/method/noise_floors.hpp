// Scales for rates that are nothing but rounding error, such as a force that a symmetry cancels. Relative to itself
// such a rate never settles, so it is judged by the terms that it was left from.
//
// Dual numbers bound those errors, but generously and at a price. So a floor fades from step to step, and rises again,
// at most to its bound, when an iteration stalls.
#pragma once

#include <discretum/method/stage_residuals.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// For a kernel that needs none.
template <Real R>
struct NoFloors {
  static constexpr bool is_active() { return false; }
  DISCRETUM_KERNEL static R at(int /*k*/, const R& /*level*/) { return R(0); }
  DISCRETUM_DEVICE static void fade() {}
  DISCRETUM_DEVICE static void raise() {}
};

template <class Form, int S>
class NoiseFloors {
  using T = typename Form::Space::Scalar;
  using Fast = typename StageResiduals<Form, S>::Fast;
  static constexpr typename Form::Cell cell{};

 public:
  [[nodiscard]] bool is_active() const { return share_ > 0; }

  // What to add to the scale of rate k, for an iteration that ends at relative changes of `level`.
  [[nodiscard]] DISCRETUM_FUSED T at(int k, const T& level) const { return share_ / level * errors_[k]; }

  DISCRETUM_FUSED void fade() { share_ = share_ > T(least_share) ? T(share_ * T(fading)) : T(0); }
  void raise() { share_ = smaller(T(rising * share_), T(1)); }

  // Each pass finds the rates that are made from those of the pass before.
  DISCRETUM_COLD void measure(const Form& form, const Fast& frame, const typename Fast::Rates& rates) {
    Storage<NoisyDual<T>, std::size_t{Form::unknowns + Form::rates} * S> duals;
    NoisyDual<T>* const z = duals.data();
    NoisyDual<T>* const r = z + Form::unknowns * S;
    errors_ = {};
    share_ = 0;
    bool found = true;
    for (int pass = 0; pass < most_passes && std::exchange(found, false); ++pass) {
      for (int i = 0; i < Form::unknowns * S; ++i) {
        z[i] = NoisyDual<T>(rates[cell][i / S][i % S]);
        z[i].noise = magnitude(z[i].value) + errors_[i / S] / epsilon<T>();
      }
      StageResiduals<Form, S>(form, frame)(frame.interval, z, r, Form::rates);
      for (int k = Form::has_balance ? Form::unknowns : 0; k < Form::rates; ++k) {
        if (errors_[k] != 0) continue;
        errors_[k] = swamping_error(frame, z, r, k);
        found = found || errors_[k] != 0;
      }
      if (found) share_ = 1;
    }
  }

 private:
  static constexpr int most_passes = 4;
  static constexpr int swamping = 256;  // times the size of a rate, up to which its noise is an ordinary stall
  static constexpr float fading = 0.9F;
  static constexpr int rising = 4;
  static constexpr float least_share = 1e-9F;

  // The rounding error of rate k if that swamps it, or else zero. The floor of a force serves its momentum too.
  static T swamping_error(const Fast& frame, const NoisyDual<T>* z, const NoisyDual<T>* r, int k) {
    const T length = magnitude(frame.interval.length);
    T noise = 0;
    T size = 0;
    for (int i = k * S; i < (k + 1) * S; ++i) {
      noise = larger(r[i].noise, noise);
      if constexpr (Form::has_balance) noise = larger(T(r[i - Form::unknowns * S].noise / length), noise);
      size = larger(magnitude(T(Form::has_balance ? r[i].value : T(z[i].value - r[i].value))), size);
    }
    size += magnitude(frame.y(cell, Form::role(k).driven)) / length;
    const T error = epsilon<T>() * noise;
    return is_finite(noise) && noise > swamping * size && error > tiny<T>() ? error : T(0);
  }

  Row<T, Form::rates> errors_{};
  T share_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
