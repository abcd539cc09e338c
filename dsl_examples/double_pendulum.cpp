// A double pendulum, from the positions of its bobs. D of a position is expanded by the chain rule.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto a = var<"a">;
constexpr auto b = var<"b">;
constexpr auto g = param<"g">;

int main() {
  const auto upper = vec(sin(a), -cos(a));
  const auto lower = upper + vec(sin(b), -cos(b));
  const auto L = (dot(D(upper), D(upper)) + dot(D(lower), D(lower))) / 2 - g * (upper[1_c] + lower[1_c]);

  const auto path = solve(embed<Gauss<8>>(integral(L)), Grid{0, 10, 200}, a = 1, b = 0.5, D(a) = 0, D(b) = 0, g = 9.81);
  const double drift = path[energy].back() - path[energy].front();
  std::printf("at t = 10: a = %.12f, b = %.12f, energy error %.1e\n", path[a].back(), path[b].back(), drift);

  // From two independent solvers in long double.
  const double miss = std::hypot(path[a].back() + 0.342182526040123, path[b].back() + 0.5558583181461444);
  return miss < 1e-12 && std::abs(drift) < 1e-12 ? 0 : 1;
}
