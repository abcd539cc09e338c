// It knows the model only by its names, and compiles quickly.
#include <cmath>
#include <cstdio>
#include <numbers>
#include "model.hpp"

int main() {
  // Released from the horizontal, a pendulum reaches the bottom after Gamma(1/4)^2 / (4 sqrt(pi g)).
  const double g = 9.81;
  const double quarter = std::pow(std::tgamma(0.25), 2) / (4 * std::sqrt(std::numbers::pi * g));
  const auto path =
      pendulum().solve(discretum::Grid{0.0, quarter, 50}, {{"x", std::numbers::pi / 2}, {"D(x)", 0.0}, {"g", g}});
  std::printf("at t = %.6f the angle is %.1e and the speed %.6f\n", quarter, path["x"].back(), -path["D(x)"].back());
  return std::abs(path["x"].back()) < 1e-12 && std::abs(path["D(x)"].back() + std::sqrt(2 * g)) < 1e-12 ? 0 : 1;
}
