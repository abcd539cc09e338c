// An arm of three links in space, from rotation and inertia matrices. It turns about the vertical, so that momentum
// holds.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto q = var<"q", 3>;
constexpr auto m = param<"m", 3>;
constexpr auto J = param<"J", 3, 3>;

constexpr auto about_z(auto a) { return vec(vec(cos(a), -sin(a), 0_c), vec(sin(a), cos(a), 0_c), vec(0_c, 0_c, 1_c)); }
constexpr auto about_y(auto a) { return vec(vec(cos(a), 0_c, sin(a)), vec(0_c, 1_c, 0_c), vec(-sin(a), 0_c, cos(a))); }

// A link with this mass and centre, turned by R. In its own frame, R' D(R) holds its angular velocity.
constexpr auto link(auto mass, auto centre, auto R) {
  const auto W = matmul(transpose(R), D(R));
  const auto omega = vec(W[2_c][1_c], W[0_c][2_c], W[1_c][0_c]);
  return mass * (dot(D(centre), D(centre)) / 2 - 9.81 * centre[2_c]) + dot(omega, matmul(J, omega)) / 2;
}

int main() {
  const auto along = vec(0.5, 0_c, 0_c);
  const auto R1 = about_z(q[0_c]);
  const auto R2 = matmul(R1, about_y(q[1_c]));
  const auto R3 = matmul(R2, about_y(q[2_c]));
  const auto L = link(m[0_c], matmul(R1, along), R1) + link(m[1_c], matmul(2 * R1 + R2, along), R2) +
                 link(m[2_c], matmul(2 * (R1 + R2) + R3, along), R3);

  const auto path = solve(embed<Gauss<8>>(integral(L)), Grid{0, 10, 1000}, q = {0, 0.3, 0.5}, D(q) = {1, 0, 0},
                          m = {3, 2, 1}, J = {{0.02, 0, 0}, {0, 0.1, 0}, {0, 0, 0.1}});
  const double drift = path[energy].back() - path[energy].front();
  const double change = path[momentum(q)].back()[0] - path[momentum(q)].front()[0];
  std::printf("the energy changes by %.1e, and the momentum about the vertical by %.1e\n", drift, change);
  return std::abs(drift) < 1e-11 && std::abs(change) < 1e-11 ? 0 : 1;
}
