// The law of Adaptive: at every tolerance, a run ends within 100 tolerances, times the problem's own growth of errors.
#pragma once

#include "common.hpp"

inline constexpr auto amplitude = param<"amplitude">;
inline constexpr auto fast = param<"fast">;

template <class ErrorAt>
void check_law(const char* problem, double growth, ErrorAt error_at) {
  for (int digits = 3; digits <= 13; ++digits) {
    const double tolerance = std::pow(10.0, -digits);
    INFO(std::string(problem), " at ", tolerance);
    CHECK_LE(std::abs(error_at(Tolerance{tolerance, tolerance})), 100 * growth * tolerance);
  }
}

// All but the last have a small fast part beside a large slow one. A method of low order gets a short span.
template <class E>
void check_five_problems() {
  const double end = order_of<E> >= 4 ? 20 : order_of<E> == 3 ? 4 : 0.125;
  const auto pair = embed<E>(D(D(x)) == -(x + y) / 2 - k * (x - y) / 2 + amplitude * cos(fast * t),
                             D(D(y)) == -(x + y) / 2 + k * (x - y) / 2 + amplitude * cos(fast * t));
  check_law("a fast forcing", 1, [&](Tolerance tolerance) {
    const double forced = 1e-7 / (1 - 144);
    return advance(pair, Adaptive{0, end, tolerance}, x = 1, y = 1, D(x) = 0, D(y) = 0, k = 1, amplitude = 1e-7,
                   fast = 12)[x] -
           ((1 - forced) * std::cos(end) + forced * std::cos(12 * end));
  });
  check_law("a fast mode", 1, [&](Tolerance tolerance) {
    return advance(pair, Adaptive{0, end, tolerance}, x = 1 + 0x1p-23, y = 1 - 0x1p-23, D(x) = 0, D(y) = 0, k = 144,
                   amplitude = 0, fast = 0)[x] -
           (std::cos(end) + 0x1p-23 * std::cos(12 * end));
  });

  // y is a clock, so that nothing in the equations reads the time.
  const auto lag = embed<E>(D(x) == -k * (x - cos(y)) - sin(y) + amplitude * cos(fast * y), D(y) == 1);
  for (const double rate : {0.1, 30.0}) {
    check_law(rate < 1 ? "a fast clock" : "a fast decay", 1, [&](Tolerance tolerance) {
      const double size = 1e-6 / (rate * rate + 625);
      return advance(lag, Adaptive{0, end, tolerance}, x = 1 + size * rate, y = 0, k = rate, amplitude = 1e-6,
                     fast = 25)[x] -
             (std::cos(end) + size * (rate * std::cos(25 * end) + 25 * std::sin(25 * end)));
    });
  }

  // An orbit of eccentricity 1/2. An error in the energy moves the phase by three times as much for each radian.
  const auto pull = pow<-3, 2>(x * x + y * y);
  const auto orbit = embed<E>(D(D(x)) == -x * pull, D(D(y)) == -y * pull);
  const double anomaly = std::min(end, 2 * pi);
  check_law("an orbit", 1 + 3 * anomaly, [&](Tolerance tolerance) {
    return advance(orbit, Adaptive{0, anomaly + std::sin(anomaly) / 2, tolerance}, x = 1.5, y = 0, D(x) = 0,
                   D(y) = 1 / std::sqrt(3.0))[y] -
           std::sqrt(0.75) * std::sin(anomaly);
  });
}
