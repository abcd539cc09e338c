// A charged particle that is trapped in the field of a magnetic dipole, and bounces between its mirror points.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto q = var<"q", 3>;

int main() {
  const auto potential = cross(vec(0, 0, 20), q) / pow<3>(norm(q));
  const auto scheme = embed<Gauss<8>>(integral(dot(D(q), D(q)) / 2 + dot(potential, D(q))));
  const auto path =
      solve(scheme, Grid{0, 200, 10'000}, q = {1, 0, 0}, D(q) = {0.3, 0, 0.2}, every(100), on(crosses(q[2_c])));

  // A magnetic field does no work, and this one is symmetric about its axis.
  const auto speed = path[norm(D(q))];
  const auto axial = path[cross(q, momentum(q))[2_c]];
  const double change = std::hypot(speed.back() - speed.front(), axial.back() - axial.front());
  std::printf("%zu passes through the equator; the speed and the axial momentum change by %.1e\n", path.events().size(),
              change);
  return path.events().size() > 20 && change < 1e-11 ? 0 : 1;
}
