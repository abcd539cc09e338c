// The stiff problems with hand-derived Jacobians, and the peers that solve them. This header is C++17.
#pragma once

#include <array>

namespace peers {

// `rates` fills the derivatives. `jacobian` calls set(row, column, value) for the entries that are not zero.
struct Hires {
  static constexpr int size = 8;
  static constexpr double end = 321.8122;
  static constexpr double floor = 1e-4;  // the absolute tolerance, as a share of the relative one
  static constexpr std::array<double, size> start{1, 0, 0, 0, 0, 0, 0, 0.0057};

  static void rates(const double* y, double* f) {
    const double reaction = 280 * y[5] * y[7];
    f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
    f[1] = 1.71 * y[0] - 8.75 * y[1];
    f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
    f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
    f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
    f[5] = -reaction + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
    f[6] = reaction - 1.81 * y[6];
    f[7] = -f[6];
  }

  template <class Set>
  static void jacobian(const double* y, Set set) {
    const auto run = [&](int row, int column, auto... values) { (set(row, column++, values), ...); };
    run(0, 0, -1.71, 0.43, 8.32);
    run(1, 0, 1.71, -8.75);
    run(2, 2, -10.03, 0.43, 0.035);
    run(3, 1, 8.32, 1.71, -1.12);
    run(4, 4, -1.745, 0.43, 0.43);
    run(5, 3, 0.69, 1.71, -0.43 - 280 * y[7], 0.69, -280 * y[5]);
    run(6, 5, 280 * y[7], -1.81, 280 * y[5]);
    run(7, 5, -280 * y[7], 1.81, -280 * y[5]);
  }
};

struct Robertson {
  static constexpr int size = 3;
  static constexpr double end = 1e5;
  static constexpr double floor = 1e-6;
  static constexpr std::array<double, size> start{1, 0, 0};

  static void rates(const double* y, double* f) {
    f[0] = 1e4 * y[1] * y[2] - 0.04 * y[0];
    f[2] = 3e7 * y[1] * y[1];
    f[1] = -f[0] - f[2];
  }

  template <class Set>
  static void jacobian(const double* y, Set set) {
    const std::array<double, 3> first{-0.04, 1e4 * y[2], 1e4 * y[1]};
    for (int j = 0; j < 3; ++j) {
      set(0, j, first[static_cast<std::size_t>(j)]);
      set(1, j, -first[static_cast<std::size_t>(j)] - (j == 1 ? 6e7 * y[1] : 0));
    }
    set(2, 1, 6e7 * y[1]);
  }
};

template <class Problem>
using Values = std::array<double, Problem::size>;

// Each returns the end values at a relative tolerance.
template <class Problem>
Values<Problem> rosenbrock(double tolerance);
template <class Problem>
Values<Problem> msbdf(double tolerance);
template <class Problem>
Values<Problem> cvode(double tolerance);
template <class Problem>
Values<Problem> radau5(double tolerance);

}  // namespace peers
