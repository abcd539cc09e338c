// `minimise`: the parameters, controls and starting values with which a cost is least.
#pragma once

#include <discretum/adjoint/gradient.hpp>
#include <discretum/optimise/cones.hpp>
#include <discretum/optimise/search.hpp>
#include <discretum/optimise/shooting.hpp>

namespace discretum {
namespace detail {
inline namespace DISCRETUM_TARGET {

template <class S, Real R, class Shapes>
class Optimum {
  using M = typename S::Model;

 public:
  using Forms = Shapes;

  Optimum(adjoint::Inputs<M, R> inputs, Path<S, R> path, double value, optimisation::Verdict verdict)
      : inputs_(std::move(inputs)),
        start_(inputs_.start),
        path_(std::move(path)),
        value_(value),
        verdict_(std::move(verdict)) {}

  // The result of a call that gave its values in other shapes, as a warm start may.
  template <class Others>
  Optimum(Optimum<S, R, Others> other)
      : Optimum(std::move(other.inputs_), std::move(other.path_), other.value_, std::move(other.verdict_)) {}

  // It is infinite if even the first try fails.
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] const Path<S, R>& path() const& { return path_; }
  [[nodiscard]] Path<S, R> path() const&& { return path_; }
  [[nodiscard]] bool converged() const { return verdict_.converged; }
  [[nodiscard]] std::string message() const { return verdict_.message; }
  [[nodiscard]] int iterations() const { return verdict_.iterations; }

  // A parameter or a starting value, varied or not, in the shape in which the call gave it.
  template <Expression Symbol>
  typename adjoint::FormOfSymbol<R, Symbol, Forms>::Value operator[](const Symbol& /*symbol*/) const {
    static_cast<void>(Check<Varied<Symbol>::check(M::table)>::ok);
    return adjoint::FormOfSymbol<R, Symbol, Forms>::from(inputs_, [&](const adjoint::Places& places, std::size_t i) {
      R value = 0;
      places.each(i, [&](std::size_t at) { value = inputs_.values[at]; });
      return value;
    });
  }

  Usual<R> operator[](Duration /*duration*/) const {
    return magnitude(inputs_.timetable.ends.to - inputs_.timetable.ends.from);
  }

 private:
  friend struct detail::Access;
  template <class, Real, class>
  friend class Optimum;

  adjoint::Inputs<M, R> inputs_;
  State<M, R> start_;
  Path<S, R> path_;
  double value_;
  optimisation::Verdict verdict_;
};

namespace adjoint {

template <class S, Real R, class Shapes>
inline constexpr bool is_warm_start<Optimum<S, R, Shapes>> = true;

template <class By, class... Arguments>
struct FreedomsIn : std::type_identity<By> {};

template <class By, class First, class... Rest>
struct FreedomsIn<By, First, Rest...> : FreedomsIn<By, Rest...> {};

template <class... Symbols, Expression E, class Low, class High, class... Rest>
struct FreedomsIn<Varied<Symbols...>, Freedom<E, Low, High>, Rest...> : FreedomsIn<Varied<Symbols..., E>, Rest...> {};

template <class S, class Span, class By, class... Arguments>
constexpr Diagnosis check_minimise() {
  constexpr Diagnosis in_problem = check_problem<S, Span, By, Arguments...>();
  if constexpr (!in_problem.ok()) {
    return in_problem;
  } else {
    constexpr int durations = (0 + ... + (frees_duration<Arguments> ? 1 : 0));
    constexpr bool reads_points =
        count_of<Option::guess, Arguments...> > 0 || (has_conditions<Arguments, false> || ...);
    ArgumentCheck symbols(S::Model::table, {.revises = true});
    [[maybe_unused]] const auto check_guess = [&]<class Argument>(std::type_identity<Argument> /*argument*/) {
      if constexpr (kind_of<Argument> == Option::guess) symbols.add(std::type_identity<Argument>{});
    };
    (check_guess(std::type_identity<Arguments>{}), ...);
    Diagnosis diagnosis = symbols.finish();
    if (!(is_freedom<Arguments> || ...)) diagnosis.report(Fault::needs_cost);
    if (durations > 1) diagnosis.report(Fault::two_values, "duration");
    for (const Option kind : std::array{kind_of<Arguments>..., Option::none}) {
      if (kind == Option::varied || kind == Option::every || kind == Option::at_times || kind == Option::observer)
        diagnosis.report(Fault::misplaced_option, option_name(kind));
    }
    if (SpanTraits<Span>::adaptive && (reads_points || durations > 0)) diagnosis.report(Fault::needs_grid);
    if (durations > 0 && CostIn<Arguments...>::misfit_count > 0) diagnosis.report(Fault::fixed_by_data);
    if (reads_points && count_of<Option::event, Arguments...> > 0) diagnosis.report(Fault::needs_whole_span);
    return diagnosis;
  }
}

// An earlier result has a duration of its own.
template <Real R, class... Arguments>
R first_duration(const Ends<R>& ends, const Arguments&... arguments) {
  R length = magnitude(ends.to - ends.from);
  [[maybe_unused]] const auto take = [&]<class Argument>([[maybe_unused]] const Argument& argument) {
    if constexpr (is_warm_start<Argument>) length = static_cast<R>(argument[duration]);
  };
  (take(arguments), ...);
  return length;
}

// `objective` is among the arguments.
template <class By, CostType C, class S, class Span, class... Arguments>
auto find_optimum(RoundedObjective<C>& objective, const S& scheme, const Span& span, const Arguments&... arguments) {
  using Choice = ProblemChoice<S, Span, By, (frees_duration<Arguments> || ...), Arguments...>;
  using P = typename Choice::type;
  using M = typename P::M;
  using R = typename P::R;
  P problem(By{}, scheme, SpanTraits<Span>::template in<S, R>(span), arguments...);
  *problem.silent = true;
  const auto conditions = std::tuple_cat(adjoint::conditions_in(arguments)...);
  using Rows = ConditionRows<M, std::remove_const_t<decltype(conditions)>>;

  constexpr bool may_cut =
      !P::is_adaptive && count_of<Option::event, Arguments...> == 0 &&
      (P::has_controls || count_of<Option::guess, Arguments...> > 0 || (has_conditions<Arguments, false> || ...));
  // A time that moves is no dual number, a callable may lack a derivative, and duals do not fill the packs of a
  // lattice.
  constexpr bool is_smooth = !Choice::has_passages && !has_foreign<typename M::Externals> &&
                             !P::CostOf::calls_foreign && !Rows::calls_foreign &&
                             (!M::on_sites || M::structure.on_tree);
  constexpr int most_directions = 8;
  constexpr int directions = !is_smooth ? 0
                             : may_cut || P::has_controls || M::on_sites
                                 ? most_directions
                                 : std::clamp(By::directions, 1, most_directions);

  Shooting<P, By, Rows, directions> program(
      std::bool_constant<may_cut>{}, problem, Rows(conditions, problem.inputs.extent()),
      adjoint::first_duration(detail::ends_of(problem.span), arguments...), arguments...);
  program.cones = objective.cones();
  if constexpr (has_cone<typename C::Expr>)
    program.round_cones = [&](const std::vector<double>& radii) { objective.round(radii); };
  optimisation::Verdict verdict = optimisation::search(program, count_of<Option::progress, Arguments...> > 0);

  double value = HUGE_VAL;
  std::vector<double> unused(verdict.x.size() + program.of_rows.low.size());
  if (!program.evaluate(verdict.x.data(), value, unused.data(), unused.data() + verdict.x.size())) value = HUGE_VAL;
  Inputs<M, R> inputs = problem.inputs;
  inputs.values = program.values();
  inputs.timetable = program.intervals().timetable;
  Path<S, R> path = program.intervals().path(inputs.values).path;
  inputs.start = Access::consistent(path.front());
  std::ranges::copy(inputs.start.point.all(), inputs.values.begin());
  if constexpr (M::structure.is_action()) inputs.find_momenta();
  return Optimum<S, R, FormsOf<Arguments...>>(std::move(inputs), std::move(path), value, std::move(verdict));
}

struct BrokenOptimum : BrokenGradient {
  [[nodiscard]] BrokenResult path() const;
  [[nodiscard]] bool converged() const;
  [[nodiscard]] std::string message() const;
  [[nodiscard]] int iterations() const;
};

}  // namespace adjoint
}  // namespace DISCRETUM_TARGET
}  // namespace detail

inline namespace DISCRETUM_TARGET {

// A local minimum of the cost that `of` names, over all that `vary` names. It returns its best point even if it has not
// converged.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto minimise(const S& scheme, const Span& span, const Arguments&... arguments) {
  namespace adjoint = detail::adjoint;
  using By = typename adjoint::FreedomsIn<detail::Varied<>, Arguments...>::type;
  if constexpr (detail::Check<adjoint::check_minimise<S, Span, By, Arguments...>()>::ok) {
    adjoint::RoundedObjective objective(adjoint::objective_in(arguments...));
    return adjoint::find_optimum<By>(objective, scheme, span, objective.in_place_of(arguments)...);
  } else {
    return adjoint::BrokenOptimum{};
  }
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
