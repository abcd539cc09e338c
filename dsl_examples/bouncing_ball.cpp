// A ball that keeps 80% of its speed at each bounce, until the bounces are too low to matter.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto y = var<"y">;

int main() {
  const auto path = solve(embed<Dopri5>(D(D(y)) == -2), Adaptive{0, 20}, y = 1, D(y) = 0,
                          on(falls(y), D(y) = -0.8 * D(y)), on(falls(y), when(D(y) > -0.1), stop));
  bool right = path.events().size() == 16;
  double flight = 2;
  double due = 1;
  for (const auto& bounce : path.events()) {
    if (bounce.which() != 0) continue;
    std::printf("t = %.12f  speed %.6f\n", bounce.time(), -bounce[D(y)]);
    right = right && std::abs(bounce.time() - due) < 1e-12;
    flight *= 0.8;
    due += flight;
  }
  return right ? 0 : 1;
}
