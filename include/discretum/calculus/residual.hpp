// The discrete equations of a scheme, evaluated on samples.
#pragma once

#include <discretum/calculus/evaluate.hpp>
#include <discretum/scheme/embed.hpp>

namespace discretum {
namespace detail {

// The equations of one variable, with the discrete operators in place of D and integral. For an action they are
// -1 / h times its gradient. The step of a Hamiltonian reads the momenta at the other end of its interval.
constexpr Formula discrete_equations(const Derivation& continuous, int variable, int block) {
  Formula formula{continuous, {}};
  Derivation& model = formula.model;
  Algebra& graph = model.graph;
  Ids integrals;
  bool shifts_momenta = false;
  const auto discrete = [&](Id root) {
    return substituted(graph, root, [&](Id id) {
      if (!model.is_unknown(id)) return id;
      const Vertex v = graph.vertex[id];
      Id image = model.is_integral(v.b) ? integrals[v.b] : model.unknown(v.b, 0);
      if (shifts_momenta && model.momentum[v.b] == zero) image = Stencil{Operator::offset, block}.of(graph, image);
      for (int d = 0; d < v.c; ++d) image = Stencil{Operator::derivative, block}.of(graph, image);
      return image;
    });
  };
  for (int k = 0; k < model.structure.unknowns; ++k) {
    if (model.is_integral(k)) integrals[k] = Stencil{Operator::integral, block}.of(graph, discrete(model.integrand[k]));
  }
  const Variable own = model.table()[variable];
  for (int k = own.first; k < own.first + own.shape.size(); ++k) {
    if (model.structure.is_action()) {
      const Id force = Stencil{Operator::weighted, block}.of(graph, discrete(model.rate[k]));
      formula.roots.push(
          -graph.add(force, Stencil{Operator::transposed, block}.of(graph, discrete(model.momentum[k]))));
    } else {
      const Id left = discrete(model.equations[k].left);
      shifts_momenta = model.structure.form == Form::hamiltonian;
      formula.roots.push(graph.add(left, -discrete(model.equations[k].right)));
      shifts_momenta = false;
    }
  }
  return formula;
}

// The model as the compiler derives it.
template <class M>
struct CompiledChoice : std::type_identity<M> {};

template <Deferred M>
  requires(M::may_compile)
struct CompiledChoice<M> : std::type_identity<typename M::Whole> {};

template <class S>
using CompiledModel = typename CompiledChoice<typename S::Model>::type;

template <class S, int Index>
struct EquationsOf {
  using Model = CompiledModel<S>;
  static constexpr Formula formula = discrete_equations(Model::derivation, Index, signed_block<typename S::Tag>);
};

// One result for each variable of M. Those of parameters are empty.
template <class M, class Results>
class Residuals {
 public:
  explicit Residuals(Results results) : results_(std::move(results)) {}

  template <Expression E>
  const auto& operator[](const E& /*unknown*/) const& {
    return std::get<index_of<E>()>(results_);
  }

  template <Expression E>
  auto operator[](const E& /*unknown*/) && {
    return std::get<index_of<E>()>(std::move(results_));
  }

 private:
  template <Expression E>
  static constexpr std::size_t index_of() {
    constexpr int index =
        E::Parts::tokens == 1 ? M::table.find(E::Parts::token.name, Syntax::unknown, shape_of<E>) : -1;
    static_assert(index >= 0, "discretum: index a residual by a whole unknown of the model, as in r[q][k]");
    return static_cast<std::size_t>(larger(index, 0));
  }

  Results results_;
};

template <class S, Real T, int... Index, class... Arguments>
auto residuals_of(const S& scheme, const Grid<T>& grid, std::integer_sequence<int, Index...> variables,
                  const Arguments&... arguments) {
  using M = CompiledModel<S>;
  const auto captured = detail::captured_by<T>(scheme);
  ConstantsOf<M, T> constants{{}, captured.externals};
  detail::copy_captured(captured.values.item, M::structure.numbers, constants.values.item);
  const auto inputs = detail::take_variables<M>(constants.values.item, grid.size(), variables, arguments...);
  const auto of_variable = [&]<int V>(std::integral_constant<int, V> /*variable*/) {
    if constexpr (M::table[V].role == Syntax::unknown) {
      return stencil_passes::over_all<EquationsOf<S, V>, M::table[V].shape>(grid, constants, inputs);
    } else {
      return nullptr;
    }
  };
  auto results = std::make_tuple(of_variable(std::integral_constant<int, Index>{})...);
  return Residuals<M, decltype(results)>(std::move(results));
}

template <class S, class... Arguments>
constexpr Diagnosis check_residual() {
  if constexpr (std::derived_from<S, BrokenScheme>) {
    return {Fault::reported};
  } else {
    constexpr int block = signed_block<typename S::Tag>;
    if (S::Model::on_sites) return {Fault::not_on_sites};
    if (CompiledModel<S>::structure.is_deferred) return {Fault::needs_compiled};
    if (block == 0 || (S::Model::structure.form == Form::hamiltonian && block * block > 1))
      return {Fault::needs_grid_embedding};
    return check_samples<Arguments...>(CompiledModel<S>::table);
  }
}

}  // namespace detail

// r[x][k] is the left side less the right of the scheme's equation for x, at point k.
template <detail::SchemeType S, detail::Number G, class... Arguments>
auto residual(const S& scheme, const Grid<G>& grid, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::check_residual<S, Arguments...>()>::ok) {
    return detail::residuals_of(scheme, detail::grid_in<detail::SampleScalarFor<G, Arguments...>>(grid),
                                detail::Indices<S::Model::variable_count>{}, arguments...);
  } else {
    return nullptr;
  }
}

}  // namespace discretum
