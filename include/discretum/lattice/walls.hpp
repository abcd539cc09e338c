// What lies beyond fixed walls.
#pragma once

#include <discretum/core/sites.hpp>
#include <discretum/expression/node.hpp>

namespace discretum {

namespace detail {

template <Expression E, class Low, class High>
struct Outside {
  static constexpr Option kind = Option::outside;
  using Symbol = E;
  Low low;
  High high;
};

}  // namespace detail

// The values of an unknown beyond the low and the high walls of Fixed sites. Without this they are zero.
template <detail::Expression E, std::copy_constructible Low, std::copy_constructible High>
  requires(detail::depth_of<Low> >= 0 && detail::depth_of<High> >= 0)
constexpr detail::Outside<E, Low, High> outside(const E& /*unknown*/, const Low& low, const High& high) {
  return {low, high};
}

}  // namespace discretum
