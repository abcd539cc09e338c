// `steady_state` and `linearise`: where the continuous equations rest, and how they move about a state.
#pragma once

#include <discretum/steady/rest_search.hpp>

namespace discretum {
namespace detail {
inline namespace DISCRETUM_TARGET {

// For small changes y of the state and u of the inputs, D(y) changes by A y + B u.
template <Real R>
struct LinearModel {
  std::vector<std::vector<Usual<R>>> A;  // NOLINT(readability-identifier-naming): as in every book on control
  std::vector<std::vector<Usual<R>>> B;  // NOLINT(readability-identifier-naming)
  std::vector<std::string> names;        // of the values of the state
};

namespace steady {

template <class... Arguments>
using ScalarOfCall = ScalarFor<int, Arguments...>;

template <class... Arguments>
using InputsIn = OptionIn<Option::varied, Varied<>, Arguments...>;

template <class S, class... Arguments>
constexpr Diagnosis check_linearise() {
  Diagnosis diagnosis =
      check_call<S, Arguments...>({.keeps_points = false, .events = false, .varies = true, .rests = true});
  if constexpr (!std::derived_from<S, BrokenScheme>) {
    if (diagnosis.ok()) diagnosis = InputsIn<Arguments...>::check(S::Model::table);
    for (const Target& target : InputsIn<Arguments...>::targets) {
      if (!target.is_parameter()) diagnosis.report(Fault::varied_state, target.symbol.name);
    }
  }
  return diagnosis;
}

template <class M, Real R>
LinearModel<R> linear_model(const VectorField<M, R>& field, std::span<const Target> inputs) {
  const std::vector<R> y = field.start();
  const Matrix<R> a = field.jacobian(y);
  const Matrix<R> b = field.by_parameters(y, inputs);
  LinearModel<R> found;
  for (std::size_t i = 0; i < field.size(); ++i) {
    const auto has_value = [](const R& x) { return is_finite(x); };
    if (!std::ranges::all_of(a[i], has_value) || !std::ranges::all_of(b[i], has_value))
      reject(
          {"the rate of ", field.name(i), " has no derivative at this state; give one at which the model is smooth"});
    found.A.emplace_back(a[i].begin(), a[i].end());
    found.B.emplace_back(b[i].begin(), b[i].end());
    found.names.push_back(field.name(i));
  }
  return found;
}

}  // namespace steady
}  // namespace DISCRETUM_TARGET
}  // namespace detail

inline namespace DISCRETUM_TARGET {

// A state near the guess at which nothing moves, stable or not. Sums that the equations conserve keep their values.
// Derivatives that are not given are zero.
template <detail::SchemeType S, class... Arguments>
auto steady_state(const S& scheme, const Arguments&... arguments) {
  constexpr detail::CallRules rules{.keeps_points = false, .events = false, .rests = true};
  if constexpr (detail::Check<detail::check_call<S, Arguments...>(rules)>::ok) {
    using M = typename S::Model;
    using R = detail::steady::ScalarOfCall<Arguments...>;
    const R time = detail::first_time<R>(arguments...);
    detail::ConsistentPoint<M, R> guess;
    [[maybe_unused]] auto setup = detail::collect_start(guess, scheme, time, arguments...);
    if constexpr (M::structure.constraints + M::structure.invariants == 0 || detail::sets_momentum<Arguments...>)
      setup.template finish<detail::sets_momentum<Arguments...>>();
    return detail::steady::RestSearch<M, R>({guess, arguments...}).find(static_cast<double>(time));
  } else {
    return detail::BrokenResult{};
  }
}

// The continuous equations about a state, which need not be steady. `with_respect_to` names the inputs.
template <detail::SchemeType S, class... Arguments>
auto linearise(const S& scheme, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::steady::check_linearise<S, Arguments...>()>::ok) {
    using R = detail::steady::ScalarOfCall<Arguments...>;
    const detail::steady::VectorField<typename S::Model, R> field(
        detail::start_of<R>(scheme, detail::first_time<R>(arguments...), arguments...), arguments...);
    return detail::steady::linear_model(field, detail::steady::InputsIn<Arguments...>::targets);
  } else {
    return detail::LinearModel<double>{};
  }
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
