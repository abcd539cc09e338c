// The Sun with the inner planets, and the five outer bodies, on 5 September 1994, as tabulated by Hairer, Lubich and
// Wanner in Geometric Numerical Integration. The units are solar masses, astronomical units and days.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace sky {

using Vectors = std::array<std::array<double, 3>, 6>;

inline constexpr double gravity = 2.95912208286e-4;
inline constexpr std::array names{"Sun", "Jupiter", "Saturn", "Uranus", "Neptune", "Pluto"};
inline constexpr std::array masses{1.00000597682,      0.000954786104043,  0.000285583733151,
                                   0.0000437273164546, 0.0000517759138449, 7.692307692307693e-9};

inline constexpr Vectors positions{{
    {0, 0, 0},
    {-3.5023653, -3.8169847, -1.5507963},
    {9.0755314, -3.0458353, -1.6483708},
    {8.3101420, -16.2901086, -7.2521278},
    {11.4707666, -25.7294829, -10.8169456},
    {-15.5387357, -25.2225594, -3.1902382},
}};

inline constexpr Vectors velocities{{
    {0, 0, 0},
    {0.00565429, -0.00412490, -0.00190589},
    {0.00168318, 0.00483525, 0.00192462},
    {0.00354178, 0.00137102, 0.00055029},
    {0.00288930, 0.00114527, 0.00039677},
    {0.00276725, -0.00170702, -0.00136504},
}};

// After 200,000 days, from two independent solvers in long double.
inline constexpr Vectors final_positions{{
    {1.2358425423546, -0.4899438211443, -0.2461053618143},
    {2.6110795701129, -5.0795254967880, -2.2447206778531},
    {-7.6691362473913, -4.0520522454878, -1.3311156697114},
    {-5.8247439498477, 15.3371737535725, 6.7824634099176},
    {20.6639802475150, 20.5829560424599, 7.8947954147482},
    {36.5669506988226, -13.7676844012596, -15.0434692218233},
}};

// The largest distance between two positions of one body.
inline double distance(const Vectors& a, const Vectors& b) {
  double worst = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const double gap = std::hypot(a[i][0] - b[i][0], a[i][1] - b[i][1], a[i][2] - b[i][2]);
    worst = std::isnan(gap) ? HUGE_VAL : std::max(worst, gap);
  }
  return worst;
}

}  // namespace sky
