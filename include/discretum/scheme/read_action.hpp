// Reads an action: its forces dL/dq, momenta dL/dv and mass matrix, and what they depend on.
#pragma once

#include <discretum/scheme/derivation.hpp>

namespace discretum::detail {

constexpr void lower_action(Derivation& model, Tape tape) {
  ModelContext context(model);
  model.lagrangian = lower(model.graph, context, tape.first(tape.size() - 1))[0];
  find_orders(model);
  for (int k = 0; k < model.declarations.variables.size; ++k) {
    Variable& variable = model.declarations.variables[k];
    if (variable.order > 1) model.report(Fault::higher_derivative_in_action, variable.name);
    if (variable.is_unknown()) variable.order = 2;
  }
  model.structure.form = Form::action;
  model.structure.state_size = 3 * model.structure.unknowns;
}

constexpr void classify_action(Derivation& model) {
  unsigned force_reads = 0;
  unsigned momentum_reads = 0;
  unsigned mass_reads = 0;
  for (const Id force : model.rate) force_reads |= model.graph.reads_of(force);
  for (const Id momentum : model.momentum) momentum_reads |= model.graph.reads_of(momentum);
  for (const MatrixEntry& entry : model.mass) mass_reads |= model.graph.reads_of(entry.value);
  Structure& structure = model.structure;
  structure.reads_velocity = (force_reads & reads::velocity) != 0;
  structure.separable = !structure.reads_velocity && (momentum_reads & reads::position) == 0;
  structure.autonomous_velocity = (momentum_reads & reads::time) == 0;
  structure.second_order =
      (momentum_reads & (reads::time | reads::position)) == 0 && (mass_reads & reads::varying) == 0;
  if (structure.second_order) structure.form = Form::constant_mass;
}

constexpr void differentiate_action(Derivation& model) {
  const int n = model.momentum.size = model.structure.unknowns;
  for (const Partial partial : gradient(model.graph, model.lagrangian, reads::position | reads::velocity)) {
    const Vertex by = model.graph.vertex[partial.input];
    (by.c == 0 ? model.rate : model.momentum)[by.b] = partial.derivative;
  }
  for (int i = 0; i < n; ++i) {
    const Partials row = gradient(model.graph, model.momentum[i], reads::velocity);
    if (row.size == 0) model.report(Fault::irregular_action, model.name_of(i));
    for (const Partial partial : row) model.mass.push({i, model.graph.vertex[partial.input].b, partial.derivative});
  }
  classify_action(model);
}

// M^-1 x, in place.
constexpr void solve_mass_matrix(Derivation& model, Ids& x) {
  const int column = Elimination(model.graph, model.mass, x.size).solve(x);
  // A singular matrix gives infinities, which no run gets to see: it checks the matrix before its first step.
  if (column >= 0) x[column] = model.graph.power(zero, {-1, 1});
}

}  // namespace discretum::detail
