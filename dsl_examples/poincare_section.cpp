// A Poincaré section of the Hénon-Heiles system: the points (y, D(y)) at which x rises through zero.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;

int main() {
  const auto L = (square(D(x)) + square(D(y)) - x * x - y * y) / 2 - x * x * y + pow<3>(y) / 3;
  int count = 0;
  double worst = 0;
  const auto note = [&](const auto& state) {
    if (count++ < 10) std::printf("%12.8f %12.8f\n", state[y], state[D(y)]);
    worst = std::max({worst, std::abs(state[x]), std::abs(state[energy] - 0.08)});
  };
  advance(embed<Gauss<8>>(integral(L)), Grid{0, 2000, 4000}, x = 0, y = 0, D(x) = 0.32, D(y) = 0.24,
          on(rises(x), observe(note)));
  std::printf("%d points, off the section and the energy shell by at most %.1e\n", count, worst);
  return count > 250 && worst < 1e-12 ? 0 : 1;
}
