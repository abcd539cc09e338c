// The instructions of a program as inlined code. All instructions of one kind share a function, since the compiler pays
// for each function that it makes.
#pragma once

#include <boost/hana/at.hpp>
#include <boost/hana/tuple.hpp>
#include <discretum/graph/corners.hpp>
#include <discretum/graph/dual_loop.hpp>
#include <discretum/numeric/anchor.hpp>
#include <discretum/numeric/external_call.hpp>
#include <discretum/numeric/lanes.hpp>

namespace discretum::detail {

// The constants of a run, for an iteration that is one of several.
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

// An instruction, split into its kind and the places on which it works.
struct PlacedInstruction {
  Op op;
  int a;  // what is left of these three belongs to the kind
  int b;
  int c;
  int x;  // results
  int y;
  int slot;  // of the memory, the constants or the anchors; or how far back a third operand lies

  // For result `at`, on numbers with so many orders of derivative.
  static constexpr PlacedInstruction of(Instruction each, int at, int depth) {
    if (each.depth > depth) return {Op::ratio, 0, 1, 0, 0, 0, 0};
    switch (each.op) {
      case Op::ratio:
      case Op::external: return {each.op, each.a, each.b, each.c, 0, 0, 0};
      case Op::load:
      case Op::load_constant: return {each.op, 0, 0, 0, 0, 0, each.a};
      case Op::store: return {each.op, 0, 0, 0, each.a, 0, each.b};
      case Op::extremum:
      case Op::select: return {each.op, 0, 0, 0, each.a, each.b, at - each.c};
      case Op::sine_and_cosine: return {each.op, 0, 0, 0, each.a, each.b, each.c};
      default:
        if (each.op == Op::call && Functions::arities[each.c] == 1) return {each.op, 0, 0, each.c, each.a, 0, each.b};
        return {each.op, 0, 0, each.op == Op::call || each.op == Op::shuffle ? each.c : 0, each.a, each.b, 0};
    }
  }
};

// g++ fuses a product with both sums that read it, as for the force on the two ends of a pair. clang must be told.
struct SharedProducts {
#ifdef __clang__
  template <class V>
  static constexpr bool are_spelt_out = Batch<V> || std::floating_point<V>;
#else
  template <class V>
  static constexpr bool are_spelt_out = false;
#endif

  // Such a sum gets the factors as x and y, and in `a` which of its operands they were.
  template <int Length>
  static constexpr void spell_out(Row<PlacedInstruction, Length>& code) {
    Row<int, Length> sums{};
    for (const PlacedInstruction& each : code.item) {
      const int count = each.op == Op::add || each.op == Op::subtract ? 1 : -Length;
      sums.item[each.x] += count;
      sums.item[each.y] += count;
    }
    const auto is_shared = [&](int i) { return code.item[i].op == Op::multiply && sums.item[i] > 1; };
    for (int i = 0; i < Length; ++i) {
      const auto [op, a, b, c, x, y, slot] = code.item[i];
      if ((op != Op::add && op != Op::subtract) || !(is_shared(x) || is_shared(y))) continue;
      const PlacedInstruction& product = code.item[is_shared(y) ? y : x];
      code.item[i] = {op, is_shared(y) ? 2 : 1, 0, 0, product.x, product.y, i - (is_shared(y) ? x : y)};
    }
  }

  template <Op Code, int Operand, class V>
  DISCRETUM_KERNEL static V sum(const V& x, const V& y, const V& other) {
    if constexpr (Code == Op::add) return bare(x) * bare(y) + bare(other);
    return Operand == 1 ? bare(x) * bare(y) - bare(other) : bare(other) - bare(x) * bare(y);
  }
};

template <const Program& P, int Start, int Length, int Depth, bool SpellsOut>
struct PlacedCode {
  static constexpr Row<PlacedInstruction, Length> code = [] {
    Row<PlacedInstruction, Length> placed{};
    for (int i = 0; i < Length; ++i) placed.item[i] = PlacedInstruction::of(P.code.item[Start + i], i, Depth);
    if constexpr (SpellsOut && Length > 0) SharedProducts::spell_out(placed);
    return placed;
  }();
};

// It makes a call an element of a list, and leaves the optimiser no store to remove.
struct Done {};

template <Op Code, int A, int B, int C, class V, class Slot, class Fixed>
DISCRETUM_KERNEL inline Done execute([[maybe_unused]] V* to, [[maybe_unused]] V& x, [[maybe_unused]] V& y,
                                     [[maybe_unused]] int slot, [[maybe_unused]] Slot* memory,
                                     [[maybe_unused]] int part, [[maybe_unused]] const Fixed& constants) {
  DISCRETUM_CONTRACT
  if constexpr (Code == Op::multiply) {
    *to = bare(x) * bare(y);
  } else if constexpr ((Code == Op::add || Code == Op::subtract) && A != 0) {
    *to = SharedProducts::sum<Code, A>(x, y, to[-slot]);
  } else if constexpr (Code == Op::add) {
    *to = bare(x) + bare(y);
  } else if constexpr (Code == Op::subtract) {
    *to = bare(x) - bare(y);
  } else if constexpr (Code == Op::divide) {
    *to = bare(x) / bare(y);
  } else if constexpr (Code == Op::negate) {
    *to = -bare(x);
  } else if constexpr (Code == Op::load) {
    *to = detail::cell<V>(memory[slot], part);
  } else if constexpr (Code == Op::load_constant) {
    *to = V(constants.values.item[slot]);
  } else if constexpr (Code == Op::store) {
    detail::cell<V>(memory[slot], part) = x;
  } else if constexpr (Code == Op::ratio) {
    using R = BaseOf<std::remove_cvref_t<decltype(constants.values.item[0])>>;
    *to = V(R(A) / R(B));
  } else if constexpr (Code == Op::less) {
    *to = is_less(x, y);
  } else if constexpr (Code == Op::select) {
    *to = choose(x, y, to[-slot]);
  } else if constexpr (Code == Op::extremum) {
    *to = detail::choose_extremum(x, y, to[-slot]);
  } else if constexpr (Code == Op::sine_and_cosine && is_anchored<Fixed>) {
    constants.anchors[slot](x, *to, y);
  } else if constexpr (Code == Op::call && is_anchored<Fixed> &&
                       (C == function_index<fn::Sin> || C == function_index<fn::Cos>)) {
    V both[2];
    constants.anchors[slot](x, both[0], both[1]);
    *to = both[C == function_index<fn::Sin> ? 0 : 1];
  } else if constexpr (Code == Op::sine_and_cosine) {
    sine_and_cosine(x, *to, y);
  } else if constexpr (Code == Op::shuffle) {
    *to = V::template shuffled<C>(x, y, Indices<V::count>{});
  } else if constexpr (Code == Op::argument) {
    *to = x;
  } else if constexpr (Code == Op::external) {
    constexpr ExternalCode code = ExternalCode::unpack(B);
    constexpr int count = derivative_count(A, code.order);
    const auto& function = boost::hana::at_c<code.slot>(constants.externals);
    constexpr bool varied = is_tangent<V> && (C & (reads::varying - reads::time)) != 0;
    constexpr bool known = code.order + (varied ? 1 : 0) < std::remove_cvref_t<decltype(function)>::orders;
    static_assert(known,
                  "discretum: a derivative of an external function is needed; write external(f, gradient, hessian)");
    // Copies keep the address of the results from escaping, so that they can live in registers.
    Row<V, A> arguments;
    Row<V, count> values{};
    repeat<A>([&](int i) DISCRETUM_FUSED { arguments[i] = to[i - A]; });
    if constexpr (known) detail::call_external<code.order, A>(function, arguments.item, values.item);
    repeat<count>([&](int k) DISCRETUM_FUSED { to[k - A - count] = values[k]; });
  } else if constexpr (FunctionAt<C>::arity == 1) {
    *to = detail::compute<FunctionAt<C>>(x);
  } else {
    *to = detail::compute<FunctionAt<C>>(x, y);
  }
  return {};
}

template <class Placed, class V, class Slot, class Fixed, int... I>
DISCRETUM_KERNEL inline void execute_all([[maybe_unused]] Slot* memory, [[maybe_unused]] int part,
                                         [[maybe_unused]] const Fixed& constants,
                                         std::integer_sequence<int, I...> /*places*/) {
  if constexpr (sizeof...(I) > 0) {
    V result[sizeof...(I)];
    [[maybe_unused]] const Done done[] = {detail::execute<Placed::code.item[I].op, Placed::code.item[I].a,
                                                          Placed::code.item[I].b, Placed::code.item[I].c>(
        &result[I], result[Index<Placed::code.item[I].x>::value], result[Index<Placed::code.item[I].y>::value],
        Index<Placed::code.item[I].slot>::value, memory, part, constants)...};
  }
}

// Runs so many instructions on numbers of the type V. The compiler optimises inlined code again in each caller, so a
// long program is called.
template <const Program& P, int Start, int Length, class V>
class StraightLine {
 public:
  template <class Slot, class Fixed>
  DISCRETUM_KERNEL static void run(Slot* memory, int part, const Fixed& constants) {
    if constexpr (Length > (std::same_as<Slot, V> ? most_inlined : most_inlined_on_stages))
      call(memory, part, constants);
    else
      detail::execute_all<Placed, V>(memory, part, constants, Indices<Length>{});
  }

 private:
  using Placed = PlacedCode<P, Start, Length, dual_depth<V>, SharedProducts::are_spelt_out<V>>;

  // The stages of a longer program lie in memory anyway. Other callers would have to copy their values there.
  static constexpr int most_inlined_on_stages = 200;
  static constexpr int most_inlined = 1200;

  template <class Slot, class Fixed>
  [[gnu::noinline]] DISCRETUM_DEVICE static void call(Slot* __restrict memory, int part, const Fixed& constants) {
    detail::execute_all<Placed, V>(memory, part, constants, Indices<Length>{});
  }
};

}  // namespace discretum::detail
