// Sums over indices known at compile time. A sum is one node with all its terms, however many they are.
#pragma once

#include <boost/hana/div.hpp>
#include <boost/hana/equal.hpp>
#include <boost/hana/greater.hpp>
#include <boost/hana/greater_equal.hpp>
#include <boost/hana/integral_constant.hpp>
#include <boost/hana/less.hpp>
#include <boost/hana/less_equal.hpp>
#include <boost/hana/minus.hpp>
#include <boost/hana/mod.hpp>
#include <boost/hana/mult.hpp>
#include <boost/hana/negate.hpp>
#include <boost/hana/not_equal.hpp>
#include <boost/hana/plus.hpp>
#include <discretum/core/repeat.hpp>
#include <discretum/expression/node.hpp>

// An index is Hana's constant, which Hana combines only with integers. These let it be a number among floating-point
// ones too. They stand where argument-dependent lookup finds them, and take only what was an error without them.
namespace boost::hana {

#define DISCRETUM_OPERATOR(symbol)                                                                   \
  template <std::floating_point T, long long I>                                                      \
  constexpr decltype(T {} symbol T{1}) operator symbol(T a, integral_constant<long long, I> /*b*/) { \
    return a symbol static_cast<T>(I);                                                               \
  }                                                                                                  \
  template <std::floating_point T, long long I>                                                      \
  constexpr decltype(T {} symbol T{1}) operator symbol(integral_constant<long long, I> /*a*/, T b) { \
    return static_cast<T>(I) symbol b;                                                               \
  }

DISCRETUM_OPERATOR(+)
DISCRETUM_OPERATOR(-)
DISCRETUM_OPERATOR(*)
DISCRETUM_OPERATOR(/)
DISCRETUM_OPERATOR(<)
DISCRETUM_OPERATOR(<=)
DISCRETUM_OPERATOR(>)
DISCRETUM_OPERATOR(>=)
DISCRETUM_OPERATOR(==)
DISCRETUM_OPERATOR(!=)

#undef DISCRETUM_OPERATOR

}  // namespace boost::hana

namespace discretum {

namespace detail {

// The type of 0_c, 1_c and so on.
template <int I>
using IndexConstant = hana::llong<I>;

struct IndexPair {
  int i;
  int j;
};

// The pair with this rank in (0, 1), (0, 2), .., (1, 2), ..
constexpr IndexPair pair_at(int count, int rank) {
  int i = 0;
  for (; rank >= count - 1 - i; ++i) rank -= count - 1 - i;
  return {i, i + 1 + rank};
}

template <class... Terms>
  requires OperandList<Terms...>
constexpr Expression auto sum_of(const Terms&... terms) {
  if constexpr (sizeof...(Terms) == 0) {
    return Terminal<Whole<0, Sort::number>>{};
  } else {
    return detail::make_call<Operation<Syntax::sum>>(terms...);
  }
}

template <class Term, int... I>
constexpr Expression auto sum_over(const Term& term, std::integer_sequence<int, I...> /*indices*/) {
  return detail::sum_of(term(IndexConstant<I>{})...);
}

template <int N, class Term, int... Rank>
constexpr Expression auto sum_over_pairs(const Term& term, std::integer_sequence<int, Rank...> /*ranks*/) {
  return detail::sum_of(term(IndexConstant<pair_at(N, Rank).i>{}, IndexConstant<pair_at(N, Rank).j>{})...);
}

}  // namespace detail

// term(0_c) + .. + term(N - 1).
template <int N, std::move_constructible Term>
  requires(N >= 0)
constexpr detail::Expression auto sum(Term term) {
  return detail::sum_over(term, detail::Indices<N>{});
}

// The sum of term(i, j) over 0 <= i < j < N.
template <int N, std::move_constructible Term>
  requires(N >= 0)
constexpr detail::Expression auto sum_pairs(Term term) {
  return detail::sum_over_pairs<N>(term, detail::Indices<N*(N - 1) / 2>{});
}

}  // namespace discretum
