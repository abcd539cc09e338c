// What is known of a large expression without reading its tape, which a compiler would not have the patience for.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/expression/tape.hpp>
#include <string_view>

namespace discretum::detail {

struct Summary {
  static constexpr int most_symbols = 1024;

  // The first token, and then each other symbol where it first stands. Bit d of `b` says that it is read d times
  // derived.
  List<Token, most_symbols + 1> symbols;
  int scalars = 0;        // that all tokens have together
  bool is_plain = true;   // a symbol or a part of one, perhaps derived
  bool expands = false;   // it has D of something else
  bool switches = false;  // it may have one
  int integrals = 0;

  // The operands come last, after any callee.
  static constexpr Summary of(const Token& token, std::initializer_list<const Summary*> children) {
    Summary summary;
    for (const Summary* const* child = children.end() - token.arity; child != children.end(); ++child)
      summary.add(**child);
    summary.add(token);
    return summary;
  }

 private:
  constexpr void add_symbol(const Token& token) {
    const bool is_symbol = token.syntax == Syntax::unknown || token.syntax == Syntax::parameter;
    int known = 0;
    while (known < symbols.size && !is_same(symbols.item[known], token)) ++known;
    if (known < symbols.size)
      symbols.item[known].b |= token.b;
    else if ((is_symbol || known == 0) && known <= most_symbols)
      symbols.push(token);
  }

  constexpr void add(const Summary& operand) {
    for (const Token& token : operand.symbols) add_symbol(token);
    scalars = Totals::of({scalars, operand.scalars});
    is_plain = is_plain && operand.is_plain;
    expands = expands || operand.expands;
    switches = switches || operand.switches;
    integrals += operand.integrals;
  }

  // After its operands.
  constexpr void add(const Token& token) {
    const Syntax what = token.syntax;
    if (token.arity == 0) add_symbol({what, token.a, 1, 0, token.shape, token.name});
    for (int i = 0; (what == Syntax::derivative || what == Syntax::spin) && i < symbols.size; ++i)
      symbols[i].b = 2 * symbols[i].b | (is_plain && what != Syntax::spin ? 0 : symbols[i].b);
    scalars = Totals::of({scalars, token.shape.size()});
    expands = expands || (what == Syntax::derivative && !is_plain);
    is_plain = is_plain && (token.arity == 0 || what == Syntax::index || what == Syntax::derivative);
    switches =
        switches || token.shape.sort == Sort::condition || what == Syntax::min || what == Syntax::max ||
        (what == Syntax::defined && token.a >= 2) ||
        (what == Syntax::function && (token.a == function_index<fn::Abs> || token.a == function_index<fn::Sign>));
    integrals = smaller(integrals + (what == Syntax::integral ? 1 : 0), 2);
  }

  static constexpr bool is_same(const Token& x, const Token& y) {
    return x.syntax == y.syntax && x.a == y.a && x.shape.same_extents(y.shape) &&
           x.shape.is_complex == y.shape.is_complex && std::string_view(x.name) == y.name;
  }
};

// Of what a terminal holds, which adds nothing to its token.
template <class E>
inline constexpr Summary summary_of{};

template <Kind K, class... Children>
inline constexpr Summary summary_of<Node<K, Elements<Children...>>> =
    Summary::of(Node<K, Elements<Children...>>::Parts::token, {&summary_of<Children>...});

}  // namespace discretum::detail
