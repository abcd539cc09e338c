// Two problems with many parameters, with hand-derived adjoints, and the peer that solves them.
#pragma once

#include <cmath>
#include <vector>

namespace peers {

// The cost is the sum of the squares of the first `costed` values at the end. With l for the derivative of the cost by
// the state, `adjoint` gives D(l), and `quadrature` the same for the derivative by the parameters.

// Ten species that compete: D(y) = y (1 - A y).
struct Competition {
  static constexpr std::size_t size = 10;
  static constexpr std::size_t costed = size;
  static constexpr std::size_t parameters = size * size;
  static constexpr double end = 20;

  static double start(std::size_t i) { return 0.05 + 0.02 * static_cast<double>(i); }
  static double parameter(std::size_t i) {
    return (i % (size + 1) == 0 ? 1 : 0.3) + 0.25 * std::sin(static_cast<double>(i * i));
  }

  static double growth(const double* p, const double* y, std::size_t i) {
    double sum = 1;
    for (std::size_t j = 0; j < size; ++j) sum -= p[i * size + j] * y[j];
    return sum;
  }

  static void rates(const double* p, const double* y, double* __restrict f) {
    for (std::size_t i = 0; i < size; ++i) f[i] = y[i] * growth(p, y, i);
  }

  static void adjoint(const double* p, const double* y, const double* l, double* __restrict f) {
    for (std::size_t i = 0; i < size; ++i) f[i] = -l[i] * growth(p, y, i);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) f[j] += l[i] * y[i] * p[i * size + j];
    }
  }

  static void quadrature(const double* y, const double* l, double* __restrict f) {
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) f[i * size + j] = l[i] * y[i] * y[j];
    }
  }
};

// An FPUT ring with a stiffness c for each bond, whose tension is c s + s^3. The velocities follow the positions.
struct Ring {
  static constexpr std::size_t sites = 1000;
  static constexpr std::size_t size = 2 * sites;
  static constexpr std::size_t costed = sites;
  static constexpr std::size_t parameters = sites;
  static constexpr double end = 20;

  static double start(std::size_t i) { return i < sites ? 0.3 * std::sin(0.7 * static_cast<double>(i)) : 0; }
  static double parameter(std::size_t i) { return 1 + 0.25 * std::sin(static_cast<double>(i * i)); }

  // Calls f(site before, site, site after).
  template <class F>
  static void each(F f) {
    f(sites - 1, 0, 1);
    for (std::size_t i = 1; i + 1 < sites; ++i) f(i - 1, i, i + 1);
    f(sites - 2, sites - 1, 0);
  }

  static void rates(const double* c, const double* y, double* __restrict f) {
    const auto tension = [&](std::size_t i, std::size_t j) {
      return (y[j] - y[i]) * (c[i] + (y[j] - y[i]) * (y[j] - y[i]));
    };
    each([&](std::size_t before, std::size_t i, std::size_t after) {
      f[i] = y[sites + i];
      f[sites + i] = tension(i, after) - tension(before, i);
    });
  }

  static void adjoint(const double* c, const double* y, const double* l, double* __restrict f) {
    const auto pull = [&](std::size_t i, std::size_t j) {
      return (l[sites + j] - l[sites + i]) * (c[i] + 3 * (y[j] - y[i]) * (y[j] - y[i]));
    };
    each([&](std::size_t before, std::size_t i, std::size_t after) {
      f[i] = pull(before, i) - pull(i, after);
      f[sites + i] = -l[i];
    });
  }

  static void quadrature(const double* y, const double* l, double* __restrict f) {
    each([&](std::size_t /*before*/, std::size_t i, std::size_t after) {
      f[i] = (l[sites + after] - l[sites + i]) * (y[after] - y[i]);
    });
  }
};

// Value i of `count` is make(i).
inline std::vector<double> listed(std::size_t count, double (*make)(std::size_t)) {
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = make(i);
  return values;
}

// The gradient by Adams's methods, with the forward run interpolated by Hermite's cubics or by their own polynomials.
template <class Problem, bool Hermite>
std::vector<double> cvodes(double tolerance);

}  // namespace peers
