// A crystal of 864 atoms melts. Its order is the mean of cos(k x), for a wave that has a crest on each layer of atoms.
#include <cstdio>
#include <discretum/io.hpp>
#include <numbers>
#include "lennard_jones.hpp"
using namespace lennard_jones;

int main() {
  const Crystal crystal(6, 3.0);
  const auto atoms = static_cast<double>(crystal.places.size());
  const auto path = solve(embed<Verlet>(action), Grid{0.0, 3.0, Step{0.005}}, crystal.box(), q = crystal.places,
                          D(q) = crystal.velocities, every(5));
  const auto order = path[sum(cos(24 * std::numbers::pi / crystal.length * q[0_c])) / atoms];
  const auto temperature = path[sum(dot(D(q), D(q))) / (3 * atoms)];
  write_svg("melting.svg", series("order", path[t], order), series("temperature", path[t], temperature),
            axis_labels("t", ""));

  const double drift = path.back()[norm(sum(D(q)))];
  std::printf("the order falls from %.2f to %.2f; the momentum stays within %.1e of zero\n", order.front(),
              order.back(), drift);
  // Without order, the mean of so many cosines is about 1 / sqrt(2 atoms).
  return std::abs(order.front() - 1) < 1e-12 && std::abs(order.back()) < 4 / std::sqrt(2 * atoms) && drift < 1e-10 ? 0
                                                                                                                   : 1;
}
