// What a model says of neighbours.
#pragma once

#include <discretum/expression/fields.hpp>
#include <discretum/expression/functions.hpp>

namespace discretum {

// A constant for each edge of a Network, in the order of the edges.
template <detail::Name Text, int... Extents>
inline constexpr typename detail::Declared<Text, detail::Syntax::parameter, Extents...>::on_edges edge_param{};

// other(place) - place. In a Box it is to the nearest image.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::separation, E> separation(const E& place) {
  return detail::make_call<detail::Operation<detail::Syntax::separation>>(place);
}

// The condition that the separation of a pair is shorter than the cut-off.
template <detail::Operand R, detail::Expression E>
constexpr detail::Applied<detail::Syntax::within, R, E> within(const R& cutoff, const E& place) {
  return detail::make_call<detail::Operation<detail::Syntax::within>>(cutoff, place);
}

// For each site, the sum over its edges, or over all other particles. `other` reads the far end.
template <detail::Operand E>
constexpr detail::Applied<detail::Syntax::neighbour_sum, E> sum_neighbours(const E& term) {
  return detail::make_call<detail::Operation<detail::Syntax::neighbour_sum>>(term);
}

// The two sums, over the pairs that meet a condition. With `within`, their cost grows in step with the particles.
template <detail::Expression C, detail::Operand E>
constexpr auto sum_pairs(const C& condition, const E& term) {
  return discretum::sum_pairs(discretum::where(condition, term, 0_c));
}

template <detail::Expression C, detail::Operand E>
constexpr auto sum_neighbours(const C& condition, const E& term) {
  return discretum::sum_neighbours(discretum::where(condition, term, 0_c));
}

}  // namespace discretum
