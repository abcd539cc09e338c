// An ensemble on a device must agree with the exact solutions, and with the host where it fails.
#pragma once

#include <discretum/cuda.hpp>
#include "common.hpp"

template <class Device>
void check_fleets(const Device& device) {
  const auto rates = Random(5).samples(200);
  const Tolerance fine{1e-10, 1e-10};
  const auto check = [&](const auto& ends, auto exact, double allowed) {
    double worst = 0;
    for (std::size_t i = 0; i < rates.size(); ++i) worst = worse(worst, ends[i][x] - exact(rates[i]));
    CHECK(worst < allowed);
  };

  constexpr auto growth = D(x) == k * x * x * cos(t);
  const auto grown = [](double rate) { return 1 / (2 - rate * std::sin(3.0)); };
  const auto on_grid = advance_ensemble(embed<RK4>(growth), Grid{0.0, 3.0, 300}, device, x = 0.5, k = each(rates));
  check(on_grid, grown, 1e-9);
  CHECK_NEAR(on_grid[7][x], advance(embed<RK4>(growth), Grid{0.0, 3.0, 300}, x = 0.5, k = rates[7])[x], 1e-14);
  const auto adaptive = [&](const std::vector<double>& all) {
    return advance_ensemble(embed<Dop853>(growth), Adaptive{0.0, 3.0, fine}, device, x = 0.5, k = each(all));
  };
  check(adaptive(rates), grown, 1e-9);
  const auto some_fail = adaptive({4.0, 1.0});
  REQUIRE(!some_fail.ok(0));
  CHECK_NEAR(some_fail.so_far(0).time(), pi / 6, 1e-6);
  CHECK_NEAR(some_fail[1][x], grown(1), 1e-9);

  // Each function is in a sum that is zero.
  const auto nothing = sin(asin(x)) + cos(acos(x)) + tan(atan(x)) + exp(log(x)) + pow(sqrt(x), 2 + 0 * k) +
                       pow<3>(cbrt(x)) + tan(atan2(x, 1)) + where(x > 2, sign(x), abs(x)) +
                       x * (sinh(x) / cosh(x) - tanh(x)) - 8 * x;
  check(
      advance_ensemble(embed<Euler>(D(x) == nothing + k / 4), Grid{0.0, 1.0, 4}, device, x = 0.5, k = each(rates)),
      [](double rate) { return 0.5 + rate / 4; }, 1e-14);

  constexpr auto spring = integral(square(D(x)) / 2 - square(k * x) / 2);
  const auto swung = [](double rate) { return std::cos(3 * rate); };
  check(advance_ensemble(embed<Composed<Verlet, 4>>(spring), Grid{0.0, 3.0, 300}, device, x = 1.0, D(x) = 0.0,
                         k = each(rates)),
        swung, 1e-8);
  check(advance_ensemble(embed<Gauss<3>>(spring), Grid{0.0, 3.0, 30}, device, x = 1.0, D(x) = 0.0, k = each(rates)),
        swung, 1e-9);
  // With x = sinh(s) this is a free particle in s.
  check(
      advance_ensemble(embed<Gauss<3>>(integral(square(D(x)) / (1 + x * x))), Adaptive{0.0, 1.0, fine}, device, x = 0.0,
                       D(x) = each(rates)),
      [](double speed) { return std::sinh(speed); }, 1e-8);
  check(
      advance_ensemble(embed<Radau<3>>(D(x) == -1e4 * (x - k * cos(t)) - k * sin(t)), Adaptive{0.0, 3.0, fine}, device,
                       x = 2.0, k = each(rates)),
      [](double size) { return size * std::cos(3.0); }, 1e-8);
}
