// The value of any expression at a point of a solution. Derivatives that the point does not hold come from the model.
#pragma once

#include <discretum/graph/evaluator.hpp>
#include <discretum/scheme/model.hpp>

namespace discretum::detail {

class ReadoutContext {
 public:
  constexpr explicit ReadoutContext(Derivation& model) : model_(model), next_number_(model.structure.constants) {}

  constexpr Id leaf(const Token& token, int element) {
    if (token.syntax != Syntax::energy) return model_.leaf(token, element, next_number_);
    if (!require_action()) return zero;
    Id sum = zero;
    for (int i = 0; i < model_.structure.unknowns; ++i) {
      sum = model_.graph.add(sum, model_.graph.multiply(model_.given_momentum(i), model_.unknown(i, 1)));
    }
    return model_.graph.add(sum, -model_.lagrangian);
  }

  constexpr Id apply(const Token& token, Id operand) {
    if (token.syntax == Syntax::derivative) {
      return directional_derivative(model_.graph, operand, [this](Id id) { return rate_of(id); });
    }
    const Vertex v = model_.graph.vertex[unsigned_id(operand)];
    if (token.syntax != Syntax::momentum) {
      model_.report(Fault::not_readable);
    } else if (require_action()) {
      if (operand > 0 && v.op == Op::input && v.a == input::unknown && v.c == 0) return model_.given_momentum(v.b);
      model_.report(Fault::momentum_of_compound);
    }
    return zero;
  }

 private:
  constexpr bool require_action() {
    if (!model_.structure.is_action()) model_.report(Fault::not_an_action);
    return model_.structure.is_action();
  }

  constexpr Id rate_of(Id id) {
    const Vertex v = model_.graph.vertex[id];
    if (v.a == input::time) return one;
    if (v.a == input::momentum) return model_.rate[v.b];
    if (v.c + 1 < model_.table().owner(v.b).order) return model_.unknown(v.b, v.c + 1);
    return model_.structure.is_action() ? acceleration(v.b) : model_.rate[v.b];
  }

  // The Euler-Lagrange equations say M q'' = dL/dq - (the change of dL/dv at fixed v).
  constexpr Id acceleration(int scalar) {
    if (accelerations_.size == 0) {
      for (int i = 0; i < model_.structure.unknowns; ++i) {
        const Id drift = directional_derivative(model_.graph, model_.momentum[i], [this](Id id) {
          return model_.graph.reads_of(id) == reads::velocity ? zero : rate_of(id);
        });
        accelerations_.push(model_.graph.add(model_.rate[i], -drift));
      }
      solve_mass_matrix(model_, accelerations_);
    }
    return accelerations_[scalar];
  }

  Derivation& model_;
  int next_number_;
  Ids accelerations_;
};

// (t, state) -> the elements of E. The numbers that E captured follow the model's constants.
template <class M, Expression E>
struct ReadoutProgram {
  struct Lowered {
    Request request;
    Diagnosis diagnosis;
  };

  static constexpr Lowered lowered = [] {
    Derivation model = M::derivation;
    if (shape_of<E>.sort == Sort::invalid) model.report(Fault::reported);
    if (shape_of<E>.sort == Sort::equation) model.report(Fault::not_readable);
    Signature signature{model.structure.constants + number_count<E>, model.time_and_state(), {}, true};
    for (int i = 0; model.structure.is_action() && i < model.structure.unknowns; ++i) {
      signature.inputs.push(model.given_momentum(i));
    }
    if (model.structure.diagnosis.ok()) {
      ReadoutContext context(model);
      for (const Id id : lower(model.graph, context, tokens_of<E>)) signature.outputs.push(id);
    }
    return Lowered{{model.graph, signature}, model.structure.diagnosis};
  }();

  static constexpr Request request() { return lowered.request; }
};

// A symbol under some D's, or under `momentum`: what a state holds and a call assigns.
struct Target {
  Token symbol;
  int derivative;
  bool momentum;
  bool valid;
};

constexpr Target target_of(Tape tape) {
  Target target{tape[0], 0, tape.size() == 2 && tape[1].syntax == Syntax::momentum, false};
  for (const Token& token : tape) target.derivative += token.syntax == Syntax::derivative ? 1 : 0;
  const Syntax role = target.symbol.syntax;
  const bool plain = tape.size() == 1 && (role == Syntax::parameter || role == Syntax::time);
  target.valid = plain || (role == Syntax::unknown &&
                           (target.momentum || static_cast<std::size_t>(target.derivative) + 1 == tape.size()));
  return target;
}

// The slot at which a state of M holds the target, or -1.
template <class M>
constexpr int stored_slot(const Target& target) {
  const int index = M::table.find(target.symbol.name, Syntax::unknown, target.symbol.shape);
  if (!target.valid || target.symbol.syntax != Syntax::unknown || index < 0) return -1;
  const Variable& unknown = M::table[index];
  if (target.momentum) return M::structure.is_action() ? M::table.slot(unknown, 2) : -1;
  return target.derivative < unknown.order ? M::table.slot(unknown, target.derivative) : -1;
}

// T, or std::array of T, or std::array of those.
template <Real T, int Rows, int Columns>
using Shaped =
    std::conditional_t<Rows == 0, T,
                       std::array<std::conditional_t<Columns == 0, T, std::array<T, static_cast<std::size_t>(Columns)>>,
                                  static_cast<std::size_t>(Rows)>>;

template <Real T, int Rows, int Columns>
Shaped<T, Rows, Columns> shaped(const T* elements) {
  if constexpr (Rows == 0) {
    return *elements;
  } else {
    Shaped<T, Rows, Columns> value;
    for (auto& row : value) {
      row = detail::shaped<T, Columns, 0>(elements);
      elements += Columns > 0 ? Columns : 1;
    }
    return value;
  }
}

// Reads E at the points of one run.
template <class M, Expression E, Real T>
class Reader {
  static constexpr int slot = stored_slot<M>(target_of(tokens_of<E>));

 public:
  using Value = Shaped<T, shape_of<E>.rows, shape_of<E>.columns>;

  Reader() = default;
  explicit Reader(const E& expression) : numbers_(detail::numbers_in<T>(expression)) {}

  Value operator()(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    if constexpr (slot >= 0) {
      return from(&point.values[slot]);
    } else if constexpr (constexpr Diagnosis found = ReadoutProgram<M, E>::lowered.diagnosis; Check<found>::ok) {
      return compute(constants, point);
    } else {
      return {};
    }
  }

 private:
  static Value from(const T* elements) { return detail::shaped<T, shape_of<E>.rows, shape_of<E>.columns>(elements); }

  [[gnu::noinline]] Value compute(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    using Program = Evaluator<ReadoutProgram<M, E>, T>;
    constexpr int given = M::structure.constants;
    Row<T, Program::given_constants> all{};
    for (int i = 0; i < Program::given_constants; ++i) all[i] = i < given ? constants[i] : numbers_[i - given];
    Row<T, Program::memory_size> memory;
    memory[0] = point.time;
    for (int i = 0; i < M::structure.state_size; ++i) memory[1 + i] = point.values[i];
    Program(all.item).run(memory);
    for (int i = 0; i < shape_of<E>.size(); ++i) {
      const T value = memory[Program::first_output + i];
      if (!is_finite(value)) {
        reject({"the expression that was read is ", value, " at t = ", point.time,
                "; keep its functions and divisions within their domains, with `where` if need be"});
      }
    }
    return from(&memory[Program::first_output]);
  }

  Row<T, number_count<E>> numbers_{};
};

}  // namespace discretum::detail
