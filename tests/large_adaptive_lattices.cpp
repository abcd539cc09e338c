// Error control and switches on lattices.
#include <discretum/sparse.hpp>
#include "support/lattice.hpp"
#include "support/tolerance_law.hpp"

// A star and 31 light planets on circles. The reference is from REBOUND's IAS15.
TEST_CASE("the small pulls within a disc count") {
  constexpr auto q = field<"q", 2>;
  std::vector<std::array<double, 2>> places(32);
  std::vector<std::array<double, 2>> speeds(32);
  std::vector<double> masses(32, 1e-8);
  masses[0] = 1;
  for (std::size_t i = 1; i < 32; ++i) {
    const double radius = 1 + static_cast<double>(i) / 20;
    const double angle = 2.4 * static_cast<double>(i);
    places[i] = {radius * std::cos(angle), radius * std::sin(angle)};
    speeds[i] = {-std::sin(angle) / std::sqrt(radius), std::cos(angle) / std::sqrt(radius)};
  }
  const auto disc =
      embed<Gauss<8>>(integral(sum(m * dot(D(q), D(q)) / 2) + sum_pairs(m * other(m) / norm(q - other(q)))));
  for (const auto& [tolerance, bound] : {std::pair{1e-12, 1e-9}, {1e-15, 1e-11}}) {
    const auto end =
        advance(disc, Adaptive{0, 100, {tolerance, tolerance}}, Particles{32}, q = places, D(q) = speeds, m = masses);
    CHECK_NEAR(end[q][1][0], 0.4809215119783, bound);
  }
}

TEST_CASE_TEMPLATE("the error follows the tolerance", E, Gauss<6>, Radau<5>) {
  const auto scheme = embed<E>(D(D(u)) == 36 * laplacian - u + amplitude * cos(25 * t));
  for (const double ripple : {0.0, 0x1p-23}) {
    check_law(ripple > 0 ? "a fast mode" : "a fast forcing", 1, [&](Tolerance tolerance) {
      const double forced = ripple > 0 ? 0 : 1e-6 / (1 - 625);
      const auto end = advance(scheme, Adaptive{0, 20, tolerance}, Periodic{2}, u = {1 + ripple, 1 - ripple}, D(u) = 0,
                               amplitude = forced * (1 - 625));
      return end[u][0] -
             ((1 - forced) * std::cos(20.0) + forced * std::cos(500.0) + ripple * std::cos(20 * std::sqrt(145.0)));
    });
  }
}

TEST_CASE_TEMPLATE("a pulse in time is located, and a start from zero needs no absolute tolerance", E, Dopri5,
                   Radau<3>) {
  const auto scheme = embed<E>(D(u) == laplacian - max(u, 0) / 10 + m * where(t > 30 && t < 31, 1, 0));
  const auto path = solve(scheme, Adaptive{0, 48, {1e-11, 1e-13}}, Periodic{4}, u = 0, m = {4, 0, 0, 0});
  CHECK_NEAR(path.back()[sum(u)] / 4, 0.1738463583, 1e-9);
  CHECK_NEAR(path.at(30.5)[sum(u)] / 4, -10 * std::expm1(-0.05), 1e-9);
  CHECK_NEAR(advance(scheme, Adaptive{0, 48, {1e-9, 0}}, Periodic{16}, u = 0, m = 1)[u][3], 0.1738463583, 1e-8);
  std::vector<double> spike(16);
  spike[0] = 1;
  CHECK_NEAR(advance(scheme, Adaptive{0, 1, {1e-9, 0}}, Periodic{16}, u = spike, m = 0)[sum(u)], std::exp(-0.1), 1e-8);
}

TEST_CASE("huge steps keep the heat") {
  const auto heat = embed<Radau<3>>(D(u) == k * laplacian + g * u * (1 - u));
  std::vector<double> spike(50);
  spike[3] = 50;
  for (const double end : {1e12, 1e30})
    CHECK_NEAR(advance(heat, Adaptive{0, end}, Periodic{50}, u = spike, k = 0.3, g = 0)[u][7], 1, 1e-8);
  CHECK_THROWS_AS(advance(heat, Grid{0, 1e30, 10}, Periodic{50}, u = spike, k = 0.3, g = 0), StepError);
  // The root next to this start is negative, and does not join it.
  CHECK_ERROR(StepError,
              advance(embed<BackwardEuler>(D(u) == laplacian + 50 * u * (1 - u)), Grid{0, 1, 1}, Periodic{5}, u = 0.01),
              "shorten");
}

TEST_CASE("the term that has no value is found at its site") {
  CHECK_ERROR(StepError,
              advance(embed<Dopri5>(D(u) == laplacian + u / (1 - exp(-u))), Adaptive{0, 1}, Periodic{3}, u = {1, 2, 0}),
              "u/(1 - exp(-u))", "site 2");
}
