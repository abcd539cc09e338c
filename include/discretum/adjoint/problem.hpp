// A call that has a cost, taken apart: what its runs start from, which options they take, and what is differentiated.
#pragma once

#include <discretum/adjoint/forms.hpp>
#include <discretum/adjoint/observations.hpp>
#include <discretum/adjoint/retrace.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

struct Skipped {
  static constexpr Option kind = Option::other;
};

// The arguments that only calls with a cost take.
template <class Argument>
inline constexpr bool is_about_cost = is_objective<Argument> || kind_of<Argument> == Option::guess;

// An argument as `advance` would take it.
template <class Argument>
decltype(auto) for_start([[maybe_unused]] const Argument& argument) {
  if constexpr (is_warm_start<Argument>)
    return Access::start(argument);
  else if constexpr (is_about_cost<Argument>)
    return Skipped{};
  else
    return (argument);
}

template <class Argument>
using ForStart = std::remove_cvref_t<decltype(adjoint::for_start(std::declval<const Argument&>()))>;

template <class Argument>
auto for_run([[maybe_unused]] const Argument& argument, [[maybe_unused]] const bool* silent) {
  constexpr Option kind = kind_of<Argument>;
  if constexpr (kind > Option::none && kind <= Option::tolerance && kind != Option::progress)
    return std::tuple<std::remove_cvref_t<decltype(detail::for_tangents(argument))>>(
        detail::for_tangents(argument, silent));
  else
    return std::tuple<>();
}

template <class... Arguments>
const auto& objective_in(const Arguments&... arguments) {
  constexpr bool found[] = {is_objective<Arguments>...};
  return std::get<static_cast<std::size_t>(std::ranges::find(found, true) - found)>(std::tie(arguments...));
}

template <class... Arguments>
using CostIn = decltype(adjoint::objective_in(std::declval<const Arguments&>()...).cost);

template <class S, class Span, class By, class... Arguments>
constexpr Diagnosis check_problem() {
  constexpr bool is_adaptive = SpanTraits<Span>::adaptive;
  constexpr Diagnosis in_call = check_call<S, ForStart<Arguments>...>({.adaptive = is_adaptive, .varies = true});
  if constexpr (!in_call.ok()) {
    return in_call;
  } else if constexpr ((0 + ... + (is_objective<Arguments> ? 1 : 0)) != 1 || std::same_as<By, Unused>) {
    return {Fault::needs_cost};
  } else if constexpr (count_of<Option::varied, Arguments...> > 0 &&
                       (0 + ... + (is_about_cost<Arguments> ? 1 : 0)) > 1) {
    return {Fault::misplaced_option, "vary, ending or throughout"};
  } else {
    const Diagnosis in_symbols = By::check(S::Model::table);
    return in_symbols.ok() ? check_cost(tokens_of<typename CostIn<Arguments...>::Expr>, is_adaptive) : in_symbols;
  }
}

template <class Argument>
inline constexpr bool cuts_steps = false;

template <Expression E, class... Actions>
inline constexpr bool cuts_steps<Event<E, Actions...>> = Event<E, Actions...>::resets || Event<E, Actions...>::stops;

// What a reset assigns must be followed, whether it is varied or not.
template <class Argument>
inline constexpr bool resets_parameter = false;

template <Expression E, class... Actions>
inline constexpr bool resets_parameter<Event<E, Actions...>> = (target_bound<Actions>.is_parameter() || ...);

// The types that the runs of a call depend on. `Options` is a tuple.
template <class Scheme, class Exact, CostType C, class Options, Wanted W, bool SetsMomentum, bool HasControls,
          bool ShapesMomenta>
class Problem {
 public:
  using S = Scheme;
  using M = typename S::Model;
  using Span = Exact;
  using R = typename Span::time_type;
  using CostOf = C;
  using RunOptions = Options;
  static constexpr Wanted wanted = W;
  static constexpr bool sets_momentum = SetsMomentum;
  static constexpr bool is_adaptive = SpanTraits<Span>::adaptive;

  static constexpr bool has_controls = HasControls;

  template <Real T>
  using ControlsOption = std::conditional_t<HasControls, SharedControls<M, T, ShapesMomenta>, Skipped>;

  template <Real T>
  static ControlsOption<T> option_for([[maybe_unused]] const Controls<M, T>& controls) {
    if constexpr (HasControls)
      return {&controls};
    else
      return {};
  }

  // Under error control the run carries a derivative along, as `sensitivity` does, so that its steps suit that too.
  using Forward = std::conditional_t<is_adaptive, Dual<R, 1>, R>;

  Span span;
  const C& cost;
  Inputs<M, R> inputs;
  std::vector<Observation<R>> observations;
  std::unique_ptr<bool> silent = std::make_unique<bool>(false);
  Options options;

  template <class By, class... Arguments>
  Problem(By /*varied*/, const S& scheme, const Span& over, const Arguments&... arguments)
      : span(over),
        cost(adjoint::objective_in(arguments...).cost),
        inputs(inputs_of(scheme, over, adjoint::for_start(arguments)...)),
        observations(Misfits<M, C>(cost).listed(inputs.start.constants, detail::ends_of(span))),
        options(
            std::tuple_cat(adjoint::for_run(arguments, silent.get())..., std::tuple(Resumption::among(arguments...)))) {
    [[maybe_unused]] const auto inherit = [&]<class Argument>([[maybe_unused]] const Argument& argument) {
      if constexpr (is_warm_start<Argument>) inputs.inherit(Access::inputs(argument));
    };
    (inherit(arguments), ...);
    if constexpr (M::structure.on_tree) (detail::check_labels<M>(inputs.start.constants, arguments), ...);
    for (const Target& target : By::targets) inputs.vary(target);
    if constexpr (SetsMomentum) inputs.find_momenta();
    if constexpr (!is_adaptive)
      controls_of(inputs.values, inputs.timetable).template require_points<typename S::Tag>(span);
    static_cast<void>(captures_of<R>(cost.expression));
  }

  template <Real T>
  [[nodiscard]] Controls<M, T> controls_of(const std::vector<T>& values, const Timetable<R>& timetable) const {
    return {timetable, std::span(values).subspan(inputs.controls_at())};
  }

  // For messages. Under error control it is not known.
  [[nodiscard]] std::int64_t point_before([[maybe_unused]] R time) const {
    if constexpr (!is_adaptive) return detail::ends_of(span).point_before(span, time);
    return 0;
  }

  // The values as the run forward takes them. All that is varied moves at once, each number at its own pace, so that no
  // symmetry hides it.
  template <class Targets>
  [[nodiscard]] std::vector<Forward> probing(const std::vector<R>& values,
                                             [[maybe_unused]] const Targets& targets) const {
    std::vector<Forward> all(values.begin(), values.end());
    if constexpr (is_adaptive) {
      std::uint64_t seed = 1;
      for (const Target& target : targets) {
        const Places places = inputs.places(target);
        for (std::size_t i = 0; i < places.size(); ++i) {
          seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
          const R pace = static_cast<R>(512 + (seed >> 54)) / ((seed >> 53) % 2 == 0 ? 1024 : -1024);
          places.each(i, [&](std::size_t at) { all[at].slope[0] = pace; });
        }
      }
    }
    return all;
  }

  // The first point that other values give.
  template <Real T>
  [[nodiscard]] ConsistentPoint<M, T> start_from(const std::vector<T>& values, const Controls<M, T>& controls) const {
    ConsistentPoint<M, T> now = inputs.point_from(values, inputs.start.point.time, controls);
    inputs.put_spins(values, now);
    if constexpr (SetsMomentum)
      settle_with_momenta(now, &values[inputs.extent().of(2 * M::structure.unknowns)], inputs.by_momentum.item);
    else
      Setup<M, T>(now).template finish<false>();
    return now;
  }

 private:
  template <class... Arguments>
  static Inputs<M, R> inputs_of(const S& scheme, const Span& span, const Arguments&... arguments) {
    const Ends<R> ends = detail::ends_of(span);
    ConsistentPoint<M, R> start = detail::start_of<R>(scheme, ends.from, arguments...);
    const Controls<M, R> controls(start, ends, arguments...);
    return {std::move(start), controls, arguments...};
  }
};

// `stretches` tells whether the length of the span is varied.
template <class S, class Span, class By, bool Stretches, class... Arguments>
struct ProblemChoice {
  using M = typename S::Model;
  using R = ScalarOfRun<Span, ForStart<Arguments>...>;
  using Exact = decltype(SpanTraits<Span>::template in<S, R>(std::declval<const Span&>()));
  using Options = decltype(std::tuple_cat(adjoint::for_run(std::declval<const Arguments&>(), nullptr)...,
                                          std::tuple<Resumption>()));

  static constexpr bool has_passages =
      (cuts_steps<Arguments> || ...) || (SpanTraits<Span>::adaptive && M::structure.switches > 0);

  static constexpr Wanted wanted = [] {
    Wanted found{0, Stretches || has_passages};
    for (int v = 0; v < M::table.size(); ++v) {
      bool is_wanted = (resets_parameter<Arguments> || ...);
      for (const Target& target : By::targets) is_wanted = is_wanted || M::table.find(target.symbol.name) == v;
      if (is_wanted && !M::table[v].is_unknown()) found.variables |= Wanted::bit_of(v);
    }
    return found;
  }();

  template <class Test>
  static constexpr bool any_held(Test holds) {
    for (int v = 0; v < M::table.size(); ++v) {
      const Variable& each = M::table[v];
      if (FormsOf<Arguments...>::of({{each.role, 0, 0, 0, each.shape, each.name}, each.shape}).is_held && holds(v))
        return true;
    }
    return false;
  }

  using type =
      Problem<S, Exact, CostIn<Arguments...>, Options, wanted,
              sets_momentum<Arguments...> || std::ranges::any_of(By::targets, &Target::momentum),
              any_held([](int /*variable*/) { return true; }), any_held([](int v) { return shapes_momenta<M>[v]; })>;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
