// The equations of a first-order action, with momenta of their own. Gauss is symplectic on these, and not on the plain
// equations unless the one-form is linear.
//
// Let z be the carried values, and L = T(z) . z' - E(z), with the Euler-Lagrange expression R(z, z'). The action of
// L + s . R has the same equations for z. It has the momenta p = T + d(s . R)/dz', which obey
//   p' = D(T) + d(s . R)/dz.
// The shift s is zero on a solution, and to first order this is the action of the path z + s.
#pragma once

#include <discretum/model/programs.hpp>

namespace discretum::detail {

namespace lifting {

// The `momentum` of each p is its formula in z and s.
constexpr Derivation lifted(Derivation model) {
  Algebra& graph = model.graph;
  const int n = model.structure.unknowns;
  const Ids z = model.carried;
  const auto shift = [&](int j) { return model.unknown(n + z.size + j, 0); };
  const auto frozen_rate = [&](int j) { return graph.input(input::extra, j, 0, reads::late); };
  const auto add_to = [&](Id& sum, Id a, Id b) { sum = graph.add(sum, graph.multiply(a, b)); };
  const auto each_slope = [&](Id root, auto f) {
    for (const Partial partial : gradient(graph, root, reads::position | reads::velocity)) {
      for (int j = 0; j < z.size; ++j) {
        if (z[j] == partial.input) f(j, partial.derivative);
      }
    }
  };
  Ids rates;
  Id work = zero;  // s . R
  each_slope(first_order::energy(model), [&](int j, Id slope) { add_to(work, -slope, shift(j)); });
  for (int k = 0; k < z.size; ++k) {
    const Id form = k < n ? model.momentum[k] : zero;
    rates.push(model.total_derivative(form));
    add_to(model.momentum[n + k], one, form);
    add_to(work, -derivative_by(graph, form, model.time()), shift(k));
    each_slope(form, [&](int j, Id slope) {
      if (j == k) return;
      add_to(work, slope,
             graph.add(graph.multiply(shift(j), frozen_rate(k)), -graph.multiply(shift(k), frozen_rate(j))));
      add_to(model.momentum[n + k], slope, shift(j));
      add_to(model.momentum[n + j], -slope, shift(k));
    });
  }
  each_slope(work, [&](int j, Id slope) { add_to(rates[j], one, slope); });
  substitute(graph, rates, [&](Id id) {
    const Vertex v = graph.vertex[id];
    return v.a == input::extra ? model.total_derivative(z[v.b]) : id;
  });

  Ids sides;
  for (int k = 0; k < n; ++k) {
    sides.push(model.equations[k].left);
    sides.push(model.equations[k].right);
  }
  const bool has_formula = first_order::has_four(model);
  Ids shifts;
  for (int j = 0; has_formula && j < n; ++j) shifts.push(graph.add(model.momentum[j], -model.unknown(n + j, 0)));
  if (has_formula) first_order::solve_four(model, shifts);
  for (int j = 0; j < z.size; ++j) {
    sides.push(model.unknown(n + j, 1));
    sides.push(rates[j]);
    sides.push(has_formula ? shift(j) : model.unknown(n + j, 0));
    sides.push(has_formula ? shifts[j] : model.momentum[n + j]);
  }
  for (const char* name : {"lift.momentum", "lift.shift"})
    model.declarations.add(name, Syntax::unknown, {z.size}, model.structure.diagnosis);
  for (int v = 0; v < model.declarations.variables.size; ++v) model.declarations.variables[v].levels = 0;
  model.carried.size = model.divisor.size = model.structure.state_size = model.structure.algebraic = 0;
  model.momentum.size = model.declarations.unknowns;
  model.structure.linear = false;
  EquationReader(model, sides).read();
  return model;
}

// (t, point) -> p, from its z and s.
constexpr Request lifted_momenta(Derivation model) {
  const Variable& p = model.table()[model.table().size() - 2];
  Ids outputs;
  for (int j = 0; j < p.shape.size(); ++j) outputs.push(model.momentum[p.first + j]);
  return request_of(model, model.point_inputs(), outputs);
}

}  // namespace lifting

template <class M>
struct LiftedModel {
  using Externals = typename M::Externals;
  static constexpr bool on_sites = false;
  static constexpr int specialisation_count = 0;
  static constexpr Derivation derivation = lifting::lifted(M::derivation);
  static constexpr Structure structure = derivation.structure;
  static constexpr int variable_count = derivation.declarations.variables.size;
  static constexpr Row<Variable, variable_count> variables = exactly<variable_count>(derivation.declarations.variables);
  static constexpr SymbolTable table{variables.item, variable_count, false};

  static constexpr int size = M::structure.carried;
  static constexpr int first_momentum = table.slot(variables[variable_count - 2], 0);
  static constexpr int first_shift = table.slot(variables[variable_count - 1], 0);
  using Shift = Terminal<Symbol<spelt<"lift.shift">, Syntax::unknown, size>>;

  // For each slot of a point, that of M's point, or -1.
  static constexpr Row<int, structure.state_size> natural_slots = [] {
    Row<int, structure.state_size> slots{};
    for (int& slot : slots.item) slot = -1;
    for (int v = 0; v < M::table.size(); ++v) {
      for (int i = 0; i < smaller(M::table[v].levels, variables[v].levels) * variables[v].shape.size(); ++i) {
        const int level = i / variables[v].shape.size();
        const int element = i % variables[v].shape.size();
        slots[table.slot(variables[v], level) + element] = M::table.slot(M::table[v], level) + element;
      }
    }
    return slots;
  }();

  // The other values are all but zero. They converge along with these.
  static constexpr Row<bool, structure.state_size> has_scale = [] {
    Row<bool, structure.state_size> found{};
    for (int slot = 0; slot < structure.state_size; ++slot) found[slot] = natural_slots[slot] >= 0;
    for (int k = 0; k < M::structure.unknowns; ++k) found[first_momentum + k] = M::derivation.momentum[k] != zero;
    return found;
  }();

  // For each value that M carries, its slot.
  static constexpr Row<int, size> own_slots = [] {
    Row<int, size> slots{};
    for (int j = 0; j < size; ++j) slots[j] = derivation.slot_of(M::derivation.carried[j]);
    return slots;
  }();
};

}  // namespace discretum::detail
