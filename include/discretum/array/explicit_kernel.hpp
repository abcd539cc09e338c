// An explicit tableau on a model of fixed size.
#pragma once

#include <discretum/array/array_space.hpp>
#include <discretum/array/slopes.hpp>
#include <discretum/method/explicit_runge_kutta.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Embedding E, class X = ArraySpace<M, T>>
class ExplicitKernel {
  using R = BaseOf<T>;
  using C = TimeOf<X>;
  using Values = typename X::Values;
  using Formulas = ExplicitRungeKutta<E, X>;

 public:
  static constexpr bool is_small = X::unrolled;
  static constexpr int error_order = error_order_of<E>;
  Work work;

  ExplicitKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : slopes_(constants, start), y_{carried_by<M, T>(start)} {}

  DISCRETUM_KERNEL Outcome step(const Interval<R>& interval) {
    typename Formulas::Arrays a;
    Outcome outcome;
    Formulas::template step<false>(function(outcome), function(outcome), y_, a, interval);
    if (outcome.ok()) outcome = check_carried<M>(a[Formulas::result].row);
    if (outcome.ok()) [[likely]]
      y_ = a[Formulas::result];
    return outcome;
  }

  // The same, without a check. It calls see(point) at each stage, with all values that its slopes read.
  template <class See>
  DISCRETUM_KERNEL Outcome show_stages(const Interval<R>& interval, See see) {
    typename Formulas::Arrays a;
    Outcome outcome;
    const auto shown = [&](R time, const Values& y, auto update) DISCRETUM_FUSED {
      function(outcome)(time, y, update);
      PointOf<M, T> point{};
      slopes_.unload(point);
      put_carried<M, T>(y.row, point);
      see(point);
    };
    Formulas::template step<false>(shown, shown, y_, a, interval);
    y_ = a[Formulas::result];
    return outcome;
  }

  DISCRETUM_KERNEL void stride(const Interval<R>& interval)
    requires(M::structure.form != Form::implicit)
  {
    typename Formulas::Arrays a;
    Outcome outcome;
    Formulas::template step<false>(function(outcome), function(outcome), y_, a, interval);
    y_ = a[Formulas::result];
  }

  [[nodiscard]] DISCRETUM_KERNEL Outcome check() const { return check_carried<M>(y_.row); }

  // The rate at the end of one step is the first of the next.
  DISCRETUM_KERNEL Outcome attempt(const Interval<R>& interval, const Tolerances<R>& tolerances, R& error) {
    Outcome outcome;
    if (!has_first_) find_first(interval.from, outcome);
    has_first_ = outcome.ok();
    typename Formulas::Arrays a;
    try_step(interval, a, outcome);
    if (outcome.ok()) outcome = check_carried<M>(a[Formulas::result].row);
    if (outcome.ok()) outcome = check_carried<M>(a[Formulas::last_rate].row);
    if (!outcome.ok()) [[unlikely]]
      return outcome;
    error = Formulas::error(Formulas::estimates({}, y_, a, tolerances), interval.length, tolerances);
    if (!(error <= 1)) return {Cause::too_coarse};
    if (stiffness_.is_due()) stiffness_.note(stiffness_.probe({}, y_, a, tolerances));
    stiffness_.pass();
    y_ = a[Formulas::result];
    first_ = a[Formulas::last_rate];
    return {};
  }

  DISCRETUM_KERNEL MaskOf<C> attempt_members(const MaskOf<C>& going, const Interval<C>& interval,
                                             const Tolerances<R>& tolerances, C& error) {
    typename Formulas::Arrays a;
    Outcome outcome;
    try_step(interval, a, outcome);
    T poison(0);
    for (const int end : {Formulas::result, Formulas::last_rate})
      repeat<X::channels, X::unrolled>([&](int c) DISCRETUM_FUSED { poison += a[end].row[c] - a[end].row[c]; });
    error =
        Formulas::error(Formulas::estimates({}, y_, a, tolerances), interval.length, tolerances) + X::largest(poison);
    const MaskOf<C> moves = going && error <= C(1);
    Adoption::of(moves, y_.row, a[Formulas::result].row);
    Adoption::of(moves, first_.row, a[Formulas::last_rate].row);
    return MaskOf<C>(false);
  }

  template <class Mask, class Time>
  void adopt(const Mask& mask, const ExplicitKernel& fresh, const Time& time) {
    Outcome outcome;
    slopes_ = fresh.slopes_;
    Adoption::of(mask, y_.row, fresh.y_.row);
    if constexpr (requires { typename X::Time; }) Adoption::of(mask, first_.row, slopes_(time, y_.row, outcome));
  }

  [[nodiscard]] bool seems_stiff() const { return stiffness_.is_found(); }

  DISCRETUM_KERNEL void unload(PointOf<M, T>& point) const {
    slopes_.unload(point);
    put_carried<M, T>(y_.row, point);
  }

 private:
  DISCRETUM_KERNEL void try_step(const Interval<C>& interval, typename Formulas::Arrays& a, Outcome& outcome) {
    const auto first = [&](C /*time*/, const Values& /*y*/, auto update) DISCRETUM_FUSED { update({}, first_.row); };
    Formulas::template step<true>(first, function(outcome), y_, a, interval);
    Formulas::rate_at_end(function(outcome), a, interval.to);
  }

  DISCRETUM_KERNEL auto function(Outcome& outcome) {
    return [this, &outcome](C time, const Values& y, auto update) DISCRETUM_FUSED {
      ++work.evaluations;
      update({}, slopes_(time, y.row, outcome));
    };
  }

  [[gnu::noinline]] void find_first(R time, Outcome& outcome) {
    ++work.evaluations;
    first_.row = slopes_(time, y_.row, outcome);
  }

  Slopes<M, T, all_slopes, X::channels> slopes_;
  Values y_;
  Values first_{};
  bool has_first_ = false;
  typename Formulas::Stiffness stiffness_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
