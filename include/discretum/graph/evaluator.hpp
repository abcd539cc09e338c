// Runs the phases of a program on any kind of number, with the constants of one run.
#pragma once

#include <discretum/graph/straight_line.hpp>

namespace discretum::detail {

// All that is fixed for a run.
template <Real T, int N, class Externals>
struct Constants {
  Row<T, N> values{};
  Externals externals{};
};

// The program of Source, which has request() and the type Externals, with the constants of one run.
template <class Source, Real T>
class Evaluator {
  using Code = Compiled<Source>;

 public:
  static constexpr int given_constants = Code::program.given_constants;
  static constexpr int first_output = Code::program.first_output;
  static constexpr int memory_size = Code::program.memory;
  // What the iterations on one pack leave for the next.
  template <class V>
  using Anchors = std::conditional_t<CanAnchor<V>, Row<Anchor<V>, Code::program.anchors>, bool>;

  template <int N>
  explicit Evaluator(const Constants<T, N, typename Source::Externals>& given) : constants_{{}, given.externals} {
    for (int i = 0; i < given_constants; ++i) constants_.values[i] = given.values[i];
    run_phase<Phase::run, T>(constants_.values.item, 0);
  }

  // All phases, on one number for each slot.
  template <class V>
  DISCRETUM_KERNEL void run(Row<V, memory_size>& memory) const {
    run_phase<Phase::step, V>(memory.item, 0);
    run_phase<Phase::iteration, V>(memory.item, 0);
    run_phase<Phase::late, V>(memory.item, 0);
  }

  template <Phase Which, class V>
  DISCRETUM_KERNEL void run(Row<V, memory_size>& memory) const {
    run_phase<Which, V>(memory.item, 0);
  }

  // One phase, on all stages.
  template <Phase Which, class V, int S>
  DISCRETUM_KERNEL void run(Row<Lanes<V, S>, memory_size>& memory) const {
    each_part<Which, V, S>([&](int part) DISCRETUM_FUSED { run_phase<Which, V>(memory.item, part); });
  }

  // The iteration, with the anchors that those before it have left.
  template <class V, int S>
  DISCRETUM_KERNEL void iterate(Row<Lanes<V, S>, memory_size>& memory, Anchors<V>* anchors) const {
    each_part<Phase::iteration, V, S>([&](int part)
                                          DISCRETUM_FUSED { iterate_part<V>(memory.item, part, anchors[part]); });
  }

  // What follows that iteration, once the late inputs are set.
  template <class V, int S>
  DISCRETUM_KERNEL void finish(Row<Lanes<V, S>, memory_size>& memory, Anchors<V>* /*anchors*/) const {
    run<Phase::late>(memory);
  }

  template <class V, class Slot>
  DISCRETUM_KERNEL void iterate_part(Slot* memory, int part, [[maybe_unused]] Anchors<V>& anchors) const {
    if constexpr (CanAnchor<V> && Code::program.anchors > 0) {
      const Anchored<decltype(constants_), V> fixed{constants_.values, constants_.externals, anchors.item};
      StraightLine<Code::program, starts[static_cast<int>(Phase::iteration)], length(Phase::iteration), V>::run(
          memory, part, fixed);
    } else {
      run_phase<Phase::iteration, V>(memory, part);
    }
  }

  // The first Count outputs, for the time and the inputs that follow it.
  template <int Count, class V, int N>
  DISCRETUM_KERNEL Row<V, Count> outputs(const std::type_identity_t<V>& time, const Row<V, N>& inputs) const {
    constexpr int given = smaller(N, first_output - 1);
    Row<V, memory_size> memory;
    memory[0] = time;
    repeat<given, (given <= 48)>([&](int k) DISCRETUM_FUSED { memory[1 + k] = inputs[k]; });
    run(memory);
    Row<V, Count> values;
    repeat<Count, (Count <= 48)>([&](int k) DISCRETUM_FUSED { values[k] = memory[first_output + k]; });
    return values;
  }

  // In instructions.
  static constexpr int length(Phase phase) {
    return starts[static_cast<int>(phase) + 1] - starts[static_cast<int>(phase)];
  }

 private:
  // A long program is compiled once and looped over the parts.
  template <Phase Which, class V, int S, class Body>
  DISCRETUM_KERNEL static void each_part(Body body) {
    constexpr int parts = Lanes<V, S>::parts;
    repeat<parts, (parts == 1 || (Lanes<V, S>::in_registers && parts * length(Which) <= 200))>(body);
  }

  template <Phase Which, class V, class Slot>
  DISCRETUM_KERNEL void run_phase(Slot* memory, int part) const {
    constexpr int start = starts[static_cast<int>(Which)];
    if constexpr (std::same_as<V, NoisyDual<T>> && Code::program.calls == 0) {
      detail::run_on_duals<Code::program, start, length(Which)>(memory, part, constants_.values.item);
    } else {
      StraightLine<Code::program, start, length(Which), V>::run(memory, part, constants_);
    }
  }

  static constexpr Row<int, Program::phases + 1> starts = Code::program.start;

  Constants<T, Code::program.constants, typename Source::Externals> constants_;
};

}  // namespace discretum::detail
