// Two substances turn into each other, A + B -> 2 B, and diffuse in a closed dish. A drop of B in one corner sends a
// front through all of A. Nothing passes the walls, so the total is kept.
#include <cstdio>
#include <discretum/discretum.hpp>
#include <vector>
using namespace discretum;

constexpr auto laplacian(auto u) { return shift<1, 0>(u) + shift<-1, 0>(u) + shift<0, 1>(u) + shift<0, -1>(u) - 4 * u; }

int main() {
  constexpr auto a = field<"a">;
  constexpr auto b = field<"b">;
  const auto dish = embed<RK4>(D(a) == laplacian(a) - a * b, D(b) == 0.5 * laplacian(b) + a * b);

  std::vector<double> drop(std::size_t{40} * 30);
  drop[0] = 1;
  const auto path = solve(dish, Grid{0.0, 80.0, Step{0.1}}, Reflecting{40, 30}, a = 1.0, b = drop, every(100));

  bool is_kept = true;
  for (const auto& state : path) {
    std::printf("t = %2.0f: A %9.4f, B %9.4f\n", state.time(), state[sum(a)], state[sum(b)]);
    is_kept = is_kept && std::abs(state[sum(a + b)] - 1201) < 1e-9;
  }
  return is_kept && path[sum(a)].back() < 1e-6 ? 0 : 1;
}
