// Compiled once for each LEVEL. The symbols' names differ, so that the linker keeps both sets of kernels.
#include "pendulums.hpp"
#include <discretum/discretum.hpp>
using namespace discretum;

#ifndef LEVEL
#define LEVEL 3
#endif
#define QUOTED(word) #word
#define NAME(level) "x" QUOTED(level)

template <>
double pendulums<LEVEL>(bool implicit) {
  constexpr auto x = var<NAME(LEVEL)>;
  constexpr auto y = var<"y">;
  constexpr auto action =
      integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 19.62 * cos(x) + 9.81 * cos(y));
  constexpr auto springs = embed<RK4>(D(D(x)) == y - 2 * x - pow<3>(x), D(D(y)) == x - y);
  const auto run = [&](const auto& scheme, int steps) {
    return advance(scheme, Grid{0, 10, steps}, x = 1, y = 0.5, D(x) = 0, D(y) = 0)[x];
  };
  return implicit ? run(embed<Gauss<8>>(action), 200) : run(springs, 10'000);
}
