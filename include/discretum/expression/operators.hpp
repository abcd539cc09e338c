// Arithmetic, comparisons and equations.
#pragma once

#include <boost/hana/integral_constant.hpp>
#include <discretum/expression/node.hpp>

namespace discretum {

// Taking a Node by value makes these more specialised than Hana's operators, which also match `i * m[i]`.
#define DISCRETUM_OPERATOR(symbol, which)                                                      \
  template <detail::Kind K, class Tuple, detail::Operand B>                                    \
  constexpr detail::Composite<detail::Kind::which, detail::Node<K, Tuple>, B> operator symbol( \
      detail::Node<K, Tuple> a, B b) {                                                         \
    return detail::make_node<detail::Kind::which>(a, b);                                       \
  }                                                                                            \
  template <detail::Operand A, detail::Kind K, class Tuple>                                    \
    requires(!detail::Expression<A>)                                                           \
  constexpr detail::Composite<detail::Kind::which, A, detail::Node<K, Tuple>> operator symbol( \
      A a, detail::Node<K, Tuple> b) {                                                         \
    return detail::make_node<detail::Kind::which>(a, b);                                       \
  }

DISCRETUM_OPERATOR(+, plus)
DISCRETUM_OPERATOR(-, minus)
DISCRETUM_OPERATOR(*, multiplies)
DISCRETUM_OPERATOR(/, divides)
DISCRETUM_OPERATOR(<, less)
DISCRETUM_OPERATOR(<=, less_equal)
DISCRETUM_OPERATOR(>, greater)
DISCRETUM_OPERATOR(>=, greater_equal)
DISCRETUM_OPERATOR(&&, logical_and)
DISCRETUM_OPERATOR(||, logical_or)

#undef DISCRETUM_OPERATOR

template <detail::Expression E>
constexpr detail::Composite<detail::Kind::negate, E> operator-(const E& e) {
  return detail::make_node<detail::Kind::negate>(e);
}

template <detail::Expression E>
constexpr E operator+(const E& e) {
  return e;
}

template <detail::Expression E>
constexpr detail::Composite<detail::Kind::logical_not, E> operator!(const E& e) {
  return detail::make_node<detail::Kind::logical_not>(e);
}

// One symmetric overload, since C++20 also tries == with its operands exchanged.
template <class A, class B>
  requires detail::Operands<A, B>
constexpr detail::Composite<detail::Kind::equal_to, A, B> operator==(const A& a, const B& b) {
  return detail::make_node<detail::Kind::equal_to>(a, b);
}

template <detail::Kind K, class Tuple, class T, T Value>
constexpr detail::Composite<detail::Kind::equal_to, detail::Node<K, Tuple>, boost::hana::integral_constant<T, Value>>
operator==(detail::Node<K, Tuple> a, boost::hana::integral_constant<T, Value> b) {
  return detail::make_node<detail::Kind::equal_to>(a, b);
}

namespace detail {

template <class R>
concept PlainContainer = std::ranges::range<const R> && !Operand<R>;

template <class Container>
constexpr Terminal<Mistake> refuse_container() {
  static_assert(
      never<Container>,
      "discretum: an expression holds no container but a std::array; write a field_param or a param here, and "
      "give it the values in the call. Only ending and throughout compare with one, by <=, >= or ==");
  return {};
}

}  // namespace detail

// These take the base of an expression, so any other overload that fits is chosen before them.
#define DISCRETUM_REFUSAL(symbol)                                                                           \
  template <detail::PlainContainer R>                                                                       \
  constexpr detail::Terminal<detail::Mistake> operator symbol(const Symbolic& /*e*/, const R& /*values*/) { \
    return detail::refuse_container<R>();                                                                   \
  }                                                                                                         \
  template <detail::PlainContainer R>                                                                       \
  constexpr detail::Terminal<detail::Mistake> operator symbol(const R& /*values*/, const Symbolic& /*e*/) { \
    return detail::refuse_container<R>();                                                                   \
  }

DISCRETUM_REFUSAL(+)
DISCRETUM_REFUSAL(-)
DISCRETUM_REFUSAL(*)
DISCRETUM_REFUSAL(/)
DISCRETUM_REFUSAL(<)
DISCRETUM_REFUSAL(<=)
DISCRETUM_REFUSAL(>)
DISCRETUM_REFUSAL(>=)
DISCRETUM_REFUSAL(==)
DISCRETUM_REFUSAL(!=)

#undef DISCRETUM_REFUSAL

template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator^(const A& /*base*/, const B& /*exponent*/) {
  static_assert(detail::never<A>, "discretum: ^ is not a power in C++; write square(x), pow<3>(x) or pow(x, y)");
  return detail::Terminal<detail::Mistake>{};
}

}  // namespace discretum
