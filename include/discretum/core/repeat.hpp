// Loops whose unrolling does not depend on the optimiser's mood.
#pragma once

#include <discretum/core/config.hpp>
#include <type_traits>
#include <utility>

namespace discretum::detail {

template <int I>
using Index = std::integral_constant<int, I>;

template <int N>
using Indices = std::make_integer_sequence<int, N>;

// A braced list runs in order and, unlike a fold, has no nesting limit.
template <class Body, int... I>
DISCRETUM_INLINE constexpr void call_with_each(Body& body, std::integer_sequence<int, I...> /*indices*/) {
  [[maybe_unused]] const bool done[] = {true, (body(Index<I>{}), true)...};
}

// Calls body(0) .. body(N - 1). When unrolled, the index is a std::integral_constant.
template <int N, bool Unrolled = true, class Body>
DISCRETUM_INLINE constexpr void repeat(Body body) {
  if constexpr (Unrolled) {
    detail::call_with_each(body, Indices<N>{});
  } else {
    for (int i = 0; i < N; ++i) body(i);
  }
}

}  // namespace discretum::detail
