// Reads a system of equations: which derivative each one gives.
#pragma once

#include <discretum/scheme/derivation.hpp>

namespace discretum::detail {

class EquationReader {
 public:
  constexpr explicit EquationReader(Derivation& model) : model_(model) {}

  constexpr void read(Tape tape) {
    ModelContext context(model_);
    const auto sides = lower(model_.graph, context, tape);
    find_orders(model_);
    mark_highest_derivatives();
    for (int k = 0; k < sides.size; k += 2) {
      if (!try_to_define(sides[k], sides[k + 1]) && !try_to_define(sides[k + 1], sides[k])) {
        model_.report(Fault::not_explicit);
      }
    }
    classify();
  }

 private:
  constexpr void mark_highest_derivatives() {
    for (Id id = 0; id < model_.graph.size; ++id) {
      const Vertex v = model_.graph.vertex[id];
      const int count = operand_count(v.op);
      reads_highest_[id] = v.op == Op::input
                               ? v.a == input::unknown && v.c > 0 && v.c == model_.table().owner(v.b).order
                               : (count > 0 && reads_highest_[unsigned_id(v.a)]) ||
                                     (count > 1 && reads_highest_[unsigned_id(v.b)]) ||
                                     (count > 2 && reads_highest_[unsigned_id(v.c)]);
    }
  }

  constexpr bool try_to_define(Id derivative, Id value) {
    if (derivative < 0 || model_.graph.vertex[derivative].op != Op::input) return false;
    if (!reads_highest_[derivative] || reads_highest_[unsigned_id(value)]) return false;
    const int scalar = model_.graph.vertex[derivative].b;
    if (defined_[scalar]) model_.report(Fault::two_equations, model_.name_of(scalar));
    defined_[scalar] = true;
    model_.rate[scalar] = value;
    return true;
  }

  constexpr void classify() {
    Structure& structure = model_.structure;
    structure.second_order = true;
    for (int scalar = 0; scalar < structure.unknowns; ++scalar) {
      const Variable& unknown = model_.table().owner(scalar);
      if (!defined_[scalar]) model_.report(Fault::no_equation, unknown.name);
      structure.state_size += unknown.order;
      structure.second_order = structure.second_order && unknown.order == 2;
      if ((model_.graph.reads_of(model_.rate[scalar]) & reads::velocity) != 0) structure.reads_velocity = true;
    }
    structure.separable = structure.second_order && !structure.reads_velocity;
  }

  Derivation& model_;
  bool reads_highest_[Graph::capacity]{};
  bool defined_[most_scalars]{};
};

}  // namespace discretum::detail
