// Time, unknowns and parameters, and the operators of calculus on them.
#pragma once

#include <boost/hana/bool.hpp>
#include <discretum/expression/seal.hpp>

namespace discretum {

namespace detail {

template <Name Text, Syntax Role, int... Extents>
struct Declared {
  static_assert(sizeof...(Extents) <= 2 && ((Extents > 0) && ...),
                "discretum: give a symbol at most two extents, each at least 1, as in var<\"q\", 6, 3>");
  static constexpr int extents[sizeof...(Extents) + 2] = {(Extents > 0 ? Extents : 1)..., 0, 0};
  using type = Terminal<Symbol<spelt<Text>, Role, extents[0], extents[1]>>;
  using on_sites = Terminal<Symbol<spelt<Text>, Role, extents[0], extents[1], true>>;
  using on_edges = Terminal<Symbol<spelt<Text>, Role, extents[0], extents[1], true, true>>;
};

}  // namespace detail

using boost::hana::literals::operator""_c;

// An unknown function of time: a scalar, a vector, or a list of vectors.
template <detail::Name Text, int... Extents>
inline constexpr typename detail::Declared<Text, detail::Syntax::unknown, Extents...>::type var{};

// A constant whose value comes with the call.
template <detail::Name Text, int... Extents>
inline constexpr typename detail::Declared<Text, detail::Syntax::parameter, Extents...>::type param{};

inline constexpr detail::Terminal<detail::Symbol<detail::spelt<"t">, detail::Syntax::time>> t{};

// The derivative by time.
template <detail::Operand E>
constexpr detail::Applied<detail::Syntax::derivative, E> D(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::derivative>>(e);
}

// The antiderivative from the start of the grid.
template <detail::Operand E>
constexpr detail::Applied<detail::Syntax::integral, E> integral(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::integral>>(e);
}

// The derivative of e by a symbol: an unknown, its D, or a parameter. A vector by a vector gives the Jacobian.
template <detail::Expression E, detail::Expression X>
constexpr detail::Applied<detail::Syntax::partial, E, X> partial(const E& e, const X& symbol) {
  return detail::make_call<detail::Operation<detail::Syntax::partial>>(e, symbol);
}

}  // namespace discretum
