// The operators that only make sense on samples.
#pragma once

#include <discretum/embedding/tags.hpp>
#include <discretum/expression/symbols.hpp>

namespace discretum {
namespace detail {

// The block of an embedding on the grid's own points, negative if it is backward. Zero for any other.
template <class E>
inline constexpr int signed_block = 0;
template <int P>
inline constexpr int signed_block<Forward<P>> = Definition<Forward<P>>::block;
template <int P>
inline constexpr int signed_block<Backward<P>> = -Definition<Backward<P>>::block;

template <Syntax What, Embedding Tag>
struct Pinned {
  static_assert(signed_block<Tag> != 0, "discretum: D<E> and integral<E> take Forward<p> or Backward<p>");
  using type = Operation<What, signed_block<Tag>>;
};

}  // namespace detail

// D and integral of one embedding, whichever the rest of the expression has.
template <detail::Embedding Tag, detail::Operand E>
constexpr detail::Call<typename detail::Pinned<detail::Syntax::derivative, Tag>::type, E> D(const E& e) {
  return detail::make_call<typename detail::Pinned<detail::Syntax::derivative, Tag>::type>(e);
}

template <detail::Embedding Tag, detail::Operand E>
constexpr detail::Call<typename detail::Pinned<detail::Syntax::integral, Tag>::type, E> integral(const E& e) {
  return detail::make_call<typename detail::Pinned<detail::Syntax::integral, Tag>::type>(e);
}

// The value at the point before, and at the point after.
template <detail::Expression E>
constexpr detail::Call<detail::Operation<detail::Syntax::offset, -1>, E> lag(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::offset, -1>>(e);
}

template <detail::Expression E>
constexpr detail::Call<detail::Operation<detail::Syntax::offset, 1>, E> lead(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::offset, 1>>(e);
}

}  // namespace discretum
