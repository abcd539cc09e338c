// The parts given to `embed`, read once whatever the embedding, and the programs made from them.
#pragma once

#include <discretum/graph/program.hpp>
#include <discretum/scheme/read_action.hpp>
#include <discretum/scheme/read_equations.hpp>

namespace discretum::detail {

constexpr Derivation lower_model(Tape tape, std::span<const int> part_lengths) {
  Derivation model;
  declare_symbols(model, tape, part_lengths);
  if (!model.structure.diagnosis.ok()) return model;
  if (tape.back().syntax == Syntax::integral) {
    lower_action(model, tape);
  } else {
    EquationReader(model).read(tape);
  }
  return model;
}

constexpr Derivation complete_model(Derivation model) {
  if (model.structure.diagnosis.ok() && model.structure.is_action()) differentiate_action(model);
  if (model.graph.is_full()) model.structure.diagnosis = {Fault::too_large};
  return model;
}

template <Expression... Parts>
struct Model {
  static constexpr int part_lengths[sizeof...(Parts)] = {Parts::Parts::tokens...};
  static constexpr Derivation lowered = lower_model(tokens_of<Parts...>, part_lengths);
  static constexpr Derivation derivation = complete_model(lowered);
  static constexpr Structure structure = derivation.structure;

  // Only this copy of the table reaches the user's program.
  static constexpr auto variables = [] {
    std::array<Variable, static_cast<std::size_t>(derivation.declarations.variables.size)> copy{};
    for (std::size_t i = 0; i < copy.size(); ++i) copy[i] = derivation.declarations.variables.item[i];
    return copy;
  }();
  static constexpr SymbolTable table{variables};
};

// The values of a model's unknowns at one time.
template <Real T, int Size>
struct Point {
  T time;
  Row<T, Size> values;
};

template <class M, Real T>
using PointOf = Point<T, M::structure.state_size>;

template <class M, Real T>
using ConstantsOf = Row<T, M::structure.constants>;

// (t, state) -> the highest derivatives, or the forces of an action.
template <class M>
struct RateProgram {
  static constexpr Request request() {
    Derivation model = M::derivation;
    const Signature signature{model.structure.constants, model.time_and_state(), model.rate};
    return {model.graph, signature};
  }
};

// (t, q, v) -> dL/dv.
template <class M>
struct MomentumProgram {
  static constexpr Request request() {
    Derivation model = M::derivation;
    const Signature signature{model.structure.constants, model.time_and_state(), model.momentum};
    return {model.graph, signature};
  }
};

// (t, q, v) -> dL/dq and dL/dv; then, given p, the Newton correction M^-1 (p - dL/dv) to v.
template <class M, bool WithForces>
struct CanonicalProgram {
  static constexpr Request request() {
    Derivation model = M::derivation;
    Signature signature{model.structure.constants, model.time_and_state(), WithForces ? model.rate : Ids{}};
    Ids correction;
    for (int i = 0; i < model.structure.unknowns; ++i) {
      signature.inputs.push(model.given_momentum(i));
      if (WithForces) signature.outputs.push(model.momentum[i]);
      correction.push(model.graph.add(model.given_momentum(i), -model.momentum[i]));
    }
    solve_mass_matrix(model, correction);
    for (const Id id : correction) signature.outputs.push(id);
    return {model.graph, signature};
  }
};

}  // namespace discretum::detail
