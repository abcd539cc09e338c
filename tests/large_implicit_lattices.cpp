// Gauss on a lattice, with no header but the main one.
#include "support/lattice.hpp"

TEST_CASE("the energy of a sine-Gordon lattice does not drift") {
  const auto scheme = embed<Gauss<4>>(integral(sum(0.5 * square(D(u)) - 0.5 * square(shift<1>(u) - u) - (1 - cos(u)))));
  Random random(11);
  const auto path = solve(scheme, Grid{0, 5000, 100'000}, Periodic{30}, u = random.samples(30),
                          D(u) = random.samples(30), every(1000));
  const double first = path.front()[energy];
  double worst = 0;
  for (const double each : path[energy]) worst = worse(worst, each / first - 1);
  MESSAGE("relative error of the energy: ", worst);
  CHECK_LT(worst, 1e-13);
  CHECK(path.statistics().jacobians == 0);
}

// Midpoint turns a mode of frequency w by 2 atan(w h / 2) in a step, however long.
TEST_CASE("a step that is too stiff for the iteration falls back on Newton") {
  const auto wave = embed<Midpoint>(integral(sum(0.5 * square(D(u)) - 0.5 * k * square(shift<1>(u) - u))));
  const auto check = [&](const auto& scheme, auto sites, const Mode& mode, double stiffness) {
    Random random(2);
    const auto path = solve(scheme, Grid{0, 10, 10}, sites, u = mode.shape, D(u) = 0, k = stiffness);
    CHECK_LT(
        largest_gap(path.back()[u], mode.shape, std::cos(20 * std::atan(std::sqrt(stiffness * mode.stiffness) / 2))),
        1e-9);
    const auto rough =
        solve(scheme, Grid{0, 10, 10}, sites, u = random.samples(mode.shape.size()), D(u) = 0, k = stiffness);
    CHECK_NEAR(rough.back()[energy] / rough.front()[energy], 1, 1e-11);
    CHECK_GT(rough.statistics().jacobians, 0);
  };
  check(wave, Periodic{1001}, mode_of<Periodic>(1001, 3), 1e4);
  check(wave, Fixed{50}, mode_of<Fixed>(50, 2), 1e4);
  check(wave, Reflecting{50}, mode_of<Reflecting>(50, 2), 1e4);
  const auto drum = embed<Midpoint>(
      integral(sum(0.5 * square(D(u)) - 0.5 * k * (square(shift<1>(u) - u) + square(shift<0, 1>(u) - u)))));
  check(drum, Periodic{40, 45}, mode_of<Periodic>(40, 1) * mode_of<Periodic>(45, 2), 1e3);
}
