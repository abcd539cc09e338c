// Where a damped particle in a double well comes to stay, from a grid of starts. Each run stops once its energy is too
// low to cross the hump. The map is the same when turned by half a turn, with the wells exchanged.
#include <cstdio>
#include <discretum/io.hpp>
#include <vector>
using namespace discretum;

int main() {
  constexpr auto x = var<"x">;
  constexpr auto height = square(D(x)) / 2 - square(x) / 2 + pow<4>(x) / 4;
  std::vector<double> places;
  std::vector<double> speeds;
  for (int row = -27; row < 27; ++row) {
    for (int column = -40; column < 40; ++column) {
      places.push_back((column + 0.5) / 16);
      speeds.push_back((row + 0.5) / 11);
    }
  }
  const auto ends = advance_ensemble(embed<Dop853>(D(D(x)) == x - pow<3>(x) - 0.25 * D(x)), Adaptive{0.0, 100.0},
                                     x = each(places), D(x) = each(speeds), on(falls(height + 0.05), stop));

  std::array<std::vector<double>, 2> right;
  bool is_symmetric = true;
  for (std::size_t i = 0; i < ends.size(); ++i) {
    is_symmetric = is_symmetric && ends[i][x] * ends[ends.size() - 1 - i][x] < 0 && ends[i][height] < -0.049;
    if (ends[i][x] < 0) continue;
    right[0].push_back(places[i]);
    right[1].push_back(speeds[i]);
  }
  write_svg("basin.svg", series("ends on the right", right[0], right[1]).dotted(), axis_labels("x", "D(x)"));
  std::printf("%zu of %zu starts end in the right well\n", right[0].size(), ends.size());
  return is_symmetric ? 0 : 1;
}
