// What the operators mean in the parts of a model.
#pragma once

#include <discretum/graph/lower.hpp>
#include <discretum/model/derivation.hpp>
#include <discretum/model/specialisation.hpp>

namespace discretum::detail {

// What all contexts share: captured numbers and callables are taken in turn, and the symbols are the model's.
class SymbolContext {
 public:
  constexpr SymbolContext(Derivation& of, int first_number, const int* external_slots)
      : model(of), next_number_(first_number), next_external_(external_slots) {}

  constexpr Id leaf(const Token& token, int element) { return model.leaf(token, element, next_number_); }
  constexpr Id partial(Id operand, Id symbol) { return model.partial(operand, symbol); }
  constexpr int next_external() { return *next_external_++; }
  constexpr Id coupled(const Token& token, std::span<const Id> /*operands*/, int /*i*/) { return refuse(token); }

 protected:
  // Reports an operator that has no meaning here.
  constexpr Id refuse(const Token& token) {
    const bool of_mechanics = token.syntax == Syntax::momentum || token.syntax == Syntax::constraint_force;
    model.report(token.reads_links()             ? Fault::needs_tree
                 : token.syntax >= Syntax::shift ? Fault::var_on_sites
                 : of_mechanics                  ? Fault::misplaced_mechanics
                                                 : Fault::misplaced_stencil);
    return zero;
  }

  constexpr Id number(int slot, const Specialisations& specialisations) {
    for (const Specialisation& guess : specialisations) {
      if (guess.slot == slot) return guess.like < 0 ? model.graph.whole(2) : number(guess.like, specialisations);
    }
    return model.constant(slot);
  }

  Derivation& model;

 private:
  int next_number_;
  const int* next_external_;
};

// D of anything is expanded by the chain rule. In equations, an integral is one more unknown z, with D(z) its
// integrand.
class ModelContext : public SymbolContext {
 public:
  constexpr ModelContext(Derivation& of, const int* external_slots, const Specialisations& specialisations)
      : SymbolContext(of, 0, external_slots), specialisations_(specialisations) {}

  constexpr Id leaf(const Token& token, int element) {
    const Id id = SymbolContext::leaf(token, element);
    return token.syntax == Syntax::number ? number(model.graph.vertex[id].b, specialisations_) : id;
  }

  constexpr Id apply(const Token& token, Id operand) {
    if (token.a != 0) return refuse(token);
    if (token.syntax == Syntax::derivative) return model.total_derivative(operand);
    if (token.syntax != Syntax::integral) return refuse(token);
    if (model.structure.has_energy) {
      model.report(Fault::misplaced_integral);
      return operand;
    }
    Declarations& declarations = model.declarations;
    for (int k = 0; k < declarations.unknowns; ++k) {
      if (model.integrand[k] == operand && model.is_integral(k)) return model.unknown(k, 0);
    }
    model.integrand[declarations.unknowns] = operand;
    declarations.add("integral", Syntax::integral, {}, model.structure.diagnosis);
    return model.unknown(declarations.unknowns - 1, 0);
  }

 private:
  const Specialisations& specialisations_;
};

}  // namespace discretum::detail
