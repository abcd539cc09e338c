// Problems from the Test Set for IVP Solvers (CWI and the University of Bari), with its reference values.
#pragma once

#include <discretum/discretum.hpp>

namespace stiff {

using namespace discretum;

inline constexpr auto h = var<"h", 8>;
inline constexpr auto reaction = 280 * h[5_c] * h[7_c];
inline constexpr auto hires =
    D(h) == vec(-1.71 * h[0_c] + 0.43 * h[1_c] + 8.32 * h[2_c] + 0.0007, 1.71 * h[0_c] - 8.75 * h[1_c],
                -10.03 * h[2_c] + 0.43 * h[3_c] + 0.035 * h[4_c], 8.32 * h[1_c] + 1.71 * h[2_c] - 1.12 * h[3_c],
                -1.745 * h[4_c] + 0.43 * h[5_c] + 0.43 * h[6_c],
                -reaction + 0.69 * h[3_c] + 1.71 * h[4_c] - 0.43 * h[5_c] + 0.69 * h[6_c], reaction - 1.81 * h[6_c],
                -reaction + 1.81 * h[6_c]);
inline constexpr std::array hires_start{1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057};
inline constexpr double hires_time = 321.8122;
inline constexpr std::array hires_end{7.371312573325668e-4, 1.442485726316185e-4, 5.888729740967575e-5,
                                      1.175651343283149e-3, 2.386356198831331e-3, 6.238968252742796e-3,
                                      2.849998395185769e-3, 2.850001604814231e-3};

inline constexpr auto a = var<"a">;
inline constexpr auto b = var<"b">;
inline constexpr auto c = var<"c">;
inline constexpr auto robertson_a = D(a) == -0.04 * a + 1e4 * b * c;
inline constexpr auto robertson_b = D(b) == 0.04 * a - 1e4 * b * c - 3e7 * square(b);
inline constexpr auto robertson_c = D(c) == 3e7 * square(b);
inline constexpr std::array robertson_at_1e5{1.78659211421e-2, 7.27475146844e-8, 0.982134006110};
inline constexpr std::array robertson_at_1e11{2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050};

template <class Values, std::size_t N>
double relative_error(const Values& values, const std::array<double, N>& exact) {
  double worst = 0;
  for (std::size_t i = 0; i < N; ++i)
    worst = std::isnan(values[i]) ? HUGE_VAL : std::max(worst, std::abs(values[i] / exact[i] - 1));
  return worst;
}

}  // namespace stiff
