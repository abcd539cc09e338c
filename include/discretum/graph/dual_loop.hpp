// Runs a program on dual numbers, as a loop over its instructions. Only the solver of last resort does that, and each
// operation is a call anyway, so straight-line code would gain nothing and double the time to compile.
#pragma once

#include <discretum/graph/program.hpp>
#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/storage.hpp>

namespace discretum::detail {

// A slot of the memory is a number, or lanes of which one part is worked on.
template <class V, class Slot>
DISCRETUM_KERNEL inline V& cell(Slot& slot, [[maybe_unused]] int part) {
  if constexpr (!std::same_as<Slot, V>) {
    return slot.part[part];
  } else {
    return slot;
  }
}

template <int Length>
struct Listing {
  Row<Instruction, Length> code;
  unsigned functions;  // a bit for each that is called
};

template <const Program& P, int Start, int Length>
inline constexpr Listing<Length> listing_of = [] {
  Listing<Length> listing{};
  for (int i = 0; i < Length; ++i) {
    const Instruction each = listing.code.item[i] = P.code.item[Start + i];
    if (each.op == Op::call) listing.functions |= 1U << each.c;
    if (each.op == Op::sine_and_cosine)
      listing.functions |= 1U << function_index<fn::Sin> | 1U << function_index<fn::Cos>;
  }
  return listing;
}();

template <unsigned Used, Real T>
DISCRETUM_COLD NoisyDual<T> call_on_duals(int function, const NoisyDual<T>& x, const NoisyDual<T>& y) {
  NoisyDual<T> value = x;
  Functions::visit(function, [&]<class Function>(Function /*entry*/) {
    if constexpr ((Used >> function_index<Function>) % 2 == 1 && Function::arity == 1)
      value = detail::apply<Function>(x);
    if constexpr ((Used >> function_index<Function>) % 2 == 1 && Function::arity == 2)
      value = detail::apply<Function>(x, y);
  });
  return value;
}

// Sets result[i] for an instruction that touches no memory.
template <unsigned Used, Real T>
DISCRETUM_COLD void operate_on_duals(Instruction each, int i, NoisyDual<T>* result) {
  switch (each.op) {
    case Op::ratio: result[i] = NoisyDual<T>(BaseOf<T>(each.a) / BaseOf<T>(each.b)); break;
    case Op::add: result[i] = result[each.a] + result[each.b]; break;
    case Op::subtract: result[i] = result[each.a] - result[each.b]; break;
    case Op::multiply: result[i] = result[each.a] * result[each.b]; break;
    case Op::divide: result[i] = result[each.a] / result[each.b]; break;
    case Op::negate: result[i] = -result[each.a]; break;
    case Op::less: result[i] = is_less(result[each.a], result[each.b]); break;
    case Op::extremum:
    case Op::select: result[i] = choose(result[each.a], result[each.b], result[each.c]); break;
    case Op::call: result[i] = detail::call_on_duals<Used>(each.c, result[each.a], result[each.b]); break;
    default:
      result[i] = detail::call_on_duals<Used>(function_index<fn::Sin>, result[each.a], result[each.a]);
      result[each.b] = detail::call_on_duals<Used>(function_index<fn::Cos>, result[each.a], result[each.a]);
  }
}

template <const Program& P, int Start, int Length, class Slot, Real T>
void run_on_duals([[maybe_unused]] Slot* memory, [[maybe_unused]] int part, [[maybe_unused]] const T* constants) {
  if constexpr (Length > 0) {
    Storage<NoisyDual<T>, Length> storage;
    NoisyDual<T>* const result = storage.data();
    for (int i = 0; i < Length; ++i) {
      const Instruction each = listing_of<P, Start, Length>.code[i];
      if (each.op == Op::load) {
        result[i] = detail::cell<NoisyDual<T>>(memory[each.a], part);
      } else if (each.op == Op::load_constant) {
        result[i] = NoisyDual<T>(constants[each.a]);
      } else if (each.op == Op::store) {
        detail::cell<NoisyDual<T>>(memory[each.b], part) = result[each.a];
      } else {
        detail::operate_on_duals<listing_of<P, Start, Length>.functions>(each, i, result);
      }
    }
  }
}

}  // namespace discretum::detail
