// Reads a system of equations: which unknown each one determines, and whether by a formula.
#pragma once

#include <discretum/model/derivation.hpp>
#include <discretum/model/matching.hpp>

namespace discretum::detail {

class EquationReader {
 public:
  // `sides` has the left and the right side of each scalar equation in turn.
  constexpr EquationReader(Derivation& model, const Ids& sides)
      : model_(model), sides_(sides), dependencies_(model.graph), n_(model.declarations.unknowns) {}

  constexpr void read() {
    model_.structure.unknowns = model_.order.size = model_.rate.size = model_.integrand.size = model_.equations.size =
        n_;
    expand_definitions();
    for (int k = 0; k < n_; ++k) {
      model_.divisor.push(one);
      if (!model_.is_integral(k)) continue;
      sides_.push(model_.unknown(k, 1));
      sides_.push(model_.integrand[k]);
    }
    find_orders();
    match();
    if (!model_.ok()) return;
    model_.structure.form = solve_in_turn() ? Form::equations : Form::implicit;
    classify();
  }

 private:
  constexpr bool reads_integral(Id root) {
    if (!model_.is_integral(n_ - 1)) return false;
    for (const Id id : dependencies_.of(root)) {
      if (model_.is_unknown(id) && model_.is_integral(model_.graph.vertex[id].b)) return true;
    }
    return false;
  }

  // x == 1 + integral(f) defines x, so D(x) elsewhere means f.
  constexpr void expand_definitions() {
    for (int side = 0; side < sides_.size; ++side) {
      const Id definition = sides_[side ^ 1];
      if (!model_.is_position(sides_[side]) || !reads_integral(definition)) continue;
      const int scalar = model_.graph.vertex[sides_[side]].b;
      if (model_.is_integral(scalar)) continue;
      const auto expand = [&](Id id) {
        const Vertex v = model_.graph.vertex[id];
        if (v.a != input::unknown || v.b != scalar || v.c == 0) return id;
        Id derivative = definition;
        for (int d = 0; d < v.c; ++d) derivative = model_.total_derivative(derivative);
        return derivative;
      };
      substitute(model_.graph, sides_, expand);
      substitute(model_.graph, model_.integrand, expand);
    }
  }

  constexpr void find_orders() {
    for (const Id id : Dependencies(model_.graph, sides_)) {
      const Vertex v = model_.graph.vertex[id];
      if (model_.is_unknown(id)) model_.order[v.b] = larger(model_.order[v.b], v.c);
    }
  }

  // With as many equations as unknowns but no full matching, the index is above 1: see index_reduction.hpp.
  constexpr void match() {
    for (int e = 0; 2 * e < sides_.size; ++e) {
      for (const Id id : dependencies_.of(sides_[2 * e]).add(sides_[2 * e + 1])) {
        if (model_.is_highest(id)) incidence_.unknowns.push(model_.graph.vertex[id].b);
      }
      incidence_.end_equation();
    }
    const Matching matching(incidence_);
    if (incidence_.equations() > n_) {
      const int first = incidence_.start[matching.left_over[0]];
      const bool has_highest = first < incidence_.start[matching.left_over[0] + 1];
      return model_.report(Fault::two_equations, model_.name_of(has_highest ? incidence_.unknowns[first] : 0));
    }
    for (int k = 0, spare = 0; k < n_; ++k) {
      int e = matching.equation_of(k);
      if (e < 0 && incidence_.equations() < n_) return model_.report(Fault::no_equation, model_.name_of(k));
      if (e < 0) e = matching.left_over[spare++];
      equation_of_[k] = e;
      model_.equations[k] = {sides_[2 * e], sides_[2 * e + 1], e + 1};
    }
  }

  // Solves each equation for its highest derivative as soon as the others in it are known. False if some remain.
  constexpr bool solve_in_turn() {
    int count = 0;
    for (int before = -1; count > before && count < n_;) {
      before = count;
      for (int k = 0; k < n_; ++k) {
        const int begin = incidence_.start[equation_of_[k]];
        const int end = incidence_.start[equation_of_[k] + 1];
        int known = 0;
        for (int i = begin; i < end; ++i) known += solved_[incidence_.unknowns[i]] ? 1 : 0;
        if (!solved_[k] && known + 2 == end - begin && is_open_pair(k)) {
          if (!solve_pair(k)) return false;
          solved_[k] = solved_[k + 1] = true;
          count += 2;
        }
        if (solved_[k] || known + 1 != end - begin) continue;
        if (!solve(k, known > 0)) return false;
        solved_[k] = true;
        ++count;
      }
    }
    return count == n_;
  }

  constexpr bool solve(int k, bool reads_others) {
    Algebra& graph = model_.graph;
    const Id highest = model_.highest(k);
    const Id residual = model_.residual(model_.equations[k]);
    if (!is_linear(residual, highest)) return false;
    const Equation equation = model_.equations[k];
    const auto known = [&](Id id) {
      return id == highest ? zero : model_.is_highest(id) ? model_.rate[graph.vertex[id].b] : id;
    };
    if (equation.left == highest && !dependencies_.of(equation.right).has(highest)) {
      model_.rate[k] = reads_others ? substituted(graph, equation.right, known) : equation.right;
      return true;
    }
    const Id coefficient = substituted(graph, derivative_by(graph, residual, highest), known);
    if (coefficient == zero) return false;
    if (graph.reads_of(coefficient) == reads::constants) {
      model_.structure.divides = true;
      model_.divisor[k] = coefficient;
    }
    model_.rate[k] = -graph.divide_as_written(substituted(graph, residual, known), coefficient);
    return true;
  }

  // Whether k and k + 1 are the parts of a complex unknown, and their equations read no other that is still unknown.
  [[nodiscard]] constexpr bool is_open_pair(int k) const {
    const Variable& owner = model_.table().owner(k);
    bool alone = owner.shape.is_complex && (k - owner.first) % 2 == 0 && !solved_[k + 1];
    for (int own = k; alone && own < k + 2; ++own) {
      for (int i = incidence_.start[equation_of_[own]]; i < incidence_.start[equation_of_[own] + 1]; ++i)
        alone = alone &&
                (solved_[incidence_.unknowns[i]] || incidence_.unknowns[i] == k || incidence_.unknowns[i] == k + 1);
    }
    return alone;
  }

  // As in 1i * D(z) == f, by Cramer's rule.
  constexpr bool solve_pair(int k) {
    Algebra& graph = model_.graph;
    const auto known = [&](Id id) {
      const int scalar = graph.vertex[id].b;
      return !model_.is_highest(id) ? id : scalar == k || scalar == k + 1 ? zero : model_.rate[scalar];
    };
    Term slope[2][2]{};
    Term rest[2]{};
    for (int i = 0; i < 2; ++i) {
      const Id residual = model_.residual(model_.equations[k + i]);
      rest[i] = {&graph, substituted(graph, residual, known)};
      for (int j = 0; j < 2; ++j) {
        const Id own = derivative_by(graph, residual, model_.highest(k + j));
        if (!is_linear(residual, model_.highest(k + j)) && dependencies_.has(model_.highest(k + j))) return false;
        if (dependencies_.of(own).has(model_.highest(k + 1 - j))) return false;
        slope[i][j] = {&graph, substituted(graph, own, known)};
      }
    }
    const Term determinant = slope[0][0] * slope[1][1] + -(slope[0][1] * slope[1][0]);
    if (determinant.id == zero) return false;
    if (graph.reads_of(determinant.id) == reads::constants) {
      model_.structure.divides = true;
      model_.divisor[k] = determinant.id;
    }
    for (int j = 0; j < 2; ++j) {
      model_.rate[k + j] =
          (slope[j][1 - j] / determinant * rest[1 - j] + -(slope[1 - j][1 - j] / determinant * rest[j])).id;
    }
    return true;
  }

  // Whether `root` is a + b h, with a and b free of the highest derivative h.
  constexpr bool is_linear(Id root, Id highest) {
    for (const Id id : dependencies_.of(root)) {
      const Vertex v = model_.graph.vertex[id];
      const int a = v.op > Op::input ? degree_[unsigned_id(v.a)] : 0;
      const int b = v.op > Op::negate ? degree_[unsigned_id(v.b)] : 0;
      const int all = a + b + (v.op == Op::select ? degree_[unsigned_id(v.c)] : 0);
      if (all > 0 && v.op != Op::add && (v.op != Op::multiply || all > 1)) return false;
      degree_[id] = id == highest || all > 0 ? 1 : 0;
    }
    return dependencies_.has(highest);
  }

  constexpr void classify() {
    Structure& structure = model_.structure;
    model_.carry_lower_derivatives();
    if (!model_.ok()) return;
    structure.second_order = true;
    for (int k = 0; k < n_; ++k) {
      const Id residual = model_.residual(model_.equations[k]);
      if (model_.order[k] != 0 && model_.order[k] != 2) {
        structure.second_order = false;
        structure.inseparable = model_.name_of(k);
      }
      structure.algebraic += model_.order[k] == 0 ? 1 : 0;
      if (model_.order[k] == 0 && defines(model_.equations[k], model_.highest(k))) {
        model_.declarations.variables[model_.table().find(model_.name_of(k))].defined = true;
      }
      const bool is_explicit = structure.form == Form::equations;
      if (is_explicit && model_.order[k] == 0) continue;
      for (const Id id : dependencies_.of(is_explicit ? model_.rate[k] : residual)) {
        if (!model_.is_unknown(id) || model_.graph.vertex[id].c != 1) continue;
        structure.reads_velocity = true;
        structure.inseparable = model_.name_of(k);
      }
    }
    structure.separable = structure.second_order && !structure.reads_velocity;
    model_.lay_out();
  }

  constexpr bool defines(const Equation& equation, Id unknown) {
    return (equation.left == unknown && reads_integral(equation.right)) ||
           (equation.right == unknown && reads_integral(equation.left));
  }

  Derivation& model_;
  Ids sides_;
  Dependencies dependencies_;
  int n_;
  Incidence incidence_;
  int equation_of_[most_scalars]{};
  bool solved_[most_scalars]{};
  int degree_[Graph::capacity]{};
};

}  // namespace discretum::detail
