// Kepler's problem from its Hamiltonian, by an explicit composition of order 10. After 100 periods the body is back.
#include <cstdio>
#include <discretum/discretum.hpp>
#include <numbers>
using namespace discretum;

constexpr auto q = var<"q", 2>;
constexpr auto p = var<"p", 2>;

int main() {
  const auto scheme = embed<Composed<Verlet, 10>>(hamiltonian(dot(p, p) / 2 - 1 / norm(q), q, p));
  const auto end = advance(scheme, Grid{0.0, 200 * std::numbers::pi, 10'000}, q = {0.4, 0}, p = {0, 2});
  const double miss = end[norm(q - vec(0.4, 0))];
  std::printf("distance from the start %.1e, energy %.14f, angular momentum %.14f\n", miss, end[energy],
              end[cross(q, p)]);
  return miss < 1e-8 && std::abs(end[energy] + 0.5) < 1e-12 && std::abs(end[cross(q, p)] - 0.8) < 1e-12 ? 0 : 1;
}
