// The stiff heat equation, by sparse Newton.
#include <discretum/sparse.hpp>
#include "support/lattice.hpp"

namespace {
// The stability function of Radau<3>.
double pade(double s) { return (1 + 2 * s / 5 + s * s / 20) / (1 - 3 * s / 5 + 3 * s * s / 20 - s * s * s / 60); }
}  // namespace

TEST_CASE("a hundred thousand sites, and 200 by 200") {
  const Mode line = mode_of<Fixed>(100'000, 1);
  const auto rod =
      solve(embed<Radau<3>>(D(u) == k * laplacian), Grid{0.0, 0.1, 5}, Fixed{100'000}, u = line.shape, k = 1e10);
  CHECK_LT(largest_gap(rod.back()[u], line.shape, std::pow(pade(-0.02 * 1e10 * line.stiffness), 5)), 1e-9);
  CHECK(rod.statistics().jacobians == 1);

  const Mode plane = mode_of<Reflecting>(200, 1) * mode_of<Reflecting>(200, 2);
  const auto plate = advance(embed<Radau<3>>(D(u) == k * plane_laplacian), Grid{0.0, 0.04, 4}, Reflecting{200, 200},
                             u = plane.shape, k = 4e4);
  CHECK_LT(largest_gap(plate[u], plane.shape, std::pow(pade(-0.01 * 4e4 * plane.stiffness), 4)), 1e-12);
}

TEST_CASE("under error control") {
  const Mode mode = mode_of<Periodic>(1000, 1);
  const auto path =
      solve(embed<Radau<3>>(D(u) == k * laplacian), Adaptive{0.0, 0.1}, Periodic{1000}, u = mode.shape, k = 1e6);
  CHECK_LT(largest_gap(path.back()[u], mode.shape, std::exp(-1e5 * mode.stiffness)), 1e-8);
  CHECK(path.size() < 200);
}

TEST_CASE("a nonlinear system of two fields agrees with its twin") {
  constexpr auto v = field<"v">;
  constexpr auto a = var<"a", 2>;
  constexpr auto b = var<"b", 2>;
  const auto end = advance(embed<Backward<2>>(D(u) == 1e3 * laplacian - 50 * u * u * v, D(v) == u - v), Grid{0, 1, 10},
                           Reflecting{2}, u = {1, 2}, v = {0.5, 0});
  const auto twin = advance(embed<Backward<2>>(D(a) == 1e3 * (vec(a[1_c], a[0_c]) - a) - 50 * a * a * b, D(b) == a - b),
                            Grid{0, 1, 10}, a = {1, 2}, b = {0.5, 0});
  CHECK_LT(largest_gap(end[u], twin[a]), 1e-12);
}

// Beyond 1 the force points inward, and Radau is algebraically stable, so no step can end far out.
TEST_CASE("a step that is too long fails, or stays near") {
  const auto scheme = embed<Radau<2>>(D(u) == k * (1 - u * abs(u) * (2 + sin(u))));
  int solved = 0;
  for (int i = 0; i < 200; ++i) {
    const auto result = try_solve(scheme, Grid{0, 1, 1}, Periodic{3}, u = i % 4, k = std::pow(1.04, i));
    solved += result.error ? 0 : 1;
    CHECK_LT(std::abs(result.path.back()[u][0]), 100);
  }
  CHECK_GT(solved, 20);
}
