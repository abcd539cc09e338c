// The outer solar system's action.
#pragma once

#include <discretum/discretum.hpp>
#include "outer_solar_system.hpp"

namespace solar {

using namespace discretum;

inline constexpr auto q = var<"q", 6, 3>;
inline constexpr auto m = param<"m", 6>;
inline constexpr auto G = param<"G">;
inline constexpr auto action =
    integral(sum<6>([](auto i) { return 0.5 * m[i] * dot(D(q[i]), D(q[i])); }) +
             sum_pairs<6>([](auto i, auto j) { return G * m[i] * m[j] / norm(q[i] - q[j]); }));

// The velocities in the frame of the centre of mass.
inline sky::Vectors velocities_at_rest() {
  sky::Vectors v = sky::velocities;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    double total = 0;
    double mass = 0;
    for (std::size_t i = 0; i < 6; ++i) {
      total += sky::masses[i] * v[i][axis];
      mass += sky::masses[i];
    }
    for (auto& body : v) body[axis] -= total / mass;
  }
  return v;
}

}  // namespace solar
