// sample, evaluate and integrate: expressions in which D and integral are the discrete operators, taken literally.
#pragma once

#include <discretum/calculus/operators.hpp>
#include <discretum/calculus/stencil_pass.hpp>
#include <discretum/numeric/compensated.hpp>

namespace discretum {
namespace detail {

class StencilContext : public SymbolContext {
 public:
  constexpr StencilContext(Derivation& of, const int* external_slots, int block)
      : SymbolContext(of, 0, external_slots), block_(block) {}

  constexpr Id apply(const Token& token, Id operand) {
    if (token.syntax > Syntax::offset) return refuse(token);
    if (block_ == 0) model.report(Fault::needs_grid_embedding);
    const Operator kind = token.syntax == Syntax::offset     ? Operator::offset
                          : token.syntax == Syntax::integral ? Operator::integral
                                                             : Operator::derivative;
    return Stencil{kind, token.a != 0 ? token.a : block_}.of(model.graph, operand);
  }

  // A partial derivative sees through no discrete operator.
  constexpr Id partial(Id operand, Id symbol) {
    for (const Id id : Dependencies(model.graph).add(operand)) {
      if (model.graph.vertex[id].op == Op::stencil) model.report(Fault::partial_by_compound);
    }
    return model.partial(operand, symbol);
  }

 private:
  int block_;
};

// With `block` zero, the expression may read nothing but the time and parameters.
constexpr Formula lower_formula(Tape tape, const int* external_slots, int block) {
  Formula formula;
  Derivation& model = formula.model;
  declare_symbols(model, tape, {});
  if (tape.back().shape.sort >= Sort::equation)
    model.report(tape.back().shape.sort == Sort::invalid ? Fault::reported : Fault::not_readable);
  if (block == 0 && model.declarations.unknowns > 0) model.report(Fault::needs_grid_embedding, model.name_of(0));
  if (!model.ok()) return formula;
  StencilContext context(model, external_slots, block);
  for (const Id id : lower(model.graph, context, tape)) formula.roots.push(id);
  return formula;
}

template <Expression E, int Block>
struct FormulaOf {
  using Model = FormulaOf;
  using Externals = ExternalsOf<E>;

  static constexpr Formula formula = lower_formula(tokens_of<E>, external_slots<Externals>.item, Block);
  static constexpr int variable_count = formula.model.declarations.variables.size;
  static constexpr Row<Variable, variable_count> variables =
      exactly<variable_count>(formula.model.declarations.variables);
  static constexpr SymbolTable table{variables.item, variable_count, false};

  template <class... Arguments>
  static constexpr Diagnosis diagnosis =
      formula.model.ok() ? check_samples<Arguments...>(table) : formula.model.structure.diagnosis;

  // t -> the elements, for a formula without operators.
  static constexpr Request request() {
    Derivation model = formula.model;
    return request_of(model, model.stage_inputs(), formula.roots);
  }

  // Calls f with the constants and the inputs.
  template <Real T, class F, class... Arguments>
  static auto with_values(const E& expression, std::size_t points, F f, const Arguments&... arguments) {
    Constants<T, formula.model.structure.constants, Externals> constants{{}, detail::externals_in(expression)};
    detail::copy_captured(detail::numbers_in<T>(expression).item, number_count<E>, constants.values.item);
    const auto inputs =
        detail::take_variables<FormulaOf>(constants.values.item, points, Indices<variable_count>{}, arguments...);
    return f(constants, inputs);
  }
};

// The quadrature of any nodes, on each interval.
template <Embedding Tag, class Program, int Size, Real T>
Row<T, Size> integrate_at_nodes(const Program& program, const Grid<T>& grid) {
  const auto& w = tableau_in<Tag, T>();
  CompensatedSum<T, Size> total{};
  for (std::int64_t k = 0; k < grid.intervals(); ++k) {
    Row<T, Size> gain{};
    for (int j = 0; j < stages_of<Tag>; ++j) {
      const T time = w.c[j] == 1 ? grid.time(k + 1) : grid.time(k) + w.c[j] * grid.step();
      const Row<T, Size> values = program.template outputs<Size>(time, Row<T, 0>{});
      if (!all_finite(values)) detail::reject_reading(values[blame(values).culprit], time);
      for (int i = 0; i < Size; ++i) gain[i] += grid.step() * w.b[j] * values[i];
    }
    total = total.plus(gain);
  }
  if (!all_finite(total.value)) reject({"the integral overflows; scale the integrand down"});
  return total.value;
}

template <class Value>
bool holds_finite(const Value& value) {
  bool finite = true;
  if constexpr (SizedRange<Value>) {
    for (const auto& part : value) finite = finite && detail::holds_finite(part);
  } else if constexpr (Real<Value>) {
    finite = is_finite(value);
  }
  return finite;
}

}  // namespace detail

// The expression at every point where all that it reads exists. It is one pass, with no temporary arrays.
template <detail::Embedding Tag, detail::Expression E, detail::Number G, class... Arguments>
auto evaluate(const E& expression, const Grid<G>& grid, const Arguments&... arguments) {
  using T = detail::SampleScalarFor<G, Arguments...>;
  using Source = detail::FormulaOf<E, detail::signed_block<Tag>>;
  constexpr detail::Shape shape = detail::shape_of<E>;
  if constexpr (detail::Check<Source::template diagnosis<Arguments...>>::ok) {
    const auto run = [&](const auto& constants, const auto& inputs) {
      return detail::stencil_passes::over_all<Source, shape>(detail::grid_in<T>(grid), constants, inputs);
    };
    return Source::template with_values<T>(expression, grid.size(), run, arguments...);
  } else {
    return detail::Samples<detail::Shaped<T, shape.rows, shape.columns, shape.is_complex>>{};
  }
}

// integral(expression) at the end of the grid. A function of t alone takes any nodes.
template <detail::Embedding Tag, detail::Operand E, detail::Number G, class... Arguments>
auto integrate(const E& integrand, const Grid<G>& grid, const Arguments&... arguments) {
  using T = detail::SampleScalarFor<G, Arguments...>;
  constexpr bool on_grid = detail::signed_block<Tag> != 0;
  const auto expression = [&] {
    if constexpr (on_grid) {
      return discretum::integral(integrand);
    } else {
      return detail::as_node(integrand);
    }
  }();
  using Whole = std::remove_const_t<decltype(expression)>;
  using Source = detail::FormulaOf<Whole, detail::signed_block<Tag>>;
  constexpr detail::Shape shape = detail::shape_of<Whole>;
  detail::Row<T, shape.size()> total{};
  if constexpr (detail::Check<Source::template diagnosis<Arguments...>>::ok) {
    const auto run = [&]<class Inputs>(const auto& constants, [[maybe_unused]] const Inputs& inputs) {
      if constexpr (on_grid) {
        const detail::StencilPass<Source, T, Inputs> pass(detail::grid_in<T>(grid), constants, inputs);
        if (const std::int64_t last = pass.domain().last; last != grid.intervals()) {
          detail::reject({"the integrand does not exist at every node, so its integral ends at point ", last,
                          "; use the other direction, or lag and lead"});
        }
        pass.template run<false>({grid.intervals(), grid.intervals()}, total.item);
      } else {
        total = detail::integrate_at_nodes<Tag, detail::Evaluator<Source, T>, shape.size()>(
            detail::Evaluator<Source, T>(constants), detail::grid_in<T>(grid));
      }
    };
    Source::template with_values<T>(expression, grid.size(), run, arguments...);
  }
  return detail::shaped<T, shape.rows, shape.columns, shape.is_complex>(total.item);
}

// A function of t at all points of the grid.
template <detail::Expression E, detail::Number G, class... Arguments>
auto sample(const E& expression, const Grid<G>& grid, const Arguments&... arguments) {
  return discretum::evaluate<Gauss<1>>(expression, grid, arguments...);
}

template <class F, detail::Number G>
  requires(!detail::Expression<std::remove_cvref_t<F>> && std::invocable<F&, detail::RealFor<G>>)
auto sample(F&& f, const Grid<G>& grid) {
  using Given = std::remove_cvref_t<std::invoke_result_t<F&, detail::RealFor<G>>>;
  using Value = std::conditional_t<std::integral<Given>, detail::RealFor<G>, Given>;
  detail::Samples<Value> samples(0, grid.size(), grid.size());
  for (std::size_t k = 0; k < grid.size(); ++k) {
    samples[k] = static_cast<Value>(f(grid.time(k)));
    if (!detail::holds_finite(samples[k]))
      detail::reject({"the sampled function is not finite at t = ", grid.time(k), "; keep the grid within its domain"});
  }
  return samples;
}

}  // namespace discretum
