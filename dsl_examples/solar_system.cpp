// The outer solar system over 200,000 days, from its Lagrangian.
#include <chrono>
#include <cstdio>
#include <discretum/discretum.hpp>
#include "outer_solar_system.hpp"
using namespace discretum;

constexpr auto q = var<"q", 6, 3>;
constexpr auto m = param<"m", 6>;
constexpr auto G = param<"G">;

constexpr auto kinetic = sum<6>([](auto i) { return 0.5 * m[i] * dot(D(q[i]), D(q[i])); });
constexpr auto potential = sum_pairs<6>([](auto i, auto j) { return -G * m[i] * m[j] / norm(q[i] - q[j]); });

int main() {
  const auto scheme = embed<Gauss<8>>(integral(kinetic - potential));

  const auto began = std::chrono::steady_clock::now();
  const auto path = solve(scheme, Grid{0.0, 200'000.0, Step{400.0}}, q = sky::positions, D(q) = sky::velocities,
                          m = sky::masses, G = sky::gravity);
  const std::chrono::duration<double, std::milli> took = std::chrono::steady_clock::now() - began;

  const auto end = path.back()[q];
  std::printf("After 200,000 days, in AU:\n");
  for (std::size_t i = 0; i < end.size(); ++i) {
    std::printf("%-8s %17.12f %17.12f %17.12f\n", sky::names[i], end[i][0], end[i][1], end[i][2]);
  }
  const double miss = sky::distance(end, sky::final_positions);
  const double drift = std::abs(path[energy].back() / path[energy].front() - 1);
  std::printf("distance from the reference  %.1e AU\n", miss);
  std::printf("relative energy error        %.1e\n", drift);
  std::printf("time for %zu steps           %.2f ms\n", path.size() - 1, took.count());
  return miss < 1e-10 && drift < 1e-13 ? 0 : 1;
}
