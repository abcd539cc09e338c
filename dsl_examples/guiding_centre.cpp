// The centre about which a charge gyrates in a dipole, by Littlejohn's Lagrangian. It bounces between its mirror
// points, and drifts around the axis.
#include <cstdio>
#include <discretum/discretum.hpp>
#include <discretum/io.hpp>
using namespace discretum;

constexpr auto r = var<"r", 3>;
constexpr auto u = var<"u">;  // the speed along the field

int main() {
  const auto A = 50 * vec(-r[1_c], r[0_c], 0_c) / pow<3>(norm(r));
  const auto B = 50 * (3 * r[2_c] * r - vec(0_c, 0_c, dot(r, r))) / pow<5>(norm(r));
  const auto L = dot(A + u * B / norm(B), D(r)) - u * u / 2 - 0.01 * norm(B);
  const auto path =
      solve(embed<Gauss<4>>(integral(L)), Grid{0.0, 30.0, 1500}, r = {1.0, 0.0, 0.0}, u = 1.0, on(rises(u)));
  write_svg("guiding_centre.svg", path, r[1_c], r[2_c]);

  const auto axial = path[cross(r, momentum(r))[2_c]];
  const double change = std::hypot(path[energy].back() - 1, axial.back() / axial.front() - 1);
  std::printf("%zu bounces; the energy and the axial momentum change by %.1e\n", path.events().size(), change);
  return path.events().size() > 5 && change < 1e-11 ? 0 : 1;
}
