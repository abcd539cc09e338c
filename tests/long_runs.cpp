#include "support/common.hpp"
#include "support/solar_system.hpp"
using solar::G, solar::m, solar::q;

template <class Path>
double largest_energy_error(const Path& path) {
  double worst = 0;
  for (const double e : path[energy]) worst = worse(worst, e / path[energy].front() - 1);
  return worst;
}

TEST_CASE("Verlet on the outer solar system matches the reference") {
  const auto path = solve(embed<Verlet>(solar::action), Grid{0.0, 2e5, Step{10.0}}, q = sky::positions,
                          D(q) = sky::velocities, m = sky::masses, G = sky::gravity);
  CHECK_NEAR(path[energy].front(), -3.215453183208163e-08, 1e-22);
  CHECK_NEAR(path[q].back()[1][0], 2.518109726, 1e-9);
  CHECK_NEAR(path[q].back()[1][1], -5.104112712, 1e-9);
  CHECK_NEAR(path[q].back()[1][2], -2.253013381, 1e-9);
  CHECK_NEAR(largest_energy_error(path), 8.42e-6, 0.005e-6);
}

// One rounding error of the same sign in each step would add up to 1e-10. The limit is a hundredth of that.
TEST_CASE_TEMPLATE("a pendulum keeps its energy to 1e-12 for a million steps", E, Gauss<4>, Gauss<8>) {
  const Grid grid{0.0, std::same_as<E, Gauss<4>> ? 5e3 : 1e5, 1'000'000};
  const auto pendulum = embed<E>(integral(square(D(x)) / 2 + 16 * cos(x)));
  CHECK(largest_energy_error(solve(pendulum, grid, x = 1.0, D(x) = 0.0, every(1000))) < 1e-12);
}

// Rounding errors without a bias add up as a random walk, so over many starts their mean is within a few standard
// errors of 0. A step near a simple fraction invites a bias.
TEST_CASE("the energy has no bias with a step of 0.1") {
  const auto well = embed<Gauss<8>>(integral(square(D(x)) / 2 - 8 * square(x) + pow<4>(x) / 2));
  constexpr int starts = 200;
  Random random(28);
  double sum = 0;
  double squares = 0;
  for (int i = 0; i < starts; ++i) {
    const auto path = solve(well, Grid{0.0, 2000.0, 20000}, x = random(0.9, 1.1), D(x) = 0.0, every(20000));
    const double error = path[energy].back() / path[energy].front() - 1;
    sum += error;
    squares += error * error;
  }
  CHECK(std::abs(sum) < 4 * std::sqrt(squares));
}

// A drift that reached 1e-12 in a million steps would reach 1e-13 here.
TEST_CASE("the energy of Gauss<8> does not drift") {
  const auto scheme = embed<Gauss<8>>(solar::action);
  static_assert(decltype(scheme)::kernel_kind == detail::KernelKind::lanes);
  const auto path = solve(scheme, Grid{0.0, 4e7, 100'000}, q = sky::positions, D(q) = solar::velocities_at_rest(),
                          m = sky::masses, G = sky::gravity, every(1000));
  CHECK(largest_energy_error(path) < 1e-13);
}
