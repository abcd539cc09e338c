// Rotations as the nine numbers of a state, row by row.
#pragma once

#include <array>
#include <cmath>
#include "../model.hpp"

namespace zoo {

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;

// A turn about x by `tilt`, and then one about z by `heading`.
inline Values turned(double tilt, double heading) {
  const double c = std::cos(tilt);
  const double s = std::sin(tilt);
  const double C = std::cos(heading);
  const double S = std::sin(heading);
  return {C, -S * c, S * s, S, C * c, -C * s, 0, s, c};
}

inline Values joined(std::initializer_list<Values> pieces) {
  Values all;
  for (const Values& piece : pieces) all.insert(all.end(), piece.begin(), piece.end());
  return all;
}

}  // namespace zoo
