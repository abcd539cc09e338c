// The unknowns that the models share, as the library sees them and in natural units.
#pragma once

#include "../runner.hpp"

namespace zoo {

inline constexpr auto x = var<"x">;
inline constexpr auto y = var<"y">;
inline constexpr auto X = x / ux;
inline constexpr auto Y = y / uy;
inline constexpr auto T = t / ut;
inline constexpr auto u = field<"u">;
inline constexpr auto U = u / ux;

// The velocity of an unknown that has the first unit.
constexpr auto speed(auto unknown) { return D(unknown) * ut / ux; }

// The idle unknown decays in a system of equations, and swings in an action.
inline constexpr auto n = var<"n">;
inline constexpr auto idle_field = field<"n">;
constexpr auto decays(auto unknown) { return D(unknown) == -unknown / ut; }
constexpr auto swings(auto unknown) { return (square(D(unknown) * ut) - square(unknown)) / 2_c; }

}  // namespace zoo
