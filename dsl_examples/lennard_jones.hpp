// The melt that LAMMPS uses as a benchmark: atoms of unit mass on an fcc lattice of density 0.8442, cut off at 2.5.
#pragma once

#include <array>
#include <discretum/neighbours.hpp>
#include <random>
#include <vector>

namespace lennard_jones {

using namespace discretum;

inline constexpr auto q = field<"q", 3>;
inline constexpr auto d2 = dot(separation(q), separation(q));
inline constexpr auto action =
    integral(sum(0.5 * dot(D(q), D(q))) - sum_pairs(within(2.5, q), 4.0 * (pow<-6>(d2) - pow<-3>(d2))));

// So many cells along each axis, with four atoms in each. The velocities are random, with no momentum in all.
struct Crystal {
  std::vector<std::array<double, 3>> places;
  std::vector<std::array<double, 3>> velocities;
  double length;

  Crystal(int cells, double temperature) : length(cells * std::cbrt(4 / 0.8442)) {
    for (int i = 0; i < 8 * cells * cells * cells; ++i) {
      const int cell = i / 8;
      const std::array halves{2 * (cell % cells) + i % 2, 2 * (cell / cells % cells) + i / 2 % 2,
                              2 * (cell / cells / cells) + i / 4 % 2};
      const double half = length / (2 * cells);
      if ((halves[0] + halves[1] + halves[2]) % 2 == 0)
        places.push_back({halves[0] * half, halves[1] * half, halves[2] * half});
    }
    std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): every run has the same atoms
    velocities.resize(places.size());
    for (std::size_t i = 0; i < 3 * places.size(); ++i) velocities[i / 3][i % 3] = static_cast<double>(random());
    std::array<double, 3> mean{};
    const auto count = static_cast<double>(places.size());
    for (std::size_t i = 0; i < 3 * places.size(); ++i) mean[i % 3] += velocities[i / 3][i % 3] / count;
    double squares = 0;
    for (std::size_t i = 0; i < 3 * places.size(); ++i) squares += std::pow(velocities[i / 3][i % 3] -= mean[i % 3], 2);
    for (std::size_t i = 0; i < 3 * places.size(); ++i)
      velocities[i / 3][i % 3] *= std::sqrt(3 * (count - 1) * temperature / squares);
  }

  [[nodiscard]] Box box() const { return {places.size(), {length, length, length}}; }
};

}  // namespace lennard_jones
