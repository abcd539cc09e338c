// The outline of a large model: its symbols, the orders of its unknowns, and a stand-in for each formula. It has the
// layout of the real derivation, and the most general structure that the model can have.
#pragma once

#include <algorithm>
#include <bit>
#include <discretum/expression/seal.hpp>
#include <discretum/model/model.hpp>

namespace discretum::detail {

// What the types of the parts tell.
class Outline {
 public:
  struct Part {
    Token root;
    int tokens;
    int numbers;
    const Summary* summary;
  };

  constexpr explicit Outline(std::span<const Part> parts) : parts_(parts) {}

  // A compiler derives a model in a time that grows faster than its size. Below these sizes, that is quick enough, and
  // the code runs several times as fast. A model that may switch waits longer, since only then are its switches
  // located.
  [[nodiscard]] constexpr bool is_better_deferred() const {
    constexpr int most_expanded = 3000;  // tokens, where D expands by the chain rule
    constexpr int most_scalars = 200'000;
    int scalars = 0;
    bool expands = false;
    bool switches = false;
    for (const Part& part : parts_) {
      const Syntax root = part.root.syntax;
      if (root == Syntax::hamiltonian || root == Syntax::euler_lagrange ||
          part.summary->integrals > (root == Syntax::integral ? 1 : 0))
        return false;
      scalars = Totals::of({scalars, part.summary->scalars});
      expands = expands || part.summary->expands;
      switches = switches || part.summary->switches;
    }
    return must_be_deferred() || (!switches && (scalars > most_scalars || (expands && tokens() > most_expanded)));
  }

  // No compiler derives so much within its limits.
  [[nodiscard]] constexpr bool must_be_deferred() const {
    constexpr int most_plain = 20'000;  // tokens
    return scalars_of(Syntax::equation) > Declarations::most_compiled || tokens() > most_plain;
  }

  // With its symbols declared, and no formula yet.
  [[nodiscard]] constexpr Derivation declared() const {
    Derivation model;
    Declarations& declarations = model.declarations;
    if (!is_action()) declarations.most_unknowns = Declarations::most_deferred;
    for (const Part& part : parts_) declarations.constants = declarations.numbers += part.numbers;
    for (const Part& part : parts_) {
      if (part.summary->symbols[0].syntax == Syntax::unknown)
        declarations.declare(part.summary->symbols[0], model.structure.diagnosis);
    }
    for (const Part& part : parts_) {
      for (const Token& symbol : part.summary->symbols) declarations.declare(symbol, model.structure.diagnosis);
    }
    if (declarations.constants > most_numbers) model.report(Fault::too_large);
    model.structure.numbers = declarations.numbers;
    model.structure.regime = model.structure.constants = declarations.constants;
    model.make_room(is_action());
    return model;
  }

  [[nodiscard]] constexpr Derivation stand_in() const {
    Derivation model = declared();
    if (model.ok() && is_action()) stand_in_for_action(model);
    if (model.ok() && !is_action()) stand_in_for_equations(model);
    model.structure.is_deferred = true;
    model.structure.may_jump = false;
    for (const Part& part : parts_) model.structure.may_jump = model.structure.may_jump || part.summary->switches;
    return model;
  }

  // An action is taken to have a mass that varies, and constraints that read all its positions.
  static constexpr void generalise_action(Derivation& model) {
    Structure& structure = model.structure;
    const int n = structure.unknowns;
    structure.form = Form::action;
    structure.reads_velocity = true;
    structure.second_order = structure.separable = structure.autonomous_velocity = false;
    for (int k = 0; k < n; ++k) model.carried[n + k] = model.given_momentum(k);
    SparseMatrix normals;
    for (int e = 0; e < structure.constraints * n; ++e) normals.push({e / n, e % n, zero});
    for (const MatrixEntry& normal : model.normals) normals[normal.row * n + normal.column] = normal;
    model.normals = normals;
  }

 private:
  [[nodiscard]] constexpr bool is_action() const { return parts_.back().root.syntax != Syntax::equation; }

  [[nodiscard]] constexpr int tokens() const {
    int count = 0;
    for (const Part& part : parts_) count = Totals::of({count, part.tokens});
    return count;
  }

  [[nodiscard]] constexpr int scalars_of(Syntax root) const {
    int count = 0;
    for (const Part& part : parts_) count += part.root.syntax == root ? part.root.shape.size() : 0;
    return count;
  }

  constexpr void stand_in_for_action(Derivation& model) const {
    for (int k = 0; k < model.structure.unknowns; ++k)
      model.lagrangian = model.graph.add(model.lagrangian, model.graph.power(model.unknown(k, 1), {2, 1}));
    for (const Part& part : parts_) {
      for (const Token& symbol : part.summary->symbols) {
        if (symbol.syntax == Syntax::unknown && symbol.b >= 4)
          model.report(Fault::higher_derivative_in_action, symbol.name);
      }
      if (part.root.syntax != Syntax::constraint) continue;
      Scalars sides;
      const bool rolls = std::ranges::any_of(
          part.summary->symbols, [](const Token& symbol) { return symbol.syntax == Syntax::unknown && symbol.b >= 2; });
      for (int i = 0; i < 2 * part.root.shape.size(); ++i)
        sides.push(i % 2 == 0 ? model.unknown(0, rolls ? 1 : 0) : zero);
      add_constraints(model, sides, part.root.shape.rows > 0 || part.root.shape.is_complex);
    }
    read_action(model);
    generalise_action(model);
  }

  // All elements of a symbol have its highest order.
  constexpr void stand_in_for_equations(Derivation& model) const {
    Ids depths;
    for (const Part& part : parts_) {
      for (const Token& symbol : part.summary->symbols) {
        if (symbol.syntax == Syntax::unknown) depths[model.table().find(symbol.name)] |= symbol.b;
      }
    }
    Structure& structure = model.structure;
    const int surplus = scalars_of(Syntax::equation) - structure.unknowns;
    if (surplus != 0)
      return model.report(surplus > 0 ? Fault::two_equations : Fault::no_equation,
                          model.name_of(structure.unknowns - 1));
    structure.second_order = structure.divides = true;
    for (int v = 0; v < model.table().size(); ++v) {
      const Variable& variable = model.table()[v];
      if (!variable.is_unknown()) continue;
      const int order = static_cast<int>(std::bit_width(static_cast<unsigned>(depths[v]))) - 1;
      for (int i = 0; i < variable.shape.size(); ++i) model.order[variable.first + i] = order;
      structure.algebraic += order == 0 ? variable.shape.size() : 0;
      structure.second_order = structure.second_order && order % 2 == 0 && order <= 2;
      structure.reads_velocity = structure.reads_velocity || (depths[v] & 2) != 0;
      if ((depths[v] & 2) != 0 || order > 2) structure.inseparable = variable.name;
    }
    structure.separable = structure.second_order && !structure.reads_velocity;
    model.equations.size = model.divisor.size = structure.unknowns;
    model.carry_lower_derivatives();
    model.lay_out();
  }

  std::span<const Part> parts_;
};

}  // namespace discretum::detail
