// A small program, whose compile time is measured.
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto g = param<"g">;

int main() {
  const auto pendulum = embed<Gauss<4>>(integral(0.5 * square(D(x)) + g * cos(x)));
  const auto path = solve(pendulum, Grid{0.0, 10.0, 1000}, x = 1.0, D(x) = 0.0, g = 9.81);
  return std::abs(path[energy].back() - path[energy].front()) < 1e-6 ? 0 : 1;
}
