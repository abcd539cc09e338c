// Which double pendulums flip an arm over the top, from a grid of angles at rest. One whose energy is below that of the
// lowest flip cannot, and the map is the same when turned by half a turn.
#include <algorithm>
#include <cstdio>
#include <discretum/discretum.hpp>
#include <numbers>
#include <vector>
using namespace discretum;

int main() {
  constexpr double pi = std::numbers::pi;
  constexpr auto x = var<"x">;
  constexpr auto y = var<"y">;
  constexpr auto action = integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 2 * cos(x) + cos(y));

  std::vector<double> upper;
  std::vector<double> lower;
  for (int row = -12; row <= 12; ++row) {
    for (int column = -30; column <= 30; ++column) {
      upper.push_back(pi * column / 31);
      lower.push_back(pi * row / 13);
    }
  }
  const auto paths = solve_ensemble(embed<Gauss<2>>(action), Grid{0.0, 20.0, 400}, x = each(upper), y = each(lower),
                                    D(x) = 0.0, D(y) = 0.0, every(4));

  std::vector<bool> flips(paths.size());
  bool respects_energy = true;
  for (std::size_t i = 0; i < paths.size(); ++i) {
    flips[i] = std::ranges::any_of(paths[i][max(abs(x), abs(y))], [](double angle) { return angle > pi; });
    if (flips[i] && 2 * std::cos(upper[i]) + std::cos(lower[i]) > 1) respects_energy = false;
    std::printf("%c%s", flips[i] ? '#' : '.', i % 61 == 60 ? "\n" : "");
  }
  const bool is_symmetric = std::equal(flips.begin(), flips.end(), flips.rbegin());
  return respects_energy && is_symmetric && std::count(flips.begin(), flips.end(), true) > 300 ? 0 : 1;
}
