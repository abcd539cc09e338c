// The kernel that was made for a model's specialisations if they hold in this run, and otherwise the general one.
#pragma once

#include <discretum/method/method.hpp>
#include <discretum/model/initialisation.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, class Special, class General>
class SpecialisedKernel {
 public:
  using Specialised = typename M::Specialised;
  static constexpr bool is_small = false;
  static constexpr int error_order = [] {
    if constexpr (requires { General::error_order; }) return General::error_order;
    return 0;
  }();
  Work work;

  SpecialisedKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start) {
    static constexpr auto specialisations = exactly<M::specialisation_count>(M::specialisations);
    bool hold = true;
    for (const Specialisation& guess : specialisations.item)
      hold = hold && constants.values[guess.slot] == (guess.like < 0 ? T(2) : constants.values[guess.like]);
    if (!hold) {
      general_.emplace(constants, start);
      return;
    }
    if constexpr (M::on_sites) {
      special_.emplace(constants, start);
    } else {
      ConsistentPoint<Specialised, T> own{{{}, constants.externals}, start};
      for (int i = 0; i < smaller(M::structure.constants, Specialised::structure.constants); ++i)
        own.constants.values[i] = constants.values[i];
      if constexpr (changes_form) {
        initialisation::make_consistent<false>(own, Row<bool, M::structure.unknowns>{}.item);
        make_consistent_.emplace(own.constants);
      }
      special_.emplace(own.constants, start);
    }
  }

  // NOLINTBEGIN(bugprone-unchecked-optional-access): exactly one kernel is held
  template <class F>
  Outcome visit(F f) {
    const Outcome outcome = special_ ? f(*special_) : f(*general_);
    work = special_ ? special_->work : general_->work;
    return outcome;
  }

  Outcome step(const Interval<T>& interval) {
    return visit([&](auto& kernel) { return kernel.step(interval); });
  }

  Outcome attempt(const Interval<T>& interval, const Tolerances<T>& tolerances, T& error) {
    return visit([&](auto& kernel) { return kernel.attempt(interval, tolerances, error); });
  }

  [[nodiscard]] bool seems_stiff() const { return special_ ? special_->seems_stiff() : general_->seems_stiff(); }

  [[nodiscard]] bool keeps_factors() const
    requires requires(const General& kernel) { kernel.keeps_factors(); }
  {
    return special_ ? special_->keeps_factors() : general_->keeps_factors();
  }

  void unload(PointOf<M, T>& point) const {
    special_ ? special_->unload(point) : general_->unload(point);
    if (make_consistent_) static_cast<void>((*make_consistent_)(point));
  }

  void unload_stage(int stage, const Interval<T>& interval, PointOf<M, T>& point) const {
    special_ ? special_->unload_stage(stage, interval, point) : general_->unload_stage(stage, interval, point);
    if (make_consistent_) static_cast<void>((*make_consistent_)(point));
  }
  // NOLINTEND(bugprone-unchecked-optional-access)

 private:
  static constexpr bool changes_form = M::structure.form != Specialised::structure.form;

  std::optional<Special> special_;
  std::optional<General> general_;
  std::optional<Consistency<Specialised, T>> make_consistent_;  // gives the momenta that the general model expects
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
