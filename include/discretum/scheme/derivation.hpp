// A model as a graph: the continuous equations, before any embedding.
#pragma once

#include <discretum/graph/elimination.hpp>
#include <discretum/graph/gradient.hpp>
#include <discretum/graph/lower.hpp>
#include <discretum/scheme/symbol_table.hpp>

namespace discretum::detail {

// Field `a` of an input vertex. `b` is the slot of a constant or the index of a scalar unknown, and `c` the derivative.
namespace input {
inline constexpr int constant = 0;
inline constexpr int time = 1;
inline constexpr int unknown = 2;
inline constexpr int momentum = 3;
}  // namespace input

enum class Form : std::uint8_t {
  equations,      // each highest derivative is given
  constant_mass,  // an action with dL/dv = M v + k, for constant M and k
  action,
};

// What the choice of a kernel depends on.
struct Structure {
  Diagnosis diagnosis;
  Form form = Form::equations;
  int unknowns = 0;
  int state_size = 0;
  int numbers = 0;
  int constants = 0;
  bool second_order = false;        // it can be written q'' = f(t, q, q')
  bool reads_velocity = false;      // f, or the force dL/dq, does
  bool separable = false;           // the force reads no velocity, and dL/dv no position
  bool autonomous_velocity = true;  // dL/dv does not read the time

  [[nodiscard]] constexpr bool is_action() const { return form == Form::constant_mass || form == Form::action; }
};

struct Derivation {
  Algebra graph;
  Declarations declarations;
  Structure structure;
  Ids rate;  // for each scalar unknown: its highest derivative, or for an action dL/dq
  // Of an action:
  Id lagrangian = zero;
  Ids momentum;       // dL/dv
  SparseMatrix mass;  // its derivative by v

  constexpr Id constant(int slot) { return graph.input(input::constant, slot, 0, reads::constants); }
  constexpr Id time() { return graph.input(input::time, 0, 0, reads::time); }
  constexpr Id given_momentum(int scalar) { return graph.input(input::momentum, scalar, 0, reads::late); }

  constexpr Id unknown(int scalar, int derivative) {
    return graph.input(input::unknown, scalar, derivative, derivative == 0 ? reads::position : reads::velocity);
  }

  [[nodiscard]] constexpr SymbolTable table() const { return declarations.table(); }
  [[nodiscard]] constexpr const char* name_of(int scalar) const { return table().owner(scalar).name; }
  constexpr void report(Fault fault, const char* name = "") { structure.diagnosis.report(fault, name); }

  // The vertex of a symbol's element, or of the next captured number.
  constexpr Id leaf(const Token& token, int element, int& next_number) {
    if (token.syntax == Syntax::number) return constant(next_number++);
    if (token.syntax == Syntax::time) return time();
    const int index = table().find(token.name, token.syntax, token.shape);
    if (index < 0) {
      report(Fault::not_in_model, token.name);
      return zero;
    }
    const int first = declarations.variables.item[index].first;
    return token.syntax == Syntax::unknown ? unknown(first + element, 0) : constant(first + element);
  }

  // The time, then the state without the momenta.
  constexpr Ids time_and_state() {
    Ids inputs;
    inputs.push(time());
    for (const Variable& variable : table()) {
      for (int derivative = 0; variable.is_unknown() && derivative < variable.order; ++derivative) {
        const int slot = 1 + table().slot(variable, derivative);
        for (int i = 0; i < variable.shape.size(); ++i, ++inputs.size) {
          inputs[slot + i] = unknown(variable.first + i, derivative);
        }
      }
    }
    return inputs;
  }
};

// Lowers the parts of a model. D of anything is expanded by the chain rule, down to derivatives of the unknowns.
class ModelContext {
 public:
  constexpr explicit ModelContext(Derivation& model) : model_(model) {}

  constexpr Id leaf(const Token& token, int element) {
    return token.syntax == Syntax::energy ? apply(token, zero) : model_.leaf(token, element, next_number_);
  }

  constexpr Id apply(const Token& token, Id operand) {
    if (token.syntax != Syntax::derivative) {
      model_.report(token.syntax == Syntax::integral ? Fault::misplaced_integral : Fault::misplaced_mechanics);
      return operand;
    }
    return directional_derivative(model_.graph, operand, [this](Id id) {
      const Vertex v = model_.graph.vertex[id];
      return v.a == input::time ? one : model_.unknown(v.b, v.c + 1);
    });
  }

 private:
  Derivation& model_;
  int next_number_ = 0;
};

// Declares the symbols of a tape. The unknown with which a part begins comes first, so a state follows the equations.
constexpr void declare_symbols(Derivation& model, Tape tape, std::span<const int> part_lengths) {
  Declarations& declarations = model.declarations;
  for (const Token& token : tape) declarations.numbers += token.syntax == Syntax::number ? token.shape.size() : 0;
  declarations.constants = declarations.numbers;
  std::size_t start = 0;
  for (const int length : part_lengths) {
    if (tape[start].syntax == Syntax::unknown) declarations.declare(tape[start], model.structure.diagnosis);
    start += static_cast<std::size_t>(length);
  }
  for (const Token& token : tape) declarations.declare(token, model.structure.diagnosis);
  if (declarations.unknowns == 0) model.report(Fault::no_unknown);
  model.structure.unknowns = model.rate.size = declarations.unknowns;
  model.structure.numbers = declarations.numbers;
  model.structure.constants = declarations.constants;
}

// Sets the order of each unknown to its highest derivative in the graph.
constexpr void find_orders(Derivation& model) {
  int highest[most_scalars]{};
  for (Id id = 0; id < model.graph.size; ++id) {
    const Vertex& v = model.graph.vertex[id];
    if (v.op == Op::input && v.a == input::unknown && v.c > highest[v.b]) highest[v.b] = v.c;
  }
  for (int k = 0; k < model.declarations.variables.size; ++k) {
    Variable& variable = model.declarations.variables[k];
    for (int i = 0; variable.is_unknown() && i < variable.shape.size(); ++i) {
      if (highest[variable.first + i] > variable.order) variable.order = highest[variable.first + i];
    }
  }
}

}  // namespace discretum::detail
