// A cost as a user writes it: an expression that is read at the end of a run, plus misfits to data.
#pragma once

#include <discretum/adjoint/aim.hpp>

namespace discretum {
namespace detail {

template <Expression E, class Times, class Data, class Weights>
struct Misfit {
  using Expr = E;
  E expression;
  Times times;
  Data data;
  Weights weights;
  long double factor = 1;
};

template <Expression E, class... Misfits>
struct Cost : Symbolic {
  using Expr = E;
  static constexpr int misfit_count = sizeof...(Misfits);
  static constexpr bool calls_foreign = has_foreign<ExternalsOf<E, typename Misfits::Expr...>>;

  E expression;
  std::tuple<Misfits...> misfits;

  template <Expression Other, class... All>
  static constexpr Cost<Other, All...> made_of(const Other& expression, std::tuple<All...> misfits) {
    return {{}, expression, std::move(misfits)};
  }

  // Zero adds nothing to compile.
  template <Operand Other>
  [[nodiscard]] constexpr Expression auto plus(const Other& other) const {
    if constexpr (std::same_as<Other, adjoint::Nothing>)
      return expression;
    else if constexpr (std::same_as<E, adjoint::Nothing>)
      return detail::as_node(other);
    else
      return expression + other;
  }

  template <Number T>
  [[nodiscard]] constexpr auto times(T factor) const {
    std::tuple<Misfits...> scaled = misfits;
    std::apply([&](Misfits&... each) { ((each.factor *= static_cast<long double>(factor)), ...); }, scaled);
    if constexpr (std::same_as<E, adjoint::Nothing>)
      return made_of(expression, std::move(scaled));
    else
      return made_of(factor * expression, std::move(scaled));
  }
};

template <class T>
inline constexpr bool is_cost = false;

template <Expression E, class... Misfits>
inline constexpr bool is_cost<Cost<E, Misfits...>> = true;

template <class T>
concept CostType = is_cost<T>;

template <CostType C>
struct Objective {
  C cost;
};

template <class T>
inline constexpr bool is_objective = false;

template <CostType C>
inline constexpr bool is_objective<Objective<C>> = true;

template <class Given>
concept DataRange = depth_of<std::remove_cvref_t<Given>> > 0;

inline namespace DISCRETUM_TARGET {
namespace adjoint {

constexpr Diagnosis check_cost(Tape tape, bool is_adaptive) {
  struct Part {
    bool has_integral;
    bool has_symbol;
    bool jumps;
  };
  const Shape shape = tape.back().shape;
  if (shape.sort == Sort::invalid) return {Fault::reported};
  if (shape.sort >= Sort::equation) return {Fault::not_readable};
  List<Part, most_scalars> stack;
  for (const Token& token : tape) {
    Part own{false,
             token.syntax == Syntax::unknown || token.syntax == Syntax::parameter || token.syntax == Syntax::energy,
             false};
    for (int i = 0; i < token.arity; ++i) {
      const Part part = stack[--stack.size];
      own = {own.has_integral || part.has_integral, own.has_symbol || part.has_symbol, own.jumps || part.jumps};
    }
    const bool is_operator = (token.syntax >= Syntax::derivative && token.syntax <= Syntax::running_sum) ||
                             (token.syntax >= Syntax::partial && token.syntax <= Syntax::running_spin);
    if (is_operator && own.has_integral) return {Fault::inner_integral};
    if (token.syntax == Syntax::integral && own.jumps && is_adaptive) return {Fault::jump_in_integrand};
    const bool is_sign = token.syntax == Syntax::function && token.a == function_index<fn::Sign>;
    stack.push({own.has_integral || token.syntax == Syntax::integral, own.has_symbol,
                own.jumps || (own.has_symbol && (is_comparison(token.syntax) || is_sign))});
  }
  return {shape.size() > 1 || varies_by_site(tape) ? Fault::vector_cost : Fault::none};
}

}  // namespace adjoint
}  // namespace DISCRETUM_TARGET
}  // namespace detail

// The sum over k of weights[k] (e at times[k], less data[k])^2. Each datum has the shape of e. The weights are one
// number, or have for each time a number or that shape.
template <detail::Expression E, detail::NumberRange Times, detail::DataRange Data, class Weights = int>
  requires(detail::depth_of<std::remove_cvref_t<Weights>> >= 0)
constexpr detail::CostType auto misfit(const E& e, Times&& times, Data&& data, Weights&& weights = 1) {
  static_assert(detail::shape_of<E>.sort < detail::Sort::equation || detail::shape_of<E>.sort == detail::Sort::invalid,
                "discretum: give misfit an expression to compare with the data; write it without ==");
  using Own = detail::Misfit<E, detail::Held<Times>, detail::Held<Data>, detail::Held<Weights>>;
  return detail::Cost<detail::adjoint::Nothing, Own>{
      {}, {}, {Own{e, std::forward<Times>(times), std::forward<Data>(data), std::forward<Weights>(weights)}}};
}

template <detail::CostType A, detail::CostType B>
constexpr detail::CostType auto operator+(const A& a, const B& b) {
  return A::made_of(a.plus(b.expression), std::tuple_cat(a.misfits, b.misfits));
}

template <detail::CostType A, detail::Operand B>
constexpr detail::CostType auto operator+(const A& a, const B& b) {
  return A::made_of(a.plus(b), a.misfits);
}

template <detail::Operand A, detail::CostType B>
constexpr detail::CostType auto operator+(const A& a, const B& b) {
  return b + a;
}

template <detail::CostType A, detail::Operand B>
constexpr detail::CostType auto operator-(const A& a, const B& b) {
  return a + -detail::as_node(b);
}

template <detail::Number A, detail::CostType B>
constexpr detail::CostType auto operator*(const A& factor, const B& cost) {
  return cost.times(factor);
}

template <detail::CostType A, detail::Number B>
constexpr detail::CostType auto operator*(const A& cost, const B& factor) {
  return cost.times(factor);
}

template <detail::CostType A, detail::Number B>
constexpr detail::CostType auto operator/(const A& cost, const B& divisor) {
  return cost.times(1 / static_cast<detail::RealFor<B>>(divisor));
}

// What `gradient` differentiates and `minimise` lowers. It is read at the end of the run, but for its integrals and
// misfits.
template <detail::CostType C>
constexpr detail::Objective<C> of(const C& cost) {
  return {cost};
}

template <detail::Operand E>
constexpr detail::Objective<detail::Cost<detail::NodeFor<E>>> of(const E& cost) {
  return {{{}, detail::as_node(cost), {}}};
}

}  // namespace discretum
