// Elementary functions, choices and vector functions of expressions.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/expression/node.hpp>
#include <numeric>

namespace discretum {

namespace detail {

template <class Entry>
using Elementary = Operation<Syntax::function, function_index<Entry>>;

template <int P, int Q>
struct Exponent {
  static_assert(Q != 0, "discretum: pow<p, q> is the exponent p / q; give a q that is not zero");
  static constexpr int divisor = Q == 0 ? 1 : (Q < 0 ? -1 : 1) * std::gcd(P, Q);
  using type = Operation<Syntax::power, P / divisor, Q == 0 ? 1 : Q / divisor>;
};

}  // namespace detail

#define DISCRETUM_UNARY(name, ...)                                  \
  template <detail::Expression E>                                   \
  constexpr detail::Call<detail::__VA_ARGS__, E> name(const E& e) { \
    return detail::make_call<detail::__VA_ARGS__>(e);               \
  }

#define DISCRETUM_BINARY(name, ...)                                                \
  template <class A, class B>                                                      \
    requires detail::Operands<A, B>                                                \
  constexpr detail::Call<detail::__VA_ARGS__, A, B> name(const A& a, const B& b) { \
    return detail::make_call<detail::__VA_ARGS__>(a, b);                           \
  }

// Argument-dependent lookup may bring in std::min and std::max, which match two operands of one type as well.
#define DISCRETUM_EXTREMUM(name)                                                                                  \
  DISCRETUM_BINARY(name, Operation<detail::Syntax::name>)                                                         \
  template <detail::Kind K, class Tuple>                                                                          \
  constexpr detail::Call<detail::Operation<detail::Syntax::name>, detail::Node<K, Tuple>, detail::Node<K, Tuple>> \
  name(const detail::Node<K, Tuple>& a, const detail::Node<K, Tuple>& b) {                                        \
    return detail::make_call<detail::Operation<detail::Syntax::name>>(a, b);                                      \
  }

DISCRETUM_UNARY(sin, Elementary<detail::fn::Sin>)
DISCRETUM_UNARY(cos, Elementary<detail::fn::Cos>)
DISCRETUM_UNARY(tan, Elementary<detail::fn::Tan>)
DISCRETUM_UNARY(asin, Elementary<detail::fn::Asin>)
DISCRETUM_UNARY(acos, Elementary<detail::fn::Acos>)
DISCRETUM_UNARY(atan, Elementary<detail::fn::Atan>)
DISCRETUM_UNARY(sinh, Elementary<detail::fn::Sinh>)
DISCRETUM_UNARY(cosh, Elementary<detail::fn::Cosh>)
DISCRETUM_UNARY(tanh, Elementary<detail::fn::Tanh>)
DISCRETUM_UNARY(exp, Elementary<detail::fn::Exp>)
DISCRETUM_UNARY(log, Elementary<detail::fn::Log>)
DISCRETUM_UNARY(sqrt, Elementary<detail::fn::Sqrt>)
DISCRETUM_UNARY(cbrt, Elementary<detail::fn::Cbrt>)
DISCRETUM_UNARY(abs, Elementary<detail::fn::Abs>)
DISCRETUM_UNARY(sign, Elementary<detail::fn::Sign>)
DISCRETUM_UNARY(square, Operation<detail::Syntax::power, 2, 1>)
DISCRETUM_UNARY(norm, Operation<detail::Syntax::norm>)
DISCRETUM_BINARY(atan2, Elementary<detail::fn::Atan2>)
DISCRETUM_BINARY(pow, Elementary<detail::fn::Pow>)
DISCRETUM_BINARY(dot, Operation<detail::Syntax::dot>)
DISCRETUM_BINARY(cross, Operation<detail::Syntax::cross>)
DISCRETUM_BINARY(matmul, Operation<detail::Syntax::matmul>)
DISCRETUM_UNARY(transpose, Operation<detail::Syntax::transpose>)
DISCRETUM_EXTREMUM(min)
DISCRETUM_EXTREMUM(max)

#undef DISCRETUM_UNARY
#undef DISCRETUM_BINARY
#undef DISCRETUM_EXTREMUM

// So that square(l) reads the same whether l is a parameter or a double.
template <detail::Number T>
constexpr detail::RealFor<T> square(const T& number) {
  return static_cast<detail::RealFor<T>>(number) * static_cast<detail::RealFor<T>>(number);
}

// The power P / Q. With an odd Q it is the real root, so pow<1, 3>(-8) is -2.
template <int P, int Q = 1, detail::Operand E>
constexpr detail::Call<typename detail::Exponent<P, Q>::type, E> pow(const E& e) {
  return detail::make_call<typename detail::Exponent<P, Q>::type>(e);
}

// The branch not taken affects neither the value nor its derivatives.
template <detail::Operand Condition, detail::Operand Yes, detail::Operand No>
constexpr detail::Composite<detail::Kind::if_else, Condition, Yes, No> where(const Condition& condition, const Yes& yes,
                                                                             const No& no) {
  return detail::make_node<detail::Kind::if_else>(condition, yes, no);
}

// A vector of scalars, or a matrix of rows.
template <detail::Operand First, class... Rest>
  requires detail::OperandList<Rest...>
constexpr detail::Call<detail::Operation<detail::Syntax::vec>, First, Rest...> vec(const First& first,
                                                                                   const Rest&... rest) {
  return detail::make_call<detail::Operation<detail::Syntax::vec>>(first, rest...);
}

}  // namespace discretum
