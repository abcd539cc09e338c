// A kink of the sine-Gordon field travels at half the speed of light, and keeps its shape.
#include <algorithm>
#include <cstdio>
#include <discretum/discretum.hpp>
#include <numbers>
#include <vector>
using namespace discretum;

constexpr int sites = 3000;
constexpr double spacing = 0.02;
constexpr double speed = 0.5;
const double width = std::sqrt(1 - speed * speed);

double phase(std::size_t site, double time) {
  return (static_cast<double>(site) * spacing - 20 - speed * time) / width;
}
double kink(std::size_t site, double time) { return 4 * std::atan(std::exp(phase(site, time))); }

int main() {
  constexpr auto u = field<"u">;
  const auto slope = (shift<1>(u) - u) / spacing;
  const auto scheme = embed<Verlet>(integral(sum(square(D(u)) / 2 - square(slope) / 2 + cos(u))));

  std::vector<double> start(sites);
  std::vector<double> rate(sites);
  for (std::size_t i = 0; i < sites; ++i) {
    start[i] = kink(i, 0);
    rate[i] = -2 * speed / width / std::cosh(phase(i, 0));
  }
  const auto end = advance(scheme, Grid{0.0, 40.0, Step{0.01}}, Fixed{sites}, outside(u, 0.0, 2 * std::numbers::pi),
                           u = start, D(u) = rate);

  const auto values = end[u];
  double worst = 0;
  for (std::size_t i = 0; i < sites; ++i) worst = std::max(worst, std::abs(values[i] - kink(i, 40)));
  std::printf("after 20 units of travel, the kink is within %.1e of the exact one\n", worst);
  return worst < 5 * spacing * spacing ? 0 : 1;  // the lattice is of second order in its spacing
}
