// No member of an ensemble changes a bit of its neighbours.
#include "support/common.hpp"

namespace {

constexpr auto functions = vec(sin(k), cos(2 * k), sin(3 * k) * cos(3 * k), tan(k), exp(k), log(k), tanh(k), sinh(k),
                               cosh(k), atan(k), asin(k / 4), acos(k / 4), cbrt(k), pow(k, g), atan2(k, g));
constexpr auto q = var<"q", 15>;

}  // namespace

TEST_CASE_TEMPLATE("whatever its neighbours hold", T, float, double) {
  const auto scheme = embed<Euler>(D(q) == functions);
  const Grid grid{T(0), T(1), 1};
  Random random(51);
  for (int trial = 0; trial < 40; ++trial) {
    std::vector<T> values(64);
    for (T& value : values) value = static_cast<T>(random(0.01, trial % 2 == 0 ? 0.25 : 3.9));
    std::vector<T> powers(64, T(1.5));
    const auto alone = advance_ensemble(scheme, grid, q = 0, k = each(values), g = each(powers));
    for (std::size_t i = 1; i < 64; i += 2) {
      values[i] = std::array<T, 5>{T(-1), T(3.5), T(70), T(1e6), T(1e30)}[static_cast<std::size_t>(trial / 2 % 5)];
      powers[i] = T(0.3);
    }
    const auto mixed = advance_ensemble(scheme, grid, q = 0, k = each(values), g = each(powers));
    for (std::size_t i = 0; i < 64; i += 2) REQUIRE(mixed[i][q] == alone[i][q]);
  }
}

TEST_CASE_TEMPLATE("and its sines are right to rounding", T, float, double) {
  Random random(52);
  std::vector<T> angles(2000);
  for (std::size_t i = 0; i < angles.size(); ++i)
    angles[i] = static_cast<T>(random() * std::pow(10.0, static_cast<double>(i % 10) - 1));
  const auto ends = advance_ensemble(embed<Euler>(D(x) == sin(k), D(y) == cos(k), D(z) == tan(k)), Grid{T(0), T(1), 1},
                                     x = 0, y = 0, z = 0, k = each(angles));
  for (std::size_t i = 0; i < angles.size(); ++i) {
    const long double angle = angles[i];
    const std::array exact{std::sin(angle), std::cos(angle), std::tan(angle)};
    for (std::size_t j = 0; j < 3; ++j)
      CHECK_NEAR(ends[i][vec(x, y, z)][j] / exact[j], 1, 4 * std::numeric_limits<T>::epsilon());
  }
}
