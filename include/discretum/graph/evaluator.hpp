// Runs a program on any kind of number. Each instruction is inlined, so nothing of the program is left at run time.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/repeat.hpp>
#include <discretum/graph/program.hpp>
#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/lanes.hpp>
#include <discretum/numeric/operations.hpp>

namespace discretum::detail {

// A slot of the memory is a number, or lanes of which one part is worked on.
template <class Slot>
DISCRETUM_INLINE auto& cell(Slot& slot, [[maybe_unused]] int part) {
  if constexpr (requires { slot.part; }) {
    return slot.part[part];
  } else {
    return slot;
  }
}

template <int Target, Op Code, int A, int B, int C, class V, class Slot, Real T>
DISCRETUM_INLINE bool execute(V* result, [[maybe_unused]] Slot* memory, [[maybe_unused]] int part,
                              [[maybe_unused]] const T* constants) {
  DISCRETUM_CONTRACT
  if constexpr (Code == Op::load) {
    result[Target] = detail::cell(memory[A], part);
  } else if constexpr (Code == Op::load_constant) {
    result[Target] = V(constants[A]);
  } else if constexpr (Code == Op::store) {
    detail::cell(memory[B], part) = result[A];
  } else if constexpr (Code == Op::ratio) {
    result[Target] = V(T(A) / T(B));
  } else if constexpr (Code == Op::add) {
    result[Target] = bare(result[A]) + bare(result[B]);
  } else if constexpr (Code == Op::subtract) {
    result[Target] = bare(result[A]) - bare(result[B]);
  } else if constexpr (Code == Op::multiply) {
    result[Target] = bare(result[A]) * bare(result[B]);
  } else if constexpr (Code == Op::divide) {
    result[Target] = bare(result[A]) / bare(result[B]);
  } else if constexpr (Code == Op::negate) {
    result[Target] = -bare(result[A]);
  } else if constexpr (Code == Op::less) {
    result[Target] = detail::is_less(result[A], result[B]);
  } else if constexpr (Code == Op::select) {
    result[Target] = detail::choose(result[A], result[B], result[C]);
  } else if constexpr (Code == Op::sine_and_cosine) {
    detail::sine_and_cosine(result[A], result[Target], result[B]);
  } else if constexpr (FunctionAt<C>::arity == 1) {
    result[Target] = detail::compute<FunctionAt<C>>(result[A]);
  } else {
    result[Target] = detail::compute<FunctionAt<C>>(result[A], result[B]);
  }
  return true;
}

template <const Program& P, int Start, class V, class Slot, Real T, int... I>
DISCRETUM_INLINE void execute_all([[maybe_unused]] Slot* memory, [[maybe_unused]] int part,
                                  [[maybe_unused]] const T* constants, std::integer_sequence<int, I...> /*places*/) {
  if constexpr (sizeof...(I) > 0) {
    V result[sizeof...(I)];
    [[maybe_unused]] const bool done[] = {
        detail::execute<I, P.code.item[Start + I].op, P.code.item[Start + I].a, P.code.item[Start + I].b,
                        P.code.item[Start + I].c>(result, memory, part, constants)...};
  }
}

// The program of Source with the constants of one run.
template <class Source, Real T>
class Evaluator {
  using Code = Compiled<Source>;

 public:
  static constexpr int given_constants = Code::program.given_constants;
  static constexpr int first_output = Code::program.first_output;
  static constexpr int memory_size = Code::program.memory;

  explicit Evaluator(const T* given) {
    for (int i = 0; i < given_constants; ++i) constants_[i] = given[i];
    run_phase<Phase::run, T>(constants_.item, 0);
  }

  // All phases, on one number for each slot.
  template <class V>
  DISCRETUM_FUSED void run(Row<V, memory_size>& memory) const {
    run_phase<Phase::step, V>(memory.item, 0);
    run_phase<Phase::sweep, V>(memory.item, 0);
    run_phase<Phase::late, V>(memory.item, 0);
  }

  // One phase, on all stages. A long program is compiled once and looped over the parts.
  template <Phase Which, class V, int S>
  DISCRETUM_FUSED void run(Row<Lanes<V, S>, memory_size>& memory) const {
    constexpr int parts = Lanes<V, S>::parts;
    repeat<parts, (parts == 1 || (Lanes<V, S>::in_registers && parts * length(Which) <= 200))>(
        [&](int part) DISCRETUM_FUSED { run_phase<Which, V>(memory.item, part); });
  }

 private:
  static constexpr int length(Phase phase) {
    return starts[static_cast<int>(phase) + 1] - starts[static_cast<int>(phase)];
  }

  template <Phase Which, class V, class Slot>
  DISCRETUM_FUSED void run_phase(Slot* memory, int part) const {
    detail::execute_all<Code::program, starts[static_cast<int>(Which)], V>(memory, part, constants_.item,
                                                                           Indices<length(Which)>{});
  }

  static constexpr Row<int, Program::phases + 1> starts = Code::program.start;

  Row<T, Code::program.constants> constants_{};
};

}  // namespace discretum::detail
