// One pendulum under several embeddings. Each keeps the energy bounded, and the bound falls with its order.
#include <algorithm>
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto action = integral(0.5 * square(D(x)) + cos(x));

template <class Embedding>
bool stays_bounded(const char* name) {
  const double h = 0.1;
  const auto path = solve(embed<Embedding>(action), Grid{0.0, 1000.0, Step{h}}, x = 1.0, D(x) = 0.0);
  double worst = 0;
  for (const double e : path[energy]) worst = std::max(worst, std::abs(e + std::cos(1.0)));
  std::printf("%-11s order %d, largest energy error %.1e\n", name, order_of<Embedding>, worst);
  return worst < std::pow(h, order_of<Embedding>);
}

int main() {
  const std::array results{stays_bounded<Forward<1>>("Forward<1>"), stays_bounded<Verlet>("Verlet"),
                           stays_bounded<Radau<2>>("Radau<2>"), stays_bounded<Lobatto<3>>("Lobatto<3>"),
                           stays_bounded<Gauss<4>>("Gauss<4>")};
  return std::ranges::count(results, false) == 0 ? 0 : 1;
}
