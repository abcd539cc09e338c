// A heavy symmetric top in Euler's angles. Its two cyclic momenta hold to rounding, and its axis nods between the
// angles that they and the energy allow.
#include <algorithm>
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto theta = var<"theta">;
constexpr auto phi = var<"phi">;
constexpr auto psi = var<"psi">;

int main() {
  const auto spin = D(psi) + D(phi) * cos(theta);
  const auto L = (square(D(theta)) + square(D(phi) * sin(theta))) / 2 + square(spin) / 4 - cos(theta);
  const auto path = solve(embed<Gauss<6>>(integral(L)), Grid{0, 100, 1000}, theta = 0.5, phi = 0, psi = 0, D(theta) = 0,
                          D(phi) = 0, D(psi) = 8, on(falls(D(theta))));

  // Released from the height u = cos 0.5 with the spin momentum 4, it turns at the root of 2 (1 - w^2) = 16 (u - w).
  const double lowest = 4 - std::sqrt(17 - 8 * std::cos(0.5));
  double miss = 0;
  for (const auto& turn : path.events()) miss = std::max(miss, std::abs(turn[cos(theta)] - lowest));
  const double change = std::hypot(path[momentum(psi)].back() - 4, path[momentum(phi)].back() - 4 * std::cos(0.5));
  std::printf("%zu nods, each to within %.1e of the closed form; the momenta change by %.1e\n", path.events().size(),
              miss, change);
  return path.events().size() > 10 && miss < 1e-11 && change < 1e-14 ? 0 : 1;
}
