// All that a pass backward asks of a layout is the gradient of one number W, which is linear in some given weights or
// is a part of the cost. An aim says which W.
//
// A layout answers with a Pullback. It has
//   (time, values, given, scale, bar, sums)   adds scale * dW/dvalues to `bar`, and scale * dW/dparameters to `sums`;
//   at(time, values), again(given, bar)       the first part alone, for an iteration that keeps its values.
#pragma once

#include <discretum/adjoint/cotangent.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// The weights of the model's own formulas lie as the channels of a stage do. With F the forces, P = dL/dv, and G the
// gradients of the constraints g:
enum class Use : std::uint8_t {
  dynamics,      // a . (F + G' U) + b . P + c . g; or the slopes of equations, and the residuals of implicit ones
  forces,        // only a . F; or the slopes of the velocities
  momenta,       // only b . P; or the residuals
  projection,    // a . G' U + b . P + c . (the slips)
  constraints,   // only c . g
  lift,          // the momenta of a LiftedModel, from the shift
  inverse_mass,  // no gradient, but M^-1 times the given values
  switches,      // the functions of the switches
  weighted,      // the elements of an expression, or the left side less the right of a condition
  squares,       // w (e - d)^2 for its elements e; given are d, then w
  terminal,      // a cost; given are its integrals
  running,       // its integrands
};

struct Aim {
  Use use;
  Wanted wanted;
  Tape tape;
  int numbers;  // that the expression has captured
  const int* external_slots;
  int givens;
  bool per_site;  // W has a term, and its given values, at each site

  [[nodiscard]] constexpr bool reads_expression() const { return use >= Use::weighted; }
  [[nodiscard]] constexpr int slopes() const { return use >= Use::terminal ? givens : 0; }
  [[nodiscard]] constexpr bool yields_value() const { return reads_expression() || wanted.time; }

  [[nodiscard]] constexpr unsigned by() const {
    return reads::position | reads::velocity | (wanted.time ? reads::time : 0) |
           (wanted.variables != 0 ? reads::constants : 0);
  }
};

// What else a Pullback finds, times its scale. Of the model's formulas, the value leaves out the momenta and residuals.
template <class L, int Slopes>
struct Yield {
  L time = L(BaseOf<L>(0));
  L value = time;
  Row<L, Slopes> slopes{};  // by the given values of a cost
};

constexpr int integrals_in(Tape tape) {
  int count = 0;
  for (const Token& token : tape) count += token.syntax == Syntax::integral && token.a == 0 ? token.shape.size() : 0;
  return count;
}

constexpr bool is_comparison(Syntax syntax) {
  return syntax == Syntax::equation || (syntax >= Syntax::less && syntax <= Syntax::greater_equal);
}

using Nothing = NodeFor<boost::hana::int_<0>>;

// The numbers and callables that an expression has captured.
template <Expression E, Real T>
using Captures = Constants<T, number_count<E>, ExternalsOf<E>>;

template <Real T, Expression E>
Captures<E, T> captures_of(const E& expression) {
  Captures<E, T> own{{}, detail::externals_in(expression)};
  detail::copy_captured(detail::numbers_in<T>(expression).item, number_count<E>, own.values.item);
  return own;
}

template <class Flow, Use U, Wanted W, Expression E = Nothing>
struct AimOf {
  using Model = Flow;
  using Expr = E;
  using Externals = typename ReadoutSource<Flow, E>::Externals;

  static constexpr int size = shape_of<E>.size();
  static constexpr Aim aim{
      U,
      W,
      tokens_of<E>,
      number_count<E>,
      external_slots<Externals>.item + ReadoutSource<Flow, E>::own_externals,
      U < Use::inverse_mass    ? stage_channels_of<Flow>
      : U == Use::inverse_mass ? Flow::structure.unknowns
      : U == Use::switches     ? Flow::structure.switches
      : U == Use::weighted     ? size
      : U == Use::squares      ? 2 * size
                               : integrals_in(tokens_of<E>),
      Flow::on_sites&& U != Use::switches&& U < Use::terminal && (U < Use::switches || varies_by_site(tokens_of<E>))};
};

// A layout's context, in which the integrals of a cost are given.
template <class Inner, class Given>
struct CostContext {
  Inner& inner;
  Given given;
  bool takes_integrals;
  Ids integrands{};

  constexpr Id leaf(const Token& token, int element) { return inner.leaf(token, element); }
  constexpr Id partial(Id operand, Id symbol) { return inner.partial(operand, symbol); }
  constexpr int next_external() { return inner.next_external(); }
  constexpr Id coupled(const Token& token, std::span<const Id> all, int i) { return inner.coupled(token, all, i); }

  constexpr Id apply(const Token& token, Id operand) {
    if (!takes_integrals || token.syntax != Syntax::integral || token.a != 0) return inner.apply(token, operand);
    integrands.push(operand);
    return given(integrands.size - 1);
  }
};

// The W of an aim that reads an expression. given(k) is the vertex of given value k.
template <class Context, class Given>
constexpr Id lower_reading(Algebra& graph, Context& inner, const Aim& aim, Given given) {
  CostContext<Context, Given> context{inner, given, aim.use >= Use::terminal};
  const bool has_sides = is_comparison(aim.tape.back().syntax);
  const Scalars values = lower(graph, context, aim.tape.first(aim.tape.size() - (has_sides ? 1 : 0)));
  if (aim.use == Use::terminal) return values[0];
  const int size = aim.use == Use::running ? aim.givens : aim.tape.back().shape.size();
  const int right = has_sides ? aim.tape[aim.tape.size() - 2].shape.size() : 0;
  const int left = values.size - right;
  Id sum = zero;
  for (int i = 0; i < size; ++i) {
    Id element = aim.use == Use::running ? context.integrands[i] : values[left == 1 ? 0 : i];
    if (has_sides) element = graph.add(element, -values[left + (right == 1 ? 0 : i)]);
    if (aim.use == Use::squares) element = graph.power(graph.add(element, -given(i)), {2, 1});
    sum = graph.add(sum, graph.multiply(given(aim.use == Use::squares ? size + i : i), element));
  }
  return sum;
}

// The time need not be known to a callable's derivatives, as long as nothing moves it.
template <class Externals>
constexpr Id without_missing_derivatives(Algebra& graph, Id root) {
  Ids roots{{root}, 1};
  switching::forgo_missing_derivatives(graph, roots, switching::orders_of<Externals>);
  return roots[0];
}

// L is a number, or the stages of a step in lanes.
template <class A, class L>
class Pullback;

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
