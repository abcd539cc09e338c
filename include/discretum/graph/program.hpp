// The part of a graph that some outputs need, as straight-line code in phases.
//
// A program works on two arrays. `constants` holds the values that are fixed for a run, then those that the first phase
// hoists. `memory` holds the varying inputs, then the outputs, then what one phase keeps for a later one.
#pragma once

#include <discretum/graph/expand.hpp>

namespace discretum::detail {

// Operands are the results of earlier instructions of the same phase, counted from its start.
// load and load_constant read slot a. store writes operand a to slot b. sine_and_cosine also sets result b.
// A sine or a cosine in an iteration has an anchor: c for both together, and b for one alone.
// external calls for ExternalCode b. Its a arguments come just before it, and its results before those. c is what it
// reads.
struct Instruction {
  Op op = {};
  int a = 0;
  int b = 0;
  int c = 0;
  int depth = 0;  // only numbers with so many orders of derivative need it; see fn::Carry
};

struct Program {
  static constexpr int phases = 4;

  List<Instruction, most_instructions> code;
  int calls = 0;  // of external functions
  Row<int, phases + 1> start{};
  int given_constants = 0;
  int constants = 0;
  int first_output = 0;
  int memory = 0;
  int anchors = 0;
  bool too_large = false;
};

// The inputs of a graph that are fixed for a run have their slot in `b`.
struct Signature {
  int constants = 0;
  Ids inputs;
  Ids outputs;
  bool as_written = false;  // keep every division
};

class Assembler {
 public:
  constexpr Assembler(const Graph& graph, const Signature& signature) : graph_(graph), outputs_(signature.outputs) {
    program_.given_constants = program_.constants = signature.constants;
    program_.first_output = signature.inputs.size;
    program_.memory = signature.inputs.size + outputs_.size;
    for (int slot = 0; slot < signature.inputs.size; ++slot) slot_[signature.inputs[slot]] = slot;
  }

  constexpr Program run() {
    mark_needed();
    for (int p = 0; p < Program::phases; ++p) {
      phase_ = static_cast<Phase>(p);
      start_ = program_.start[p] = program_.code.size;
      for (int i = needed_[p].size - 1; i >= 0; --i) compute(needed_[p].item[i]);
      for (int k = 0; k < outputs_.size; ++k) {
        if (output_phase(outputs_[k]) == phase_) emit({Op::store, operand(outputs_[k]), program_.first_output + k, 0});
      }
      if (has_slopes_) mark_depths();
    }
    program_.start[Program::phases] = program_.code.size;
    program_.too_large = program_.too_large || graph_.is_full();
    return program_;
  }

 private:
  [[nodiscard]] constexpr Phase output_phase(Id id) const {
    return (graph_.vertex[id].reads & reads::late) != 0 ? Phase::late : Phase::iteration;
  }

  constexpr void need(Id id, Phase by) {
    last_use_[id] = last_use_[id] > static_cast<int>(by) ? last_use_[id] : static_cast<int>(by) + 1;
  }

  constexpr void mark_needed() {
    for (const Id output : outputs_) need(output, output_phase(output));
    for (Id id = graph_.size - 1; id > one; --id) {
      if (last_use_[id] == 0 || graph_.vertex[id].op <= Op::input) continue;
      const Vertex v = graph_.vertex[id];
      const Phase phase = phase_of(v.reads);
      if (v.op == Op::external) {
        needed_[static_cast<int>(phase)].push(id);
        for (Id list = v.a; list != zero; list = graph_.vertex[list].b) need(graph_.vertex[list].a, phase);
        continue;
      }
      needed_[static_cast<int>(phase)].push(id);
      need(v.a, phase);
      need(v.b, phase);
      if (v.op == Op::select) need(v.c, phase);
      has_slopes_ = has_slopes_ || (v.op == Op::call && v.c == function_index<fn::Nudge>);
      if (v.op == Op::call && v.c == function_index<fn::Sin>) sine_[v.a] = id;
      if (v.op == Op::call && v.c == function_index<fn::Cos>) cosine_[v.a] = id;
    }
  }

  constexpr int emit(Instruction instruction) {
    if (program_.code.size == most_instructions) {
      program_.too_large = true;
      return 0;
    }
    program_.code.item[program_.code.size] = instruction;
    return program_.code.size++ - start_;
  }

  // The result that holds a vertex in this phase, after loading it if need be.
  constexpr int operand(Id id) {
    if (position_[id] > start_) return position_[id] - 1 - start_;
    const Vertex v = graph_.vertex[id];
    Instruction load{Op::load, slot_[id], 0, 0};
    if (v.op == Op::ratio) {
      load = {Op::ratio, v.a, v.b, 0};
    } else if ((v.reads & reads::varying) == 0) {
      load = {Op::load_constant, v.op == Op::input ? v.b : slot_[id], 0, 0};
    }
    position_[id] = start_ + emit(load) + 1;
    return position_[id] - 1 - start_;
  }

  constexpr void compute(Id id) {
    if (position_[id] > start_) return;
    const Vertex v = graph_.vertex[id];
    if (v.op == Op::external) return define(id, call_external(v) + ExternalCode::unpack(v.c).index);
    const int a = operand(v.a);
    if (v.op == Op::call && (id == sine_[v.a] || id == cosine_[v.a]) && sine_[v.a] != zero && cosine_[v.a] != zero) {
      const int cosine = emit({Op::ratio, 0, 1, 0});
      define(sine_[v.a], emit({Op::sine_and_cosine, a, cosine, next_anchor()}));
      define(cosine_[v.a], cosine);
      return;
    }
    if (v.op == Op::call && (id == sine_[v.a] || id == cosine_[v.a]))
      return define(id, emit({v.op, a, next_anchor(), v.c}));
    const int b = v.op == Op::negate || (v.op == Op::call && Functions::arities[v.c] == 1) ? 0 : operand(v.b);
    define(id, emit({graph_.is_extremum(v) ? Op::extremum : v.op, a, b, v.op == Op::select ? operand(v.c) : v.c}));
  }

  // From the stores of this phase back to all that they read.
  constexpr void mark_depths() {
    constexpr int unused = 100;
    Instruction* const code = program_.code.item + start_;
    const int length = program_.code.size - start_;
    for (int i = 0; i < length; ++i) code[i].depth = code[i].op == Op::store ? 0 : unused;
    for (int i = length - 1; i >= 0; --i) {
      Instruction& each = code[i];
      const auto reads = [&](int operand, int deeper = 0) {
        code[operand].depth = smaller(code[operand].depth, each.depth + deeper);
      };
      if (each.op == Op::external) {
        for (int k = derivative_count(each.a, ExternalCode::unpack(each.b).order); k > 0; --k)
          each.depth = smaller(each.depth, code[i - each.a - k].depth);
        for (int k = each.a; k > 0; --k) reads(i - k);
      }
      if (each.op == Op::sine_and_cosine) each.depth = smaller(each.depth, code[each.b].depth);
      if (each.op == Op::ratio || each.op == Op::load || each.op == Op::load_constant || each.op == Op::external)
        continue;
      reads(each.a, each.op == Op::call && each.c == function_index<fn::Nudge> ? 1 : 0);
      if (each.op == Op::call ? Functions::arities[each.c] == 2
                              : each.op > Op::negate && each.op < Op::sine_and_cosine && each.op != Op::argument)
        reads(each.b);
      if (each.op == Op::extremum) reads(each.b);
      if (each.op == Op::select || each.op == Op::extremum) reads(each.c);
    }
  }

  constexpr int next_anchor() { return phase_ == Phase::iteration ? program_.anchors++ : 0; }

  // One call gives all derivatives of one order. Returns the place of the first.
  constexpr int call_external(const Vertex& v) {
    const int code = v.c - ExternalCode::unpack(v.c).index;
    for (const Instruction& call : calls_) {
      if (call.a == v.a && call.b == code) return call.c;
    }
    for (Id list = v.a; list != zero; list = graph_.vertex[list].b) operand(graph_.vertex[list].a);
    const int arity = graph_.argument_count(v.a);
    const int first = program_.code.size - start_;
    for (int k = 0; k < derivative_count(arity, ExternalCode::unpack(code).order); ++k) emit({Op::ratio, 0, 1, 0});
    for (Id list = v.a; list != zero; list = graph_.vertex[list].b)
      emit({Op::argument, operand(graph_.vertex[list].a), 0, 0});
    emit({Op::external, arity, code, static_cast<int>(v.reads)});
    calls_.push({Op::external, v.a, code, first});
    ++program_.calls;
    return first;
  }

  constexpr void define(Id id, int result) {
    position_[id] = start_ + result + 1;
    if (last_use_[id] <= static_cast<int>(phase_) + 1) return;
    slot_[id] = phase_ == Phase::run ? program_.constants++ : program_.memory++;
    emit({Op::store, result, slot_[id], 0});
  }

  const Graph& graph_;
  Ids outputs_;
  Program program_;
  Phase phase_ = Phase::run;
  int start_ = 0;
  bool has_slopes_ = false;
  List<Id, Graph::capacity> needed_[Program::phases];  // last first
  int last_use_[Graph::capacity]{};                    // one more than the last phase that reads the vertex
  int position_[Graph::capacity]{};                    // one more than the place in the code of its latest result
  int slot_[Graph::capacity]{};
  List<Instruction, most_records> calls_;  // the arguments, the code and the first result
  Id sine_[Graph::capacity]{};
  Id cosine_[Graph::capacity]{};
};

// A graph, and what is wanted of it.
struct Request {
  Algebra graph;
  Signature signature;
};

constexpr Request expanded(Request request) {
  Expansion expansion(request.graph, request.signature.outputs, request.signature.as_written);
  for (int k = 0; k < request.signature.outputs.size; ++k) {
    request.signature.outputs[k] = expansion.value(request.signature.outputs[k]);
  }
  return request;
}

constexpr Program assemble(const Request& request) { return Assembler(request.graph, request.signature).run(); }

// The program for Source::request(). Each stage is a constant of its own, with its own allowance of evaluation steps.
template <class Source>
struct Compiled {
  static constexpr Request wanted = Source::request();
  static constexpr Request machine = expanded(wanted);
  static constexpr Program program = assemble(machine);
  static_assert(!program.too_large, "discretum: this model has too many operations to compile; split or shrink it");
};

}  // namespace discretum::detail
