// An orientation for each site, and for each link.
#include <discretum/multibody.hpp>
#include "support/common.hpp"

constexpr auto R = orientation_field<"R">;
constexpr auto w = angular_velocity(R);

// Discs that turn about z and are tied by torsion are a chain of pendulums in their angles.
TEST_CASE("a rod of turning sections, between walls") {
  constexpr auto a = field<"a">;
  const auto rod =
      embed<Gauss<3>>(integral(sum(dot(w, vec(1, 2, 3) * w) / 2 + k * dot(R, shift<1>(R)))), force(R, -w / 10));
  const auto angles =
      embed<Gauss<3>>(integral(sum(1.5 * square(D(a)) + 2 * k * cos(shift<1>(a) - a))), force(a, -D(a) / 10));
  const std::vector start{0.3, -0.2, 0.5};
  std::vector<std::array<double, 4>> turns;
  turns.reserve(start.size());
  for (const double angle : start) turns.push_back(quaternion(std::cos(angle / 2), 0, 0, std::sin(angle / 2)));
  const Grid grid{0.0, 1.0, 20};
  const auto expected = advance(angles, grid, Fixed{3}, outside(a, 0.0, 0.5), a = start, D(a) = 1.0, k = 1.0);
  const auto end =
      advance(rod, grid, Fixed{3}, outside(R, quaternion(1, 0, 0, 0), turns[2]), R = turns, w = {0, 0, 1}, k = 1.0);
  for (std::size_t i = 0; i < 3; ++i) {
    CHECK_NEAR(end[R][i][1][0], std::sin(expected[a][i]), 1e-10);
    CHECK_NEAR(end[w][i][2], expected[D(a)][i], 1e-10);
  }
  CHECK_NEAR(end[energy], expected[energy] - 4, 1e-10);
  turns[1] = {};
  CHECK_ERROR(InputError, advance(rod, grid, Fixed{3}, R = turns, w = 0.0, k = 1.0), "R at site 1 is zero");
}

// Two bodies on ball joints, with no weight.
TEST_CASE("a chain of ball joints keeps its energy and its angular momentum") {
  const auto frame = running_product(R);
  const auto spin = angular_velocity(frame);
  const auto tip = running_sum(transpose(frame)[2_c]);
  const auto chain = embed<Gauss<4>>(integral(sum(dot(spin, vec(1, 2, 3) * spin) + dot(D(tip), D(tip))) / 2));
  const auto path = solve(chain, Grid{0.0, 2.0, 40}, Chain{2}, R = quaternion(0.9, 0.1, 0.3, -0.2),
                          w = {{1.0, 0.5, -0.3}, {0.0, 1.0, 2.0}});
  const auto moment = path[sum(matmul(frame, vec(1, 2, 3) * spin) + cross(tip, D(tip)))];
  CHECK_NEAR(path[energy].back(), path[energy].front(), 1e-9);
  for (std::size_t i = 0; i < 3; ++i) CHECK_NEAR(moment.back()[i], moment.front()[i], 1e-12);
  CHECK(std::abs(path.back()[w][1][0]) > 0.05);
}
