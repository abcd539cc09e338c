// What the operators mean in an expression that is read from a solution. Derivatives that a point does not hold come
// from the model.
#pragma once

#include <algorithm>
#include <discretum/model/programs.hpp>

namespace discretum::detail {

class ReadoutContext : public SymbolContext {
 public:
  // A constant mass has its inverse at hand, but as numbers, which a partial derivative cannot see into.
  constexpr ReadoutContext(Derivation& of, const int* external_slots, bool takes_partials = false)
      : SymbolContext(of, of.structure.constants, external_slots), takes_partials_(takes_partials) {}

  static constexpr bool has_partial(Tape tape) {
    return std::ranges::any_of(tape, [](const Token& token) { return token.syntax == Syntax::partial; });
  }

  constexpr Id leaf(const Token& token, int element) {
    if (token.syntax != Syntax::energy) return SymbolContext::leaf(token, element);
    if (!require_mechanics()) return zero;
    if (model.structure.form == Form::hamiltonian) return model.lagrangian;
    if (model.structure.is_degenerate) return first_order::energy(model);
    Id sum = zero;
    for (int i = 0; i < model.structure.unknowns; ++i) {
      sum = model.graph.add(sum, model.graph.multiply(momentum_of(i), model.unknown(i, 1)));
    }
    return model.graph.add(sum, -model.lagrangian);
  }

  constexpr Id apply(const Token& token, Id operand) {
    if (token.a != 0 || token.syntax >= Syntax::shift) return refuse(token);
    if (token.syntax == Syntax::derivative) return rate_of_change(operand);
    if (token.syntax == Syntax::integral) return integral_of(operand);
    if (!require_mechanics()) return zero;
    if (!model.is_position(operand) ||
        (model.momentum[model.graph.vertex[operand].b] == zero && !model.structure.is_degenerate)) {
      model.report(Fault::momentum_of_compound);
      return zero;
    }
    const int scalar = model.graph.vertex[operand].b;
    return token.syntax == Syntax::momentum ? momentum_of(scalar) : constraint_force(scalar);
  }

  // At fixed positions and velocities, so all that follows from them varies along.
  constexpr Id partial(Id operand, Id symbol) {
    const Id expanded = substituted(model.graph, operand, [this](Id id) {
      const Vertex v = model.graph.vertex[id];
      if (v.a == input::momentum) return model.momentum[v.b];
      return model.structure.form == Form::equations && model.is_unknown(id) && model.order[v.b] == 0 ? model.rate[v.b]
                                                                                                      : id;
    });
    Id result = model.partial(expanded, symbol);
    if (model.structure.form != Form::implicit || !model.ok() || model.is_highest(symbol)) return result;
    const Ids changes = changes_of_highest([&](Id residual) { return derivative_by(model.graph, residual, symbol); });
    for (int k = 0; k < changes.size; ++k) {
      result = model.graph.add(
          result, model.graph.multiply(derivative_by(model.graph, expanded, model.highest(k)), changes[k]));
    }
    return result;
  }

  // With `frozen`, the velocities of an action or the highest derivatives of implicit equations stand still.
  constexpr Id rate_of_change(Id operand, bool frozen = false) {
    return directional_derivative(model.graph, operand, [this, frozen](Id id) { return rate_of(id, frozen); });
  }

  [[nodiscard]] constexpr bool has_solved() const { return has_solved_; }

  constexpr Id constraint_force(int scalar) {
    Id sum = zero;
    for (const MatrixEntry& normal : model.normals) {
      if (normal.column != scalar) continue;
      sum = model.graph.add(
          sum, -model.graph.multiply(normal.value, accelerations()[model.structure.unknowns + normal.row]));
    }
    return sum;
  }

 private:
  constexpr bool require_mechanics() {
    if (!model.structure.has_energy) model.report(Fault::not_an_action);
    return model.structure.has_energy;
  }

  constexpr Id momentum_of(int scalar) {
    return model.structure.is_action() ? model.given_momentum(scalar) : model.momentum[scalar];
  }

  constexpr Id integral_of(Id operand) {
    for (int k = 0; k < model.integrand.size; ++k) {
      if (model.is_integral(k) && model.integrand[k] == operand) return model.unknown(k, 0);
    }
    model.report(Fault::not_readable);
    return zero;
  }

  constexpr Id rate_of(Id id, bool frozen) {
    const Vertex v = model.graph.vertex[id];
    if (v.a == input::time) return one;
    if (v.a == input::momentum) return model.graph.add(model.rate[v.b], constraint_force(v.b));
    if (model.structure.is_action()) return v.c == 0 ? model.unknown(v.b, 1) : frozen ? zero : accelerations()[v.b];
    if (!model.is_highest(id)) return model.slope(id);
    if (model.structure.form != Form::implicit) return rate_of_change(model.rate[v.b]);
    if (frozen) return zero;
    if (solved_.size == 0) solved_ = changes_of_highest([this](Id residual) { return rate_of_change(residual, true); });
    return solved_[v.b];
  }

  // How the highest derivatives must change to make up for this change of the residuals.
  template <class Change>
  constexpr Ids changes_of_highest(Change change) {
    has_solved_ = true;
    SparseMatrix jacobian;
    Ids x;
    for (int k = 0; k < model.structure.unknowns; ++k) {
      const Id residual = model.residual(model.equations[k]);
      x.push(-change(residual));
      for (const Partial partial : gradient(model.graph, residual, reads::varying)) {
        if (model.is_highest(partial.input))
          jacobian.push({k, model.graph.vertex[partial.input].b, partial.derivative});
      }
    }
    solve_linear(model.graph, jacobian, x);
    return x;
  }

  // M a + G' m = force - (the change of dL/dv at fixed v), and no slip changes. Returns a, then m.
  constexpr const Ids& accelerations() {
    if (solved_.size > 0) return solved_;
    if (model.structure.form == Form::constant_mass && !takes_partials_)
      return solved_ = model.through_inverse_mass(model.rate, inverse_pattern(model));
    for (int i = 0; i < model.structure.unknowns; ++i) {
      solved_.push(model.graph.add(model.rate[i], -rate_of_change(model.momentum[i], true)));
    }
    for (const Equation& constraint : model.constraints) {
      solved_.push(-rate_of_change(model.slip(constraint), true));
    }
    solve_linear(model.graph, bordered_mass(model), solved_);
    return solved_;
  }

  bool takes_partials_;
  bool has_solved_ = false;  // with the matrix of implicit equations
  Ids solved_;
};

}  // namespace discretum::detail
