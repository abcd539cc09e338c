// An action whose constraints are replaced by the force that they exert. That force keeps D(g) constant for a
// constraint g on positions, and a constraint on velocities constant itself. So a step of this model stays on the
// constraints but for its own error, which method/constrained_kernel.hpp then removes.
#pragma once

#include <discretum/graph/root_problem.hpp>
#include <discretum/model/readout_context.hpp>
#include <discretum/model/root.hpp>
#include <vector>

namespace discretum::detail {

namespace constraining {

constexpr Derivation without_constraints(Derivation model) {
  model.constraints.size = model.normals.size = model.structure.constraints = 0;
  model.structure.rolls = model.structure.separable = false;
  model.structure.reads_velocity = true;
  return model;
}

constexpr Derivation freed(Derivation model) {
  ReadoutContext context(model, nullptr);
  Ids forces;
  for (int k = 0; k < model.structure.unknowns; ++k)
    forces.push(model.graph.add(model.rate[k], context.constraint_force(k)));
  model.rate = forces;
  return without_constraints(model);
}

// Known: q, p, and the rate at which each constraint is to slip.
constexpr RootProblem slipping_problem(Derivation model) {
  const int n = model.structure.unknowns;
  Ids conditions;
  for (int c = 0; c < model.constraints.size; ++c)
    conditions.push(model.graph.add(model.slip(model.constraints[c]), -model.extra(n + c)));
  return impulse_problem(model, conditions.size, conditions);
}

// (t, q, v) -> the residuals of the constraints; bounds on their rounding errors, in units of epsilon; and for each, 1
// if it is one on velocities. A value that symmetry makes zero has the rounding errors of the others.
constexpr Request gaps(Derivation model) {
  Algebra& graph = model.graph;
  const int n = model.structure.unknowns;
  const int m = model.constraints.size;
  const auto add_size = [&](Id& sum, Id x) { sum = graph.add(sum, graph.call(function_index<fn::Abs>, x)); };
  Id sizes[2] = {zero, zero};
  for (int k = 0; k < 2 * n; ++k) add_size(sizes[k / n], model.unknown(k % n, k / n));
  Ids outputs;
  for (const Equation& constraint : model.constraints) outputs.push(model.residual(constraint));
  outputs.size += m;
  for (const MatrixEntry& normal : model.normals) add_size(outputs[m + normal.row], normal.value);
  for (int c = 0; c < m; ++c) {
    outputs[m + c] = graph.multiply(outputs[m + c], sizes[model.constraints[c].rolls ? 1 : 0]);
    outputs[m + c] = graph.divide(outputs[m + c], graph.whole(n));
    outputs.push(model.constraints[c].rolls ? one : zero);
  }
  Request request = isolate({request_of(model, model.stage_inputs(), outputs), 2 * n}).request;
  Ids& found = request.signature.outputs;
  Ids residuals = found;
  residuals.size = m;
  const Ids bounds = rounding_bounds(request.graph, residuals);
  for (int c = 0; c < m; ++c) found[m + c] = request.graph.add(found[m + c], bounds[c]);
  return request;
}

// (t, q, v) -> the least change of q, as the mass measures it, that undoes the residuals of constraints on positions.
constexpr Request way_back(Derivation model) {
  Ids change;
  change.size = model.structure.unknowns;
  for (const Equation& constraint : model.constraints)
    change.push(constraint.rolls ? zero : -model.residual(constraint));
  solve_linear(model.graph, bordered_mass(model), change);
  change.size = model.structure.unknowns;
  return request_of(model, model.stage_inputs(), change);
}

}  // namespace constraining

template <class M>
struct FreedModel {
  using Natural = typename NaturalChoice<M>::type;
  using Externals = typename M::Externals;
  static constexpr bool on_sites = false;
  static constexpr int specialisation_count = 0;
  static constexpr Derivation derivation =
      M::structure.is_deferred ? constraining::without_constraints(M::derivation) : constraining::freed(M::derivation);
  static constexpr Structure structure = derivation.structure;
  static constexpr SymbolTable table = M::table;

  template <Real R>
  static Derivation derive(const std::vector<R>& numbers) {
    Derivation model = constraining::freed(M::derive(numbers));
    if (model.graph.is_full()) throw ListIsFull{};
    return model;
  }
};

}  // namespace discretum::detail
