// The kernel that was made for a model's hunches if they hold in this run, and otherwise the general one.
#pragma once

#include <discretum/model/settle.hpp>
#include <discretum/scheme/kernel.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, class Lucky, class General>
class EitherKernel {
 public:
  using Guessed = typename M::WithHunches;
  static constexpr bool is_small = false;
  static constexpr int error_order = [] {
    if constexpr (requires { General::error_order; }) return General::error_order;
    return 0;
  }();
  Work work;

  EitherKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start) {
    static constexpr auto hunches = exactly<M::hunch_count>(M::hunches);
    bool hold = true;
    for (const Hunch& hunch : hunches.item)
      hold = hold && constants.values[hunch.slot] == (hunch.like < 0 ? T(2) : constants.values[hunch.like]);
    if (!hold) {
      general_.emplace(constants, start);
      return;
    }
    Moment<Guessed, T> own{{{}, constants.externals}, start};
    for (int i = 0; i < smaller(M::structure.constants, Guessed::structure.constants); ++i)
      own.constants.values[i] = constants.values[i];
    if constexpr (changes_form) {
      detail::settle<false>(own, Row<bool, M::structure.unknowns>{}.item);
      complete_.emplace(own.constants);
    }
    lucky_.emplace(own.constants, start);
  }

  // NOLINTBEGIN(bugprone-unchecked-optional-access): exactly one kernel is held
  template <class F>
  Outcome visit(F f) {
    const Outcome outcome = lucky_ ? f(*lucky_) : f(*general_);
    work = lucky_ ? lucky_->work : general_->work;
    return outcome;
  }

  Outcome step(const Interval<T>& interval) {
    return visit([&](auto& kernel) { return kernel.step(interval); });
  }

  Outcome attempt(const Interval<T>& interval, const Tolerances<T>& tolerances, T& error) {
    return visit([&](auto& kernel) { return kernel.attempt(interval, tolerances, error); });
  }

  [[nodiscard]] bool seems_stiff() const { return lucky_ ? lucky_->seems_stiff() : general_->seems_stiff(); }

  [[nodiscard]] bool keeps_factors() const
    requires requires(const General& kernel) { kernel.keeps_factors(); }
  {
    return lucky_ ? lucky_->keeps_factors() : general_->keeps_factors();
  }

  void unload(PointOf<M, T>& point) const {
    lucky_ ? lucky_->unload(point) : general_->unload(point);
    if (complete_) static_cast<void>((*complete_)(point));
  }

  void unload_stage(int stage, const Interval<T>& interval, PointOf<M, T>& point) const {
    lucky_ ? lucky_->unload_stage(stage, interval, point) : general_->unload_stage(stage, interval, point);
    if (complete_) static_cast<void>((*complete_)(point));
  }
  // NOLINTEND(bugprone-unchecked-optional-access)

 private:
  static constexpr bool changes_form = M::structure.form != Guessed::structure.form;

  std::optional<Lucky> lucky_;
  std::optional<General> general_;
  std::optional<Completion<Guessed, T>> complete_;  // gives the momenta that the general model expects
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
