// A chain of 30 rods is let go from the side, and its end begins to whip.
#include <cstdio>
#include <discretum/io.hpp>
#include <discretum/multibody.hpp>
using namespace discretum;

int main() {
  constexpr auto a = field<"a">;  // from the rod before
  const auto angle = running_sum(a);
  const auto rod = vec(sin(angle), -cos(angle));
  const auto r = running_sum(rod);
  const auto chain = embed<Gauss<8>>(integral(sum(dot(D(r), D(r)) / 2 - 9.81 * r[1_c])));

  std::vector<double> start(30);
  start[0] = 0.7;
  const auto path = solve(chain, Grid{0.0, 20.0, 2000}, Chain{30}, a = start, D(a) = 0.0, every(4));
  write_svg("hanging_chain.svg", path, sum(rod)[0_c], sum(rod)[1_c]);

  const double change = path.back()[energy] / path.front()[energy] - 1;
  std::printf("the energy changed by %.1e of itself; the path of the end is in hanging_chain.svg\n", change);
  return std::abs(change) < 1e-9 ? 0 : 1;
}
