// A model as a graph: the continuous equations, before any embedding.
#pragma once

#include <discretum/graph/dependencies.hpp>
#include <discretum/graph/elimination.hpp>
#include <discretum/graph/gradient.hpp>
#include <discretum/graph/switches.hpp>
#include <discretum/model/symbol_table.hpp>

namespace discretum::detail {

// Field `a` of an input vertex. `b` is the slot of a constant or the index of a scalar unknown, and `c` the derivative.
namespace input {
inline constexpr int constant = 0;
inline constexpr int time = 1;
inline constexpr int unknown = 2;
inline constexpr int momentum = 3;
inline constexpr int extra = 4;  // whatever one program needs beside those
// On a lattice:
inline constexpr int field = 5;      // channel b of the field parameters, which is of variable c
inline constexpr int elsewhere = 6;  // input b, at another site
inline constexpr int total = 7;      // sum b
inline constexpr int copy = 8;       // vertex b, c sites back
// On a tree, beside totals:
inline constexpr int own = 9;      // carry b, at this link
inline constexpr int handed = 10;  // carry b, at the parent
// Among neighbours:
inline constexpr int edge = 11;    // channel b of the edge parameters, which is of variable c
inline constexpr int around = 12;  // sum b, over the neighbours of this site
}  // namespace input

// An algebraic unknown counts as its own highest derivative.
enum class Form : std::uint8_t {
  equations,      // each highest derivative is given by a formula
  implicit,       // the highest derivatives solve a system of equations
  hamiltonian,    // as `equations`, but the second half of the carried values are momenta
  constant_mass,  // an action with dL/dv = M v + k, for constant M and k, and no constraints
  action,
};

// What the choice of a kernel depends on.
struct Structure {
  Diagnosis diagnosis;
  Form form = Form::equations;
  int unknowns = 0;    // scalars
  int algebraic = 0;   // those among them that have no derivative
  int carried = 0;     // values that a step hands to the next
  int state_size = 0;  // values in a point
  int numbers = 0;
  int constants = 0;
  int constraints = 0;
  int invariants = 0;  // see index_reduction.hpp
  int switches = 0;    // that Adaptive locates
  int regime = 0;      // the first constant that tells their sides; see switched_model.hpp
  bool switches_read_state = false;
  bool may_stick = false;           // one of those jumps
  bool may_jump = true;             // a formula compares unknowns or takes their sign, or that is not known
  bool second_order = false;        // it can be written q'' = f(t, q, q'), and q and q' are carried
  bool reads_velocity = false;      // f, or the force, does
  bool separable = false;           // the force depends on no velocity, and the velocity on no position
  bool autonomous_velocity = true;  // the velocity that goes with a momentum does not depend on the time
  bool divides = false;             // an equation was divided by a constant that may be zero
  bool has_mass_matrix = false;     // of implicit equations, which may be singular
  bool has_energy = false;
  bool rolls = false;          // a constraint reads velocities
  bool is_degenerate = false;  // see read_first_order.hpp
  bool is_curved = false;      // and its momenta are not linear
  bool on_tree = false;
  bool is_deferred = false;      // see deferred_model.hpp
  bool linear = false;           // the equations of a step are, and so have one solution at most
  const char* inseparable = "";  // an unknown of equations that is to blame

  [[nodiscard]] constexpr bool is_action() const { return form >= Form::constant_mass; }
  [[nodiscard]] constexpr bool is_variational() const { return form >= Form::hamiltonian; }
};

struct Equation {
  Id left = zero;
  Id right = zero;
  int part = 0;        // of its kind, counted from 1
  int element = -1;    // of a vector
  bool rolls = false;  // it is a constraint on velocities
};

using Equations = List<Equation, most_records>;

struct Derivation {
  Algebra graph;
  Declarations declarations;
  Structure structure;
  Switches switches;
  Ids carried;  // as inputs

  // For each scalar unknown:
  Ids order;
  Ids rate;             // its highest derivative, or for an action its force
  Ids integrand;        // if it stands for an integral
  Ids divisor;          // the coefficient of its highest derivative, if that is constant, or else one
  Equations equations;  // the one that determines it

  // Of mechanics. Equations keep their invariants as `constraints`, with `normals` by the carried values.
  Id lagrangian = zero;  // or the Hamiltonian
  Ids applied;           // the forces that L does not give
  Ids momentum;          // dL/dv
  SparseMatrix mass;     // its derivative by v
  Equations constraints;
  SparseMatrix normals;  // the derivatives of their slips by v, by rows

  constexpr Id constant(int slot) { return graph.input(input::constant, slot, 0, reads::constants); }
  constexpr Id time() { return graph.input(input::time, 0, 0, reads::time); }
  constexpr Id given_momentum(int scalar) { return graph.input(input::momentum, scalar, 0, reads::late); }
  constexpr Id extra(int index) { return graph.input(input::extra, index, 0, reads::position); }

  constexpr Id unknown(int scalar, int derivative) {
    return graph.input(input::unknown, scalar, derivative, derivative == 0 ? reads::position : reads::velocity);
  }

  constexpr Id highest(int scalar) { return unknown(scalar, order[scalar]); }
  constexpr Id residual(const Equation& equation) { return graph.add(equation.left, -equation.right); }

  [[nodiscard]] constexpr bool is_unknown(Id id) const {
    return id > one && graph.vertex[id].op == Op::input && graph.vertex[id].a == input::unknown;
  }

  [[nodiscard]] constexpr bool is_highest(Id id) const {
    return is_unknown(id) && graph.vertex[id].c == order[graph.vertex[id].b];
  }

  [[nodiscard]] constexpr bool is_position(Id id) const { return is_unknown(id) && graph.vertex[id].c == 0; }
  [[nodiscard]] constexpr SymbolTable table() const { return declarations.table(); }
  [[nodiscard]] constexpr const char* name_of(int scalar) const { return table().owner(scalar).name; }
  [[nodiscard]] constexpr bool is_integral(int scalar) const { return table().owner(scalar).role == Syntax::integral; }
  [[nodiscard]] constexpr bool ok() const { return structure.diagnosis.ok(); }
  constexpr void report(Fault fault, const char* name = "") { structure.diagnosis.report(fault, name); }

  // Whether a step needs the sizes of the terms of each momentum. They may cancel, as they do about the vertical axis
  // of an arm that falls from rest. Where two unknowns do that, it costs less to measure the noise.
  [[nodiscard]] constexpr bool weighs_momenta() const {
    return constraints.size == 0 &&
           (structure.is_deferred || (structure.unknowns > 2 && mass.size > structure.unknowns));
  }

  // Calls f with each formula that a step evaluates.
  template <class F>
  constexpr void each_formula(F f) {
    const bool is_implicit = structure.form == Form::implicit;
    for (int k = 0; k < structure.unknowns; ++k) {
      f(is_implicit ? equations[k].left : rate[k]);
      if (is_implicit) f(equations[k].right);
      if (structure.is_action()) f(momentum[k]);
    }
    for (int e = 0; structure.is_action() && e < mass.size; ++e) f(mass[e].value);
  }

  // Whether each formula is affine in the unknowns.
  constexpr bool is_affine() {
    char degree[Graph::capacity]{};
    for (Id id = 2; id < graph.size; ++id) {
      const Vertex v = graph.vertex[id];
      if ((v.reads & (reads::position | reads::velocity)) == 0) continue;
      const int a = v.op == Op::input ? (v.a == input::field       ? 0
                                         : v.a == input::elsewhere ? degree[v.b]
                                                                   : 1)
                                      : degree[unsigned_id(v.a)];
      const int b = v.op > Op::negate ? degree[unsigned_id(v.b)] : 0;
      const int c = v.op == Op::select ? degree[unsigned_id(v.c)] : 0;
      const int own = v.op == Op::input || v.op == Op::add ? larger(a, b)
                      : v.op == Op::multiply               ? a + b
                      : v.op == Op::select && a == 0       ? larger(b, c)
                                                           : 2 * (a + b + c);
      degree[id] = static_cast<char>(smaller(own, 2));
    }
    bool affine = constraints.size == 0;
    each_formula([&](Id root) { affine = affine && degree[unsigned_id(root)] < 2; });
    return affine;
  }

  // Lists the switches under the formulas of `whole`, which is this model or its lattice, and makes room for their
  // sides among the constants. Those that read the state are left to error control on a lattice, and where their
  // derivatives would pass a compiler's limits.
  template <class Whole>
  constexpr void find_switches(Whole& whole, bool on_sites) {
    constexpr int most_work = 100'000;  // switches times vertices
    constexpr int most_vertices = 8192;
    structure.regime = structure.constants;
    bool any = false;
    structure.may_jump = false;
    for (Id id = 0; id < graph.size && !structure.may_jump; ++id) {
      const Vertex& v = graph.vertex[id];
      if (!SwitchFinder::is_switch(v)) continue;
      any = true;
      structure.may_jump =
          (v.reads & (reads::position | reads::velocity)) != 0 && (v.op == Op::less || v.c == function_index<fn::Sign>);
    }
    if (!any || !ok() || graph.size > most_vertices) return;
    Dependencies used(graph);
    whole.each_formula([&](Id root) { used.add(root); });
    for (const bool of_time : {on_sites, true}) {
      SwitchFinder finder(graph, of_time ? reads::varying - reads::time + reads::link : 0);
      finder.search(used);
      whole.each_formula([&](Id root) { finder.mark_root(root); });
      switches = finder.found();
      if (switches.size < most_switches && switches.size * graph.size <= most_work) break;
    }
    for (const Switch& each : switches) {
      const bool reads_state = (graph.reads_of(each.function) & (reads::position | reads::velocity)) != 0;
      structure.switches_read_state = structure.switches_read_state || reads_state;
      structure.may_stick = structure.may_stick || (reads_state && each.jumps);
    }
    structure.switches = switches.size;
    if (switches.size > 0) structure.constants += 2 + 2 * switches.size;
  }

  // The vertex of a symbol's element, or of the next captured number.
  constexpr Id leaf(const Token& token, int element, int& next_number) {
    if (token.syntax == Syntax::number) return constant(next_number++);
    if (token.syntax == Syntax::time) return time();
    const int index = table().find(token.name, token.syntax, token.shape);
    if (index < 0) {
      report(token.syntax == Syntax::energy ? Fault::misplaced_mechanics : Fault::not_in_model, token.name);
      return zero;
    }
    const int first = declarations.variables.item[index].first;
    return token.syntax == Syntax::unknown ? unknown(first + element, 0) : constant(first + element);
  }

  constexpr Id partial(Id operand, Id symbol) {
    if (symbol > one && graph.vertex[symbol].op == Op::input && graph.vertex[symbol].a != input::momentum) {
      return derivative_by(graph, operand, symbol);
    }
    report(Fault::partial_by_compound);
    return zero;
  }

  // D by the chain rule, down to derivatives of the unknowns.
  constexpr Id total_derivative(Id operand) {
    return directional_derivative(graph, operand, [this](Id id) {
      const Vertex v = graph.vertex[id];
      return v.a == input::time ? one : is_integral(v.b) ? integrand[v.b] : unknown(v.b, v.c + 1);
    });
  }

  // The rate at which a motion leaves a constraint.
  constexpr Id slip(const Equation& constraint) {
    return constraint.rolls ? residual(constraint) : total_derivative(residual(constraint));
  }

  // Where a point holds the input of an unknown or of a momentum.
  [[nodiscard]] constexpr int slot_of(Id id) const {
    const Vertex v = graph.vertex[id];
    const Variable& variable = table().owner(v.b);
    return table().slot(variable, v.a == input::momentum ? 2 : v.c) + v.b - variable.first;
  }

  // The derivative of a carried value of equations.
  constexpr Id slope(Id id) {
    const Vertex v = graph.vertex[id];
    return v.c + 1 < order[v.b] || structure.form == Form::implicit ? unknown(v.b, v.c + 1) : rate[v.b];
  }

  // The accelerations that forces give to a constant mass. Its inverse has these entries, and follows the parameters.
  constexpr Ids through_inverse_mass(const Ids& forces, const SparseMatrix& pattern) {
    Ids accelerations;
    accelerations.size = structure.unknowns;
    int slot = declarations.constants;
    for (const MatrixEntry& entry : pattern) {
      const Id inverse = constant(slot++);
      const auto accumulate = [&](int i, int j) {
        accelerations[i] = graph.add(accelerations[i], graph.multiply(inverse, forces[j]));
      };
      accumulate(entry.row, entry.column);
      if (entry.row != entry.column) accumulate(entry.column, entry.row);
    }
    return accelerations;
  }

  // The time, then all that a point holds.
  constexpr Ids point_inputs() {
    Ids inputs;
    inputs.push(time());
    inputs.size += structure.state_size;
    for (const Variable& variable : table()) {
      for (int level = 0; level < variable.levels; ++level) {
        const int slot = 1 + table().slot(variable, level);
        for (int i = 0; i < variable.shape.size(); ++i) {
          const int scalar = variable.first + i;
          inputs[slot + i] = declarations.has_momenta && level == 2 ? given_momentum(scalar) : unknown(scalar, level);
        }
      }
    }
    return inputs;
  }

  // The time, then the carried values, with velocities in place of an action's momenta.
  constexpr Ids stage_inputs() {
    Ids inputs;
    inputs.push(time());
    for (const Id id : carried)
      inputs.push(graph.vertex[id].a == input::momentum ? unknown(graph.vertex[id].b, 1) : id);
    return inputs;
  }

  // Equations carry all derivatives below the highest.
  constexpr void carry_lower_derivatives() {
    for (int derivative = 0, before = -1; carried.size > before; ++derivative) {
      before = carried.size;
      for (int k = 0; k < structure.unknowns; ++k) {
        if (derivative < order[k]) carried.push(unknown(k, derivative));
      }
    }
    if (carried.size == 0) report(Fault::no_derivative, name_of(0));
  }

  // Once the symbols are declared.
  constexpr void make_room(bool is_mechanical) {
    if (declarations.unknowns == 0) report(Fault::no_unknown);
    if (table().has_orientation() && !is_mechanical) report(Fault::orientation_needs_action, table().an_orientation());
    structure.has_energy = is_mechanical;
    order.size = rate.size = applied.size = momentum.size = structure.unknowns = declarations.unknowns;
  }

  // Gives each unknown its levels in a point, once the orders are known.
  constexpr void lay_out() {
    for (int k = 0; k < declarations.variables.size; ++k) {
      Variable& variable = declarations.variables[k];
      for (int i = 0; variable.is_unknown() && i < variable.shape.size(); ++i) {
        const int own = order[variable.first + i];
        const int levels = own + (own == 0 || structure.form == Form::implicit || declarations.has_momenta ? 1 : 0);
        variable.order = larger(variable.order, own);
        variable.levels = larger(variable.levels, levels);
        variable.whole_levels = i == 0 ? levels : smaller(variable.whole_levels, levels);
      }
      structure.state_size += variable.levels * variable.shape.size();
    }
    structure.carried = carried.size;
  }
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
  model.structure.numbers = declarations.numbers;
  model.structure.constants = declarations.constants;
}

}  // namespace discretum::detail
