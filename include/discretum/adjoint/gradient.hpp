// `gradient`: the derivatives of a cost by all that is varied, in one pass backward.
#pragma once

#include <discretum/adjoint/shot.hpp>

namespace discretum {
namespace detail {
inline namespace DISCRETUM_TARGET {

template <class M, Real R, class By, class Forms>
class Gradient {
 public:
  Gradient(adjoint::Inputs<M, R> slopes, R value, State<M, R> end)
      : slopes_(std::move(slopes)), value_(value), end_(std::move(end)) {}

  [[nodiscard]] Usual<R> value() const {
    require_success();
    return value_;
  }

  // The end of the run, or after a failure the last good point.
  [[nodiscard]] const State<M, R>& state() const { return end_; }

  // The derivative by a symbol that was varied, in the shape in which the call gave its value.
  template <Expression Symbol>
  typename adjoint::FormOfSymbol<R, Symbol, Forms>::Value operator[](const Symbol& /*symbol*/) const {
    constexpr Diagnosis found = [] {
      Diagnosis diagnosis;
      if (By::direction_of(target_in<Symbol>, M::table) < 0)
        diagnosis.report(Fault::not_varied, target_in<Symbol>.symbol.name);
      return diagnosis;
    }();
    static_cast<void>(Check<found>::ok);
    require_success();
    return adjoint::FormOfSymbol<R, Symbol, Forms>::from(slopes_, [&](const adjoint::Places& places, std::size_t i) {
      R sum = 0;
      places.each(i, [&](std::size_t at) { sum += slopes_.values[at]; });
      return sum;
    });
  }

 private:
  void require_success() const {
    if (slopes_.values.empty()) reject({"this gradient has failed, and has only its state; look at the error first"});
  }

  adjoint::Inputs<M, R> slopes_;
  R value_;
  State<M, R> end_;
};

namespace adjoint {

template <class By, class Forms, class Meter, class P>
auto differentiate(P problem) {
  using M = typename P::M;
  using R = typename P::R;
  using U = typename P::Forward;
  const std::vector<U> values = problem.probing(problem.inputs.values, By::targets);
  const Controls<M, U> controls = problem.controls_of(values, problem.inputs.timetable);
  const auto start = [&] {
    if constexpr (P::is_adaptive)
      return problem.start_from(values, controls);
    else
      return problem.inputs.start;
  };
  const auto shot = std::make_unique<Shot<P, U, R>>(problem, problem.span, start(), controls,
                                                    std::move(problem.observations), true, true, false);
  std::optional<StepError> error = shot->forward();
  std::ranges::fill(problem.inputs.values, R(0));
  typename Shot<P, U, R>::Demand demand{1, problem.inputs.values.data()};
  if (!error) {
    Meter meter;
    const Ends<R> ends = detail::ends_of(problem.span);
    const auto nothing = [](const auto&... /*all*/) {};
    error = shot->pull(demand, nothing, nothing, [&](R time) {
      meter.passed(1, time == ends.from, [&] {
        return ends.to == ends.from ? 1.0 : static_cast<double>((ends.to - time) / (ends.to - ends.from));
      });
    });
  }
  if (error) problem.inputs.values.clear();
  using Result = Gradient<M, R, By, Forms>;
  return SensitivityAttempt<Result>{Result(std::move(problem.inputs), demand.value, shot->end()), std::move(error)};
}

struct BrokenGradient : BrokenResult {
  [[nodiscard]] double value() const;
  [[nodiscard]] BrokenResult state() const;
};

}  // namespace adjoint
}  // namespace DISCRETUM_TARGET
}  // namespace detail

inline namespace DISCRETUM_TARGET {

// As gradient, but with a StepError in `error`, for an optimiser that tries values at which a run fails.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto try_gradient(const S& scheme, const Span& span, const Arguments&... arguments) {
  namespace adjoint = detail::adjoint;
  using By = detail::VariedIn<Arguments...>;
  if constexpr (detail::Check<adjoint::check_problem<S, Span, By, Arguments...>()>::ok) {
    using P = typename adjoint::ProblemChoice<S, Span, By, false, Arguments...>::type;
    using Meter = typename detail::OptionIn<detail::Option::progress, detail::NoMeter, Arguments...>::Meter;
    return adjoint::differentiate<By, adjoint::FormsOf<Arguments...>, Meter>(
        P(By{}, scheme, detail::SpanTraits<Span>::template in<S, typename P::R>(span), arguments...));
  } else {
    return detail::SensitivityAttempt<adjoint::BrokenGradient>{};
  }
}

// The cost that `of` names, with its exact derivatives by the symbols of `with_respect_to`.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto gradient(const S& scheme, const Span& span, const Arguments&... arguments) {
  auto attempt = discretum::try_gradient(scheme, span, arguments...);
  if (attempt.error) throw StepError(*attempt.error);
  return std::move(attempt.result);
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
