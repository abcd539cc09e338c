// The Lorenz system, under an explicit and an implicit embedding.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto z = var<"z">;
constexpr auto sigma = param<"sigma">;
constexpr auto rho = param<"rho">;
constexpr auto beta = param<"beta">;

template <class Embedding>
constexpr auto lorenz = embed<Embedding>(D(x) == sigma * (y - x), D(y) == x * (rho - z) - y, D(z) == x * y - beta * z);

int main() {
  const auto start = advance(lorenz<RK4>, Grid{0, 1, 1000}, x = 1, y = 1, z = 1, sigma = 10, rho = 28, beta = 8.0 / 3);
  const auto rough = advance(lorenz<RK4>, Grid{1, 5, 40'000}, start);
  const auto sharp = advance(lorenz<Gauss<8>>, Grid{1, 5, 100}, start);
  std::printf("x(5) = %.10f by RK4, %.10f by Gauss<8>\n", rough[x], sharp[x]);

  // With beta = 2 sigma, x^2 - 2 sigma z decays exactly as exp(-2 sigma t).
  const auto special = advance(lorenz<Gauss<8>>, Grid{1.0, 1.1, 10}, start, beta = 20);
  const double decay = special[x * x - 20 * z] / start[x * x - 20 * z];
  std::printf("the known integral decays by %.14f; exp(-2) is %.14f\n", decay, std::exp(-2.0));
  return std::abs(rough[x] - sharp[x]) < 1e-9 && std::abs(decay - std::exp(-2.0)) < 1e-13 ? 0 : 1;
}
