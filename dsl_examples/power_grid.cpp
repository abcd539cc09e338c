// The swing equations of three generators and three loads, on a ring with one more line across. They fall into step,
// and in the end the lines take from each site the power that it gives.
#include <cstdio>
#include <discretum/io.hpp>
#include <discretum/neighbours.hpp>
using namespace discretum;

int main() {
  constexpr auto angle = field<"angle">;
  constexpr auto power = field_param<"power">;
  constexpr auto capacity = edge_param<"capacity">;
  const auto swing =
      embed<Gauss<2>>(integral(sum(square(D(angle)) / 2) + sum_pairs(capacity * cos(angle - other(angle)))),
                      force(angle, power - 0.8 * D(angle)));
  const Network grid{6, {{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {5, 0}, {0, 3}}};
  const auto path = solve(swing, Grid{0.0, 20.0, 200}, grid, angle = 0.0, D(angle) = 0.0,
                          power = {2.0, -1.0, 0.5, -1.5, 1.0, -1.0}, capacity = {2.0, 1.0, 1.0, 1.5, 1.0, 2.0, 1.0});
  write_svg("power_grid.svg", path, D(angle));

  const auto end = advance(swing, Grid{20.0, 80.0, 600}, path.back());
  const double mismatch = end[sqrt(sum(square(power + sum_neighbours(capacity * sin(other(angle) - angle)))))];
  std::printf("the flows balance the power of each site to %.1e\n", mismatch);
  return mismatch < 1e-10 ? 0 : 1;
}
