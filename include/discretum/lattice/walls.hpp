// What lies beyond fixed walls.
#pragma once

#include <discretum/core/sites.hpp>
#include <discretum/expression/tape.hpp>

namespace discretum {

namespace detail {

template <class Value>
concept WallValue = depth_of<Value> >= 0 || Expression<Value>;

template <Expression E, class Low, class High>
struct Outside {
  static constexpr Option kind = Option::outside;
  using Symbol = E;
  Low low;
  High high;

  // Calls f with each token of the walls that are expressions.
  template <class F>
  static constexpr void each_token(F f) {
    const auto visit = [&]<class Value>(std::type_identity<Value> /*wall*/) {
      if constexpr (Expression<Value>) {
        for (const Token& token : tokens_of<Value>) f(token);
      }
    };
    visit(std::type_identity<Low>{});
    visit(std::type_identity<High>{});
  }
};

}  // namespace detail

// The values of an unknown beyond the low and the high walls of Fixed sites. Without this they are zero. An expression
// of t and parameters moves a wall, and gives it its derivatives too.
template <detail::Expression E, detail::WallValue Low, detail::WallValue High>
  requires std::copy_constructible<Low> && std::copy_constructible<High>
constexpr detail::Outside<E, Low, High> outside(const E& /*unknown*/, const Low& low, const High& high) {
  return {low, high};
}

}  // namespace discretum
