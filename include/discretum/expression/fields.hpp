// Symbols with one value for each site of a lattice, and the operators that reach other sites.
#pragma once

#include <discretum/expression/symbols.hpp>

namespace discretum {

// An unknown for each site, and a constant for each site.
template <detail::Name Text, int... Extents>
inline constexpr typename detail::Declared<Text, detail::Syntax::unknown, Extents...>::on_sites field{};
template <detail::Name Text, int... Extents>
inline constexpr typename detail::Declared<Text, detail::Syntax::parameter, Extents...>::on_sites field_param{};

// The expression at the site I places on along the first axis, J along the second and K along the third.
template <int I, int J = 0, int K = 0, detail::Expression E>
  requires(I >= -64 && I <= 64 && J >= -64 && J <= 64 && K >= -64 && K <= 64)
constexpr detail::Call<detail::Operation<detail::Syntax::shift, I, J + detail::Token::third_axis * K>, E> shift(
    const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::shift, I, J + detail::Token::third_axis * K>>(e);
}

// Within sum_pairs, the expression at the later particle of the pair.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::other, E> other(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::other>>(e);
}

// The sum over the sites.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::site_sum, E> sum(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::site_sum>>(e);
}

// The sum over the pairs of particles, each taken once.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::pair_sum, E> sum_pairs(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::pair_sum>>(e);
}

}  // namespace discretum
