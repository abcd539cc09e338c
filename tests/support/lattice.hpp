// Symbols and checks for the tests of lattices.
#pragma once

#include "common.hpp"

inline constexpr auto u = field<"u">;
inline constexpr auto m = field_param<"m">;
inline constexpr auto laplacian = shift<1>(u) - 2 * u + shift<-1>(u);
inline constexpr auto plane_laplacian = laplacian + shift<0, 1>(u) - 2 * u + shift<0, -1>(u);

// The largest difference between the values of a range and scale times those of another.
template <class A, class B>
double largest_gap(const A& values, const B& expected, double scale = 1) {
  REQUIRE(values.size() == expected.size());
  double worst = 0;
  for (std::size_t i = 0; i < values.size(); ++i) worst = worse(worst, values[i] - scale * expected[i]);
  return worst;
}

// An eigenvector of the Laplacian along one axis, and minus its eigenvalue.
struct Mode {
  std::vector<double> shape;
  double stiffness;
};

template <class Sites>
Mode mode_of(int sites, int waves) {
  const bool fixed = std::same_as<Sites, Fixed>;
  const double turn = pi * waves * (std::same_as<Sites, Periodic> ? 2 : 1) / (sites + (fixed ? 1 : 0));
  Mode mode{{}, 4 * square(std::sin(turn / 2))};
  for (int i = 0; i < sites; ++i) mode.shape.push_back(fixed ? std::sin(turn * (i + 1)) : std::cos(turn * (i + 0.5)));
  return mode;
}

inline Mode operator*(const Mode& rows, const Mode& columns) {
  Mode mode{{}, rows.stiffness + columns.stiffness};
  for (const double row : rows.shape) {
    for (const double column : columns.shape) mode.shape.push_back(row * column);
  }
  return mode;
}
