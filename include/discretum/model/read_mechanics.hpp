// Reads an action or a Hamiltonian, with its forces and constraints.
#pragma once

#include <discretum/model/gauge.hpp>
#include <discretum/model/read_equations.hpp>

namespace discretum::detail {

// The force f on x(t, q) does the work f dx, so its share for q is f dx/dq.
constexpr void add_forces(Derivation& model, const Scalars& pairs) {
  for (int i = 0; i < pairs.size; i += 2) {
    const unsigned reads = model.graph.reads_of(pairs[i]);
    if ((reads & reads::velocity) != 0 || (reads & reads::position) == 0) model.report(Fault::force_on_other);
    for (const Partial partial : gradient(model.graph, pairs[i], reads::position)) {
      Id& total = model.applied[model.graph.vertex[partial.input].b];
      total = model.graph.add(total, model.graph.multiply(partial.derivative, pairs[i + 1]));
    }
  }
}

constexpr void add_constraints(Derivation& model, const Scalars& sides, bool is_vector) {
  const int part = model.constraints.size == 0 ? 1 : model.constraints[model.constraints.size - 1].part + 1;
  unsigned all_reads = 0;
  for (int i = 0; i < sides.size; i += 2) {
    Equation equation{sides[i], sides[i + 1], part, is_vector ? i / 2 : -1};
    const unsigned reads = model.graph.reads_of(model.residual(equation));
    all_reads |= reads;
    equation.rolls = (reads & reads::velocity) != 0;
    model.structure.rolls = model.structure.rolls || equation.rolls;
    for (const Partial partial :
         gradient(model.graph, model.residual(equation), equation.rolls ? reads::velocity : reads::position)) {
      const Vertex by = model.graph.vertex[partial.input];
      if (by.c > 1 || (model.graph.reads_of(partial.derivative) & reads::velocity) != 0)
        model.report(Fault::unfit_constraint, model.name_of(by.b));
      model.normals.push({model.constraints.size, by.b, partial.derivative});
    }
    model.constraints.push(equation);
  }
  if ((all_reads & (reads::position | reads::velocity)) == 0) model.report(Fault::unfit_constraint);
  model.structure.constraints = model.constraints.size;
}

constexpr void refuse_accelerations(Derivation& model) {
  Ids roots = model.applied;
  roots.push(model.lagrangian);
  for (const Id id : Dependencies(model.graph, roots)) {
    const Vertex v = model.graph.vertex[id];
    if (model.is_unknown(id) && v.c > 1) model.report(Fault::higher_derivative_in_action, model.name_of(v.b));
  }
}

// Sets the forces, the momenta and the mass matrix.
constexpr void differentiate_lagrangian(Derivation& model) {
  if (model.graph.has_input([](const Vertex& v) { return v.a == input::unknown && v.c > 1; }))
    refuse_accelerations(model);
  model.lagrangian = gauge::added_to(model, model.lagrangian);
  model.rate = model.applied;
  for (const Partial partial : gradient(model.graph, model.lagrangian, reads::position | reads::velocity)) {
    const Vertex by = model.graph.vertex[partial.input];
    Id& sum = (by.c == 0 ? model.rate : model.momentum)[by.b];
    sum = model.graph.add(sum, partial.derivative);
  }
  for (int i = 0; i < model.momentum.size; ++i) {
    const Partials row = gradient(model.graph, model.momentum[i], reads::velocity);
    if (row.size == 0) model.report(Fault::irregular_action, model.name_of(i));
    for (const Partial partial : row) model.mass.push({i, model.graph.vertex[partial.input].b, partial.derivative});
  }
}

constexpr void read_action(Derivation& model) {
  differentiate_lagrangian(model);
  const unsigned momentum_reads = model.graph.reads_of(model.momentum);
  unsigned mass_reads = 0;
  for (const MatrixEntry& entry : model.mass) mass_reads |= model.graph.reads_of(entry.value);
  Structure& structure = model.structure;
  structure.reads_velocity = (model.graph.reads_of(model.rate) & reads::velocity) != 0;
  structure.separable = !structure.reads_velocity && (momentum_reads & reads::position) == 0;
  structure.autonomous_velocity = (momentum_reads & reads::time) == 0;
  structure.second_order = (momentum_reads & (reads::time | reads::position)) == 0 &&
                           (mass_reads & reads::varying) == 0 && structure.constraints == 0;
  structure.form = structure.second_order ? Form::constant_mass : Form::action;
  const int n = structure.unknowns;
  for (int k = 0; k < n; ++k) {
    model.order[k] = 2;
    model.carried[k] = model.unknown(k, 0);
    model.carried[n + k] = structure.second_order ? model.unknown(k, 1) : model.given_momentum(k);
  }
  model.carried.size = 2 * n;
  model.declarations.has_momenta = true;
  model.lay_out();
}

// D(dL/dv) == dL/dq + force.
constexpr void read_euler_lagrange(Derivation& model) {
  differentiate_lagrangian(model);
  if (!model.ok()) return;
  Ids sides;
  for (int k = 0; k < model.structure.unknowns; ++k) {
    sides.push(model.total_derivative(model.momentum[k]));
    sides.push(model.rate[k]);
  }
  EquationReader(model, sides).read();
}

// D(q) == dH/dp and D(p) == -dH/dq + force. `carried` holds q, then p.
constexpr void read_hamiltonian(Derivation& model) {
  Algebra& graph = model.graph;
  const int n = model.carried.size / 2;
  if (model.table().has_orientation())
    return model.report(Fault::orientation_needs_action, model.table().an_orientation());
  for (const Id id : model.carried) {
    if (!model.is_position(id) || model.order[graph.vertex[id].b]++ > 0)
      return model.report(Fault::unfit_canonical_pair);
  }
  for (int k = 0; k < model.structure.unknowns; ++k) {
    if (model.order[k] == 0) return model.report(Fault::unfit_canonical_pair, model.name_of(k));
  }
  Ids slopes;
  for (const Partial partial : gradient(graph, model.lagrangian, reads::position)) {
    slopes[graph.vertex[partial.input].b] = partial.derivative;
  }
  const auto scalar = [&](int j) { return graph.vertex[model.carried[j]].b; };
  for (int j = 0; j < n; ++j) {
    model.rate[scalar(j)] = slopes[scalar(n + j)];
    model.momentum[scalar(j)] = model.carried[n + j];
    if (model.applied[scalar(n + j)] != zero) model.report(Fault::force_on_other, model.name_of(scalar(n + j)));
  }
  substitute(graph, model.applied, [&](Id id) {
    const Vertex v = graph.vertex[id];
    return v.a == input::unknown && v.c == 1 && model.momentum[v.b] != zero ? model.rate[v.b] : id;
  });
  if (((graph.reads_of(model.applied) | graph.reads_of(model.lagrangian)) & reads::velocity) != 0) {
    return model.report(Fault::derivative_in_hamiltonian);
  }
  Dependencies velocities(graph);
  Dependencies forces(graph);
  for (int j = 0; j < n; ++j) {
    model.rate[scalar(n + j)] = graph.add(model.applied[scalar(j)], -slopes[scalar(j)]);
    velocities.add(model.rate[scalar(j)]);
    forces.add(model.rate[scalar(n + j)]);
  }
  Structure& structure = model.structure;
  structure.form = Form::hamiltonian;
  structure.separable = true;
  structure.autonomous_velocity = !velocities.has(model.time());
  for (int j = 0; j < 2 * n; ++j) {
    if ((j < n ? velocities : forces).has(model.carried[j])) structure.separable = false;
  }
  for (int k = 0; k < structure.unknowns; ++k) model.equations[k] = {model.highest(k), model.rate[k]};
  model.lay_out();
}

}  // namespace discretum::detail
