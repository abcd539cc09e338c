// Reads an action that is linear in some of its velocities, as those of vortices and of guiding centres are.
//
// The momenta of those unknowns follow from the positions, so their equations are of first order. A variational step
// would still carry momenta for them, which part from the positions and spoil both the order and the energy. So the
// step is one of the Euler-Lagrange equations. See lifted_model.hpp for how it keeps their structure.
#pragma once

#include <discretum/model/read_mechanics.hpp>

namespace discretum::detail::first_order {

// Replaces b by the x with W x = b, where W_jk = dP_k/dq_j - dP_j/dq_k for four unknowns. No pivot of such a matrix is
// safe, but its inverse is its dual over its Pfaffian.
constexpr void solve_four(Derivation& model, Ids& b) {
  Algebra& graph = model.graph;
  Id w[4][4]{};
  for (int k = 0; k < 4; ++k) {
    for (const Partial partial : gradient(graph, model.momentum[k], reads::position)) {
      const int j = graph.vertex[partial.input].b;
      if (j != k) w[k][j] = -(w[j][k] = graph.add(w[j][k], partial.derivative));
    }
  }
  const Id dual[4][4] = {{zero, w[2][3], w[3][1], w[1][2]},
                         {w[3][2], zero, w[0][3], w[2][0]},
                         {w[1][3], w[3][0], zero, w[0][1]},
                         {w[2][1], w[0][2], w[1][0], zero}};
  Id pfaffian = zero;
  Id x[4]{};
  for (int k = 0; k < 4; ++k) {
    pfaffian = graph.add(pfaffian, graph.multiply(w[0][k], dual[0][k]));
    for (int j = 0; j < 4; ++j) x[j] = graph.add(x[j], graph.multiply(dual[j][k], b[k]));
  }
  for (int j = 0; j < 4; ++j) b[j] = -graph.divide(x[j], pfaffian);
}

constexpr bool has_four(const Derivation& model) { return model.structure.unknowns == 4 && model.mass.size == 0; }

// The linear velocities are taken out of the forces and put in again, so that an equation is seen to be linear in them
// and free of its own. Pairs are then solved by formulas.
constexpr Ids sides_of(Derivation& model, const Ids& is_heavy) {
  Algebra& graph = model.graph;
  const auto at_rest = [&](Id id) {
    return model.is_unknown(id) && graph.vertex[id].c > 0 && is_heavy[graph.vertex[id].b] == zero ? zero : id;
  };
  Ids forces = model.rate;
  substitute(graph, forces, at_rest);
  Ids sides;
  for (int k = 0; k < model.structure.unknowns; ++k) {
    const Id own = is_heavy[k] == zero ? model.unknown(k, 1) : zero;
    sides.push(
        substituted(graph, model.total_derivative(model.momentum[k]), [&](Id id) { return id == own ? zero : id; }));
    ++sides.size;
    if (own == zero) continue;
    for (const Partial partial : gradient(graph, model.momentum[k], reads::position)) {
      const int j = graph.vertex[partial.input].b;
      if (j != k) forces[j] = graph.add(forces[j], graph.multiply(partial.derivative, own));
      model.structure.is_curved |= (graph.reads_of(partial.derivative) & reads::varying) != 0;
    }
  }
  for (int k = 0; k < model.structure.unknowns; ++k) sides[2 * k + 1] = graph.add(forces[k], model.applied[k]);
  return sides;
}

constexpr void read(Derivation& model) {
  const Ids applied = std::exchange(model.applied, Ids{{}, model.applied.size});
  differentiate_lagrangian(model);
  model.applied = applied;
  model.structure.diagnosis = {};
  model.structure.is_degenerate = true;
  Ids is_heavy;
  for (const MatrixEntry& entry : model.mass) {
    is_heavy[entry.row] = one;
    model.structure.is_curved |= (model.graph.reads_of(entry.value) & reads::varying) != 0;
  }
  Ids sides = sides_of(model, is_heavy);
  const Dependencies used(model.graph, sides);
  for (int k = 0; k < model.structure.unknowns; ++k) {
    if (is_heavy[k] == zero && (!used.has(model.unknown(k, 1)) || model.table().owner(k).is_orientation))
      return model.report(Fault::irregular_action, model.name_of(k));
    if (is_heavy[k] == one && (model.graph.reads_of(model.momentum[k]) & reads::position) != 0)
      model.structure.is_curved = true;
  }
  if (has_four(model) && model.structure.is_curved && (model.graph.reads_of(applied) & reads::velocity) == 0) {
    Ids rates;
    for (int k = 0; k < 4; ++k) rates.push(model.graph.add(sides[2 * k], -sides[2 * k + 1]));
    substitute(model.graph, rates, [&](Id id) { return model.is_unknown(id) && !model.is_position(id) ? zero : id; });
    solve_four(model, rates);
    for (int i = 0; i < 8; ++i) sides[i] = i % 2 == 0 ? model.unknown(i / 2, 1) : rates[i / 2];
  }
  EquationReader(model, sides).read();
}

// p . v - L, in which those velocities cancel too.
constexpr Id energy(Derivation& model) {
  Id sum = -model.lagrangian;
  for (int k = 0; k < model.structure.unknowns; ++k)
    sum = model.graph.add(sum, model.graph.multiply(model.momentum[k], model.unknown(k, 1)));
  return substituted(model.graph, sum, [&](Id id) {
    return model.is_unknown(id) && id == model.highest(model.graph.vertex[id].b) ? zero : id;
  });
}

}  // namespace discretum::detail::first_order
