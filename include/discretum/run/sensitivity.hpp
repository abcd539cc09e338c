// The derivatives of a discrete solution by its parameters and starting values. The kernels run on tangents.
#pragma once

#include <discretum/run/solve.hpp>

namespace discretum {
namespace detail {

template <Expression... Symbols>
struct Varied {
  static constexpr Option kind = Option::varied;
  static constexpr std::array<Target, sizeof...(Symbols)> targets{target_in<Symbols>...};
  static constexpr int directions = (0 + ... + shape_of<Symbols>.size());

  // The first direction of a symbol, or of an element of one, or -1.
  static constexpr int direction_of(const Target& wanted, const SymbolTable& table) {
    int first = 0;
    for (const Target& target : targets) {
      const int offset = wanted.slot_in(table) - target.slot_in(table);
      if (wanted.slot_in(table) >= 0 && wanted.is_parameter() == target.is_parameter() && offset >= 0 &&
          offset + wanted.shape.size() <= target.shape.size()) {
        return first + offset;
      }
      first += target.shape.size();
    }
    return -1;
  }

  // Each must be a value that a call can set, and only once.
  static constexpr Diagnosis check(const SymbolTable& table) {
    ArgumentCheck arguments(table, {.revises = true});
    for (const Target& target : targets) {
      if (target.is_rotation() || target.symbol.is_on_edges()) {
        Diagnosis diagnosis;
        diagnosis.report(target.is_rotation() ? Fault::varied_rotation : Fault::misplaced_edge, target.symbol.name);
        return diagnosis;
      }
    }
    (arguments.add(std::type_identity<Binding<Symbols, int>>{}), ...);
    Diagnosis diagnosis = arguments.finish();
    for (const Target& target : targets) {
      if (diagnosis.ok() && !target.is_parameter() && !target.momentum &&
          target.derivative >= table[table.find(target.symbol.name)].order) {
        diagnosis.report(Fault::takes_no_value, target.symbol.name);
      }
    }
    return diagnosis;
  }
};

template <class... Arguments>
using VariedIn = OptionIn<Option::varied, Unused, Arguments...>;

// An array with the extents of `shape`, whose element i is make(i).
template <Shape Extents, class Make>
auto arranged(Make make) {
  Row<decltype(make(0)), Extents.size()> elements;
  for (int i = 0; i < Extents.size(); ++i) elements[i] = make(i);
  return detail::shaped<decltype(make(0)), Extents.rows, Extents.columns, Extents.is_complex>(elements.item);
}

// A state with its derivatives.
template <class M, Real U, class By>
class SensitiveState {
 public:
  SensitiveState() = default;
  explicit SensitiveState(const ConsistentPoint<M, U>& consistent, int event = -1)
      : consistent_(consistent), event_(event) {}

  [[nodiscard]] State<M, BaseOf<U>> state() const {
    return State<M, BaseOf<U>>(detail::lifted<BaseOf<U>>(consistent_), event_);
  }
  [[nodiscard]] BaseOf<U> time() const { return consistent_.point.time; }

  // The derivative of any expression by a symbol that was varied. Its indices are those of the expression, then the
  // symbol's.
  template <Expression E, Expression Symbol>
  auto operator()(const E& expression, const Symbol& /*symbol*/) const {
    constexpr int first = By::direction_of(target_in<Symbol>, M::table);
    constexpr Diagnosis found = [] {
      Diagnosis diagnosis;
      if (first < 0) diagnosis.report(Fault::not_varied, target_in<Symbol>.symbol.name);
      return diagnosis;
    }();
    static_cast<void>(Check<found>::ok);
    if constexpr (M::structure.on_tree) detail::check_labels<M>(consistent_.constants, expression);
    return Reader<M, E, U>(expression).map(consistent_.constants, consistent_.point, [&](const auto& values) {
      return detail::arranged<shape_of<E>>([&](int i) {
        return detail::arranged<shape_of<Symbol>>([&](int j) {
          const BaseOf<U> slope = values[i].slope[larger(first, 0) + j];
          if (!is_finite(slope)) detail::reject_reading(slope, time());
          return slope;
        });
      });
    });
  }

 private:
  friend struct Access;

  ConsistentPoint<M, U> consistent_;
  int event_ = -1;
};

// The end of a run, and its kept points.
template <class S, Real U, class By>
class Sensitivity : public SensitiveState<typename S::Model, U, By> {
  using Point = SensitiveState<typename S::Model, U, By>;

 public:
  Sensitivity() = default;
  Sensitivity(const ConsistentPoint<typename S::Model, U>& end, Path<S, U> path)
      : Point(end, Access::storage(path).stopped_by), path_(std::move(path)) {}

  [[nodiscard]] std::size_t size() const { return path_.size(); }
  [[nodiscard]] Statistics statistics() const { return path_.statistics(); }

  template <std::integral K>
  Point operator[](K k) const {
    return Point(Access::consistent(path_[k]));
  }

 private:
  friend struct Access;

  Path<S, U> path_;
};

template <class Result>
struct SensitivityAttempt {
  Result result;  // after a failure, up to the last good point
  std::optional<StepError> error;
};

inline namespace DISCRETUM_TARGET {

// An unknown's momentum stands still in place of its velocity if it is varied, or was given and the velocity is not
// varied.
template <Real U, class By, class S, class... Arguments>
ConsistentPoint<typename S::Model, U> seeded_start(const S& scheme, BaseOf<U> time, const Arguments&... arguments) {
  using M = typename S::Model;
  constexpr int n = M::structure.unknowns;
  const auto seed = [](ConsistentPoint<M, U>& now, [[maybe_unused]] bool* by_momentum) {
    int direction = 0;
    const std::size_t sites = now.point.all().size() / PointOf<M, U>::slots;
    const auto place = [&](int slot) { return static_cast<std::size_t>(slot) * sites; };
    for (const Target& target : By::targets) {
      const int slot = target.slot_in(M::table);
      if constexpr (M::table.has_orientation()) {
        if (target.is_spin()) {
          Orientations<U> body(M::table, target.symbol.name, now.point.writable().data(), sites);
          std::vector<U> spin(place(target.shape.size()), U(0));
          for (int i = 0; i < target.shape.size(); ++i)
            (spin[place(i)] = body.spin(target.offset + i, 0)).slope[direction++] = 1;
          body.put(target, spin.data());
          continue;
        }
      }
      for (int i = 0; i < target.shape.size(); ++i) {
        (target.is_parameter() ? now.constants.values[slot + i] : now.point.writable()[place(slot + i)])
            .slope[direction++] = 1;
        if (!M::on_sites && M::structure.is_action() && !target.is_parameter() && slot >= n)
          by_momentum[(slot + i) % n] = target.momentum;
      }
    }
  };
  ConsistentPoint<M, std::conditional_t<M::on_sites, U, BaseOf<U>>> start;
  auto setup = detail::collect_start(start, scheme, time, arguments...);
  if constexpr (M::on_sites) seed(start, nullptr);
  setup.template finish<sets_momentum<Arguments...>>();
  if constexpr (M::on_sites) {
    return start;
  } else {
    ConsistentPoint<M, U> now = detail::lifted<U>(start);
    seed(now, setup.by_momentum.item);
    initialisation::make_consistent<true>(now, setup.by_momentum.item);
    return now;
  }
}

// Observers get plain states, and none while `*silent` is set.
template <class Argument>
decltype(auto) for_tangents(const Argument& argument, [[maybe_unused]] const bool* silent = nullptr) {
  if constexpr (kind_of<Argument> == Option::observer) {
    return observe([&argument, silent]<class M, Real U>(const State<M, U>& state) {
      if (silent != nullptr && *silent) return;
      argument(State<M, BaseOf<U>>(detail::lifted<BaseOf<U>>(Access::consistent(state)), state.which()));
    });
  } else if constexpr (kind_of<Argument> == Option::event) {
    return std::apply(
        [&](const auto&... actions) { return on(argument.crossing, detail::for_tangents(actions, silent)...); },
        argument.actions);
  } else {
    return (argument);
  }
}

// What a call with these arguments varies, computes with, and gives.
template <class S, class Span, class... Arguments>
struct Differentiation {
  using By = VariedIn<Arguments...>;
  using Number = Dual<ScalarOfRun<Span, Arguments...>, By::directions>;
  using Result = Sensitivity<S, Number, By>;

  template <class Exact, class... Options>
  static SensitivityAttempt<Result> from(ConsistentPoint<typename S::Model, Number>& now, const Exact& span,
                                         const Options&... options) {
    constexpr bool thins = count_of<Option::every, Options...> + count_of<Option::at_times, Options...> +
                               count_of<Option::observer, Options...> >
                           0;
    Attempt<S, Number> attempt = detail::record_from<S>(
        now, span, Every{thins ? 1 : std::numeric_limits<std::int64_t>::max()}, detail::for_tangents(options)...);
    if (attempt.error && attempt.path.size() > 0) now = Access::consistent(attempt.path.back());
    return {{now, std::move(attempt.path)}, std::move(attempt.error)};
  }
};

template <class S, class Span, class... Arguments>
auto differentiate(const S& scheme, const Span& given, const Arguments&... arguments) {
  using Call = Differentiation<S, Span, Arguments...>;
  const auto span = SpanTraits<Span>::template in<S, ScalarOfRun<Span, Arguments...>>(given);
  auto now =
      detail::seeded_start<typename Call::Number, typename Call::By>(scheme, detail::ends_of(span).from, arguments...);
  return Call::from(now, span, arguments...);
}

template <class S, class Span, bool HasMembers, class... Arguments>
constexpr Diagnosis check_sensitivity() {
  constexpr Diagnosis in_call =
      check_call<S, Arguments...>({.adaptive = SpanTraits<Span>::adaptive, .varies = true, .has_members = HasMembers});
  if constexpr (!in_call.ok()) {
    return in_call;
  } else if constexpr (count_of<Option::varied, Arguments...> == 0) {
    return {Fault::not_varied};
  } else {
    Diagnosis diagnosis = VariedIn<Arguments...>::check(S::Model::table);
    for (const Target& target : VariedIn<Arguments...>::targets) {
      const int variable = S::Model::table.find(target.symbol.name);
      if (target.symbol.is_field() || (S::Model::on_sites && target.momentum) ||
          ((is_scheduled<Arguments> && S::Model::table.find(target_bound<Arguments>.symbol.name) == variable) || ...))
        diagnosis.report(Fault::varied_field, target.symbol.name);
    }
    return diagnosis;
  }
}

}  // namespace DISCRETUM_TARGET
}  // namespace detail

// The parameters and starting values by which `sensitivity` differentiates.
template <detail::Expression First, detail::Expression... Rest>
constexpr detail::Varied<First, Rest...> with_respect_to(const First& /*first*/, const Rest&... /*rest*/) {
  return {};
}

inline namespace DISCRETUM_TARGET {

// As sensitivity, but with a StepError in `error`, for an optimiser that tries values at which a run fails.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto try_sensitivity(const S& scheme, const Span& span, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::check_sensitivity<S, Span, false, Arguments...>()>::ok) {
    return detail::joint::call<typename S::Model>([&] { return detail::differentiate(scheme, span, arguments...); },
                                                  arguments...);
  } else {
    return detail::SensitivityAttempt<detail::BrokenResult>{};
  }
}

// The end of a run, with its derivatives. Step sizes are not differentiated.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto sensitivity(const S& scheme, const Span& span, const Arguments&... arguments) {
  auto attempt = discretum::try_sensitivity(scheme, span, arguments...);
  if (attempt.error) throw StepError(*attempt.error);
  return std::move(attempt.result);
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
