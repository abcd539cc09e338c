// Runs a program on any kind of number. Each instruction is inlined, so nothing of the program is left at run time.
#pragma once

#include <boost/hana/at.hpp>
#include <boost/hana/tuple.hpp>
#include <discretum/graph/dual_loop.hpp>
#include <discretum/numeric/anchor.hpp>
#include <discretum/numeric/external_call.hpp>
#include <discretum/numeric/lanes.hpp>

namespace discretum::detail {

// All that is fixed for a run.
template <Real T, int N, class Externals>
struct Constants {
  Row<T, N> values{};
  [[no_unique_address]] Externals externals{};
};

// The same, for an iteration that is one of several.
template <class Fixed, class V>
struct Anchored {
  const decltype(Fixed::values)& values;
  const decltype(Fixed::externals)& externals;
  Anchor<V>* anchors;
};

template <class Fixed>
inline constexpr bool is_anchored = false;
template <class Fixed, class V>
inline constexpr bool is_anchored<Anchored<Fixed, V>> = true;

template <int Target, Op Code, int A, int B, int C, class V, class Slot, class Fixed>
DISCRETUM_KERNEL inline bool execute(V* result, [[maybe_unused]] Slot* memory, [[maybe_unused]] int part,
                                     [[maybe_unused]] const Fixed& constants) {
  DISCRETUM_CONTRACT
  if constexpr (Code == Op::skip) {
    result[Target] = V(0);
  } else if constexpr (Code == Op::load) {
    result[Target] = detail::cell<V>(memory[A], part);
  } else if constexpr (Code == Op::load_constant) {
    result[Target] = V(constants.values.item[A]);
  } else if constexpr (Code == Op::store) {
    detail::cell<V>(memory[B], part) = result[A];
  } else if constexpr (Code == Op::ratio) {
    using R = BaseOf<std::remove_cvref_t<decltype(constants.values.item[0])>>;
    result[Target] = V(R(A) / R(B));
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
    result[Target] = is_less(result[A], result[B]);
  } else if constexpr (Code == Op::select) {
    result[Target] = choose(result[A], result[B], result[C]);
  } else if constexpr (Code == Op::sine_and_cosine && is_anchored<Fixed>) {
    constants.anchors[C](result[A], result[Target], result[B]);
  } else if constexpr (Code == Op::call && is_anchored<Fixed> &&
                       (C == function_index<fn::Sin> || C == function_index<fn::Cos>)) {
    V both[2];
    constants.anchors[B](result[A], both[0], both[1]);
    result[Target] = both[C == function_index<fn::Sin> ? 0 : 1];
  } else if constexpr (Code == Op::sine_and_cosine) {
    sine_and_cosine(result[A], result[Target], result[B]);
  } else if constexpr (Code == Op::shuffle) {
    result[Target] = V::template shuffled<C>(result[A], result[B], Indices<V::count>{});
  } else if constexpr (Code == Op::argument) {
    result[Target] = result[A];
  } else if constexpr (Code == Op::external) {
    constexpr ExternalCode code = ExternalCode::unpack(B);
    constexpr int count = derivative_count(A, code.order);
    const auto& function = boost::hana::at_c<code.slot>(constants.externals);
    constexpr bool varied = is_tangent<V> && (C & (reads::varying - reads::time)) != 0;
    constexpr bool known = code.order + (varied ? 1 : 0) < std::remove_cvref_t<decltype(function)>::orders;
    static_assert(known,
                  "discretum: a derivative of an external function is needed; write external(f, gradient, hessian)");
    // Copies keep the address of `result` from escaping, so that it can live in registers.
    Row<V, A> arguments;
    Row<V, count> values{};
    repeat<A>([&](int i) DISCRETUM_FUSED { arguments[i] = result[Target - A + i]; });
    if constexpr (known) detail::call_external<code.order, A>(function, arguments.item, values.item);
    repeat<count>([&](int k) DISCRETUM_FUSED { result[Target - A - count + k] = values[k]; });
  } else if constexpr (FunctionAt<C>::arity == 1) {
    result[Target] = detail::compute<FunctionAt<C>>(result[A]);
  } else {
    result[Target] = detail::compute<FunctionAt<C>>(result[A], result[B]);
  }
  return true;
}

template <const Program& P, int Start, class V, class Slot, class Fixed, int... I>
DISCRETUM_KERNEL inline void execute_all([[maybe_unused]] Slot* memory, [[maybe_unused]] int part,
                                         [[maybe_unused]] const Fixed& constants,
                                         std::integer_sequence<int, I...> /*places*/) {
  if constexpr (sizeof...(I) > 0) {
    V result[sizeof...(I)];
    [[maybe_unused]] const bool done[] = {
        detail::execute<I, (P.code.item[Start + I].depth > dual_depth<V> ? Op::skip : P.code.item[Start + I].op),
                        P.code.item[Start + I].a, P.code.item[Start + I].b, P.code.item[Start + I].c>(
            result, memory, part, constants)...};
  }
}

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
      detail::execute_all<Code::program, starts[static_cast<int>(Phase::iteration)], V>(
          memory, part, fixed, Indices<length(Phase::iteration)>{});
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
      detail::execute_all<Code::program, start, V>(memory, part, constants_, Indices<length(Which)>{});
    }
  }

  static constexpr Row<int, Program::phases + 1> starts = Code::program.start;

  Constants<T, Code::program.constants, typename Source::Externals> constants_;
};

}  // namespace discretum::detail
