// Hairer and Wanner's RADAU5, in Fortran, as Debian builds it for the R package deSolve.
#include <algorithm>
#include "stiff.hpp"

using Callback = void (*)();

// NOLINTNEXTLINE(bugprone-reserved-identifier): Fortran's name for it
extern "C" void radau5_(int* size, Callback rates, double* time, double* y, double* end, double* step, double* relative,
                        double* absolute, int* tolerance_kind, Callback jacobian, int* has_jacobian, int* lower,
                        int* upper, Callback mass, int* has_mass, int* mass_lower, int* mass_upper, Callback output,
                        int* has_output, double* work, int* work_size, int* integer_work, int* integer_work_size,
                        double* data, int* integer_data, int* status);

template <class Problem>
peers::Values<Problem> peers::radau5(double tolerance) {
  constexpr int n = Problem::size;
  const auto rates = [](int* /*size*/, double* /*time*/, double* y, double* f, double* /*data*/, int* /*more*/) {
    Problem::rates(y, f);
  };
  const auto jacobian = [](int* /*size*/, double* /*time*/, double* y, int* /*lower*/, int* /*upper*/, double* slopes,
                           int* /*rows*/, double* /*data*/, int* /*more*/) {
    std::fill_n(slopes, n * n, 0.0);
    Problem::jacobian(y, [&](int i, int j, double value) { slopes[j * n + i] = value; });
  };
  Values<Problem> values = Problem::start;
  std::array<double, 4 * n * n + 12 * n + 20> work{};
  std::array<int, 3 * n + 20> integer_work{};
  int size = n, zero = 0, one = 1, full = n, status = 0;
  int work_size = work.size(), integer_work_size = integer_work.size();
  double time = 0, end = Problem::end, step = 1e-6, absolute = Problem::floor * tolerance;
  radau5_(&size, reinterpret_cast<Callback>(+rates), &time, values.data(), &end, &step, &tolerance, &absolute, &zero,
          reinterpret_cast<Callback>(+jacobian), &one, &full, &full, nullptr, &zero, &full, &full, nullptr, &zero,
          work.data(), &work_size, integer_work.data(), &integer_work_size, nullptr, nullptr, &status);
  return values;
}

template peers::Values<peers::Hires> peers::radau5<peers::Hires>(double);
template peers::Values<peers::Robertson> peers::radau5<peers::Robertson>(double);
