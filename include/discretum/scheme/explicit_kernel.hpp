// One step of an explicit Runge-Kutta tableau, as straight-line code with its zeros left out.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/numeric/gauge.hpp>
#include <discretum/scheme/kernel.hpp>
#include <discretum/scheme/slopes.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The size of a step's error from the estimates of an explicit pair, both relative to the tolerance.
template <Embedding E, Real R>
DISCRETUM_INLINE R combined_error(R fine, R coarse) {
  if constexpr (requires { Definition<E>::coarse; }) {
    // `coarse` comes from the largest part of the solution, and says nothing of a small fast one within `fine`.
    const R most_discount = 20;
    return fine == 0
               ? fine
               : fine / smaller(detail::apply<fn::Sqrt>(1 + coarse / fine * (coarse / fine) / 100), most_discount);
  } else {
    return fine;
  }
}

template <class M, Real T, Embedding E>
class ExplicitKernel {
  using R = BaseOf<T>;
  static constexpr int n = M::structure.carried;
  static constexpr int stages = stages_of<E>;
  static constexpr bool unrolled = n <= 16;
  using Values = Row<T, n>;
  using Rates = Row<Values, stages + 1>;

 public:
  static constexpr bool is_small = unrolled;
  static constexpr int error_order = order_of<E>;
  Work work;

  ExplicitKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : slopes_(constants, start), y_(carried_by<M, T>(start)) {}

  DISCRETUM_FUSED Outcome step(const Interval<R>& interval) {
    Rates rates;
    Outcome outcome;
    const Values next = run_stages<0>(rates, interval, outcome);
    if (outcome.ok()) outcome = check_carried<M>(next);
    if (outcome.ok()) [[likely]]
      y_ = next;
    return outcome;
  }

  DISCRETUM_FUSED void stride(const Interval<R>& interval)
    requires(M::structure.form != Form::implicit)
  {
    Rates rates;
    Outcome outcome;
    y_ = run_stages<0>(rates, interval, outcome);
  }

  [[nodiscard]] DISCRETUM_FUSED Outcome check() const { return check_carried<M>(y_); }

  // The rate at the end of one step is the first of the next.
  DISCRETUM_FUSED Outcome attempt(const Interval<R>& interval, const Tolerances<R>& tolerances, R& error) {
    Outcome outcome;
    if (!has_first_) first_ = first_rate(interval.from, outcome);
    has_first_ = outcome.ok();
    Rates rates;
    rates[0] = first_;
    const Values next = run_stages<1>(rates, interval, outcome);
    rates[stages] = slopes_(interval.to, next, outcome);
    ++work.evaluations;
    if (outcome.ok()) outcome = check_carried<M>(next);
    if (outcome.ok()) outcome = check_carried<M>(rates[stages]);
    if (!outcome.ok()) [[unlikely]]
      return outcome;
    Values gauges;
    for (int k = 0; k < n; ++k) {
      const T size = (magnitude(y_[k]) + magnitude(next[k])) * R(0.5);
      gauges[k] = gauge_of(size, tolerances.floor(carried_slots<M>[k]) + tiny<T>());
    }
    error = estimate(rates, gauges) * magnitude(interval.length) / tolerances.relative;
    if (!(error <= 1)) return {Cause::too_coarse};
    if (++accepted_ % 64 == 0) watch_stiffness(rates, next, gauges, interval.length);
    y_ = next;
    first_ = rates[stages];
    return {};
  }

  [[nodiscard]] bool seems_stiff() const { return stiffness_ >= 8; }

  DISCRETUM_FUSED void unload(PointOf<M, T>& point) const {
    slopes_.unload(point);
    put_carried<M, T>(y_, point);
  }

 private:
  [[gnu::noinline]] Values first_rate(R time, Outcome& outcome) {
    ++work.evaluations;
    return slopes_(time, y_, outcome);
  }

  // The result grows stage by stage, so that a rate can leave its registers early.
  template <int First>
  DISCRETUM_FUSED Values run_stages(Rates& rates, const Interval<R>& interval, Outcome& outcome) {
    Values next = y_;
    repeat<stages>([&](auto i) DISCRETUM_FUSED {
      if constexpr (i >= First)
        rates[i] = slopes_(interval.at(tableau_in<E, R>().c[i]), stage_value<i>(rates, interval.length), outcome);
      add<stages, i>(next, rates, interval.length);
    });
    work.evaluations += stages - First;
    return next;
  }

  // y += h a_ij rates_j, where row `stages` of a is b.
  template <int I, int J>
  DISCRETUM_FUSED static void add(Values& y, const Rates& rates, R h) {
    if constexpr (stage_weight(tableau_of<E>, I, J) != 0) {
      const T weight = h * stage_weight(tableau_in<E, R>(), I, J);
      repeat<n, unrolled>([&](int k) DISCRETUM_FUSED {
        DISCRETUM_CONTRACT
        y[k] += weight * rates[J][k];
      });
    }
  }

  // The newest rate comes last, so only one operation waits for it.
  template <int I>
  DISCRETUM_FUSED Values stage_value(const Rates& rates, R h) const {
    Values y = y_;
    repeat<I>([&](auto j) DISCRETUM_FUSED { add<I, j>(y, rates, h); });
    return y;
  }

  DISCRETUM_FUSED R estimate(const Rates& rates, const Values& gauges) const {
    R fine = 0;
    R coarse = 0;
    repeat<n, unrolled>([&](int k) DISCRETUM_FUSED {
      T fine_sum(0);
      T coarse_sum(0);
      repeat<stages + 1>([&](auto j) DISCRETUM_FUSED {
        if constexpr (constexpr Precise w = Definition<E>::error[j]; w != 0)
          fine_sum += static_cast<R>(w) * rates[j][k];
        if constexpr (constexpr Precise w = coarse_error_weight<E>(j); w != 0)
          coarse_sum += static_cast<R>(w) * rates[j][k];
      });
      fine = larger(gauged(fine_sum, gauges[k]), fine);
      coarse = larger(gauged(coarse_sum, gauges[k]), coarse);
    });
    return combined_error<E>(fine, coarse);
  }

  // The last stage and the end of the step have one time, so their difference probes the largest eigenvalue (Hairer and
  // Wanner).
  [[gnu::noinline]] void watch_stiffness(const Rates rates, const Values next, const Values gauges, R h) {
    const Values last = stage_value<stages - 1>(rates, h);
    R rise = 0;
    R run = 0;
    for (int k = 0; k < n; ++k) {
      rise = larger(gauged(rates[stages][k] - rates[stages - 1][k], gauges[k]), rise);
      run = larger(gauged(next[k] - last[k], gauges[k]), run);
    }
    const bool at_limit = magnitude(h) * rise > static_cast<R>(0.7L * Definition<E>::stability_limit) * run;
    stiffness_ = at_limit ? smaller(stiffness_ + 1, 16) : larger(stiffness_ - 1, 0);
  }

  Slopes<M, T, all_slopes, n> slopes_;
  Values y_;
  Values first_{};
  bool has_first_ = false;
  unsigned accepted_ = 0;
  int stiffness_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
