// Draws a model, an embedding and a driver at random, and compares with a plain solver in long double.
#include <functional>
#include "support/common.hpp"

namespace {

constexpr auto c = param<"c", 8>;
using Coefficients = std::array<double, 8>;
using Phase = std::array<double, 4>;  // x, y, D(x), D(y)

// Two driven and damped bodies. A coefficient that is drawn as zero takes its term out.
constexpr auto potential = c[0_c] * x * x / 2 + c[1_c] * y * y / 2 - c[2_c] * cos(x - y) + c[3_c] * pow<4>(x) / 4 +
                           c[4_c] * pow<3>(max(y, 0)) / 3 - c[5_c] * x * sin(2 * t);
constexpr auto mass = 1 + c[6_c] * x * x;
constexpr auto action = integral(square(D(x)) / 2 + mass * square(D(y)) / 2 - potential);
constexpr auto drag = -c[7_c] * D(x);

// The classical Runge-Kutta method on equations that were derived by hand.
Phase plain_solution(const Coefficients& p, const Phase& start, double end) {
  using Exact = std::array<long double, 4>;
  const auto rates = [&](long double time, const Exact& s) -> Exact {
    const long double spring = p[2] * std::sin(s[0] - s[1]);
    const long double contact = s[1] > 0 ? p[4] * s[1] * s[1] : 0;
    return {s[2], s[3],
            p[6] * s[0] * s[3] * s[3] - p[0] * s[0] - spring - p[3] * s[0] * s[0] * s[0] + p[5] * std::sin(2 * time) -
                p[7] * s[2],
            (spring - p[1] * s[1] - contact - 2 * p[6] * s[0] * s[2] * s[3]) / (1 + p[6] * s[0] * s[0])};
  };
  const auto moved = [](Exact s, long double h, const Exact& rate) {
    for (std::size_t i = 0; i < 4; ++i) s[i] += h * rate[i];
    return s;
  };
  constexpr int steps = 4000;
  const long double h = static_cast<long double>(end) / steps;
  Exact s{start[0], start[1], start[2], start[3]};
  for (int n = 0; n < steps; ++n) {
    const Exact k1 = rates(n * h, s);
    const Exact k2 = rates((n + 0.5L) * h, moved(s, h / 2, k1));
    const Exact k3 = rates((n + 0.5L) * h, moved(s, h / 2, k2));
    const Exact k4 = rates((n + 1) * h, moved(s, h, k3));
    s = moved(moved(moved(moved(s, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4);
  }
  return {static_cast<double>(s[0]), static_cast<double>(s[1]), static_cast<double>(s[2]), static_cast<double>(s[3])};
}

enum Driver : std::uint8_t {
  on_grid,
  between_points,
  in_two_parts,
  by_stepper,
  in_ensemble,
  up_to_event,
  adaptive,
  drivers
};

template <class E, class Scheme>
Phase run(const Scheme& scheme, Driver driver, const Coefficients& p, const Phase& s, double end) {
  constexpr int steps = 300;
  constexpr auto phase = vec(x, y, D(x), D(y));
  const auto start = advance(scheme, Grid{0.0, 0.0, 0}, x = s[0], y = s[1], D(x) = s[2], D(y) = s[3], c = p);
  const Grid longer{0.0, 1.3 * end, steps};
  switch (driver) {
    case between_points: return solve(scheme, longer, start).at(end)[phase];
    case in_two_parts:
      return advance(scheme, Grid{end / 3, end, steps}, advance(scheme, Grid{0.0, end / 3, steps}, start))[phase];
    case in_ensemble: return advance_ensemble(scheme, Grid{0.0, end, steps}, each(std::vector(5, start)))[3][phase];
    case up_to_event: return advance(scheme, longer, start, on(crosses(t - end), stop))[phase];
    case by_stepper: {
      auto loop = stepper(scheme, end / steps, start);
      for (int n = 0; n < steps; ++n) loop.step();
      return loop.state()[phase];
    }
    case adaptive:
      if constexpr (detail::controls_error<E>) return advance(scheme, Adaptive{0.0, end, {1e-10, 1e-10}}, start)[phase];
      [[fallthrough]];
    default: return advance(scheme, Grid{0.0, end, steps}, start)[phase];
  }
}

using Run = std::function<Phase(Driver, const Coefficients&, const Phase&, double)>;

template <class E, class... Parts>
Run run_of(const Parts&... parts) {
  return [=](Driver driver, const Coefficients& p, const Phase& s, double end) {
    return run<E>(embed<E>(parts...), driver, p, s, end);
  };
}

}  // namespace

TEST_CASE("a random run agrees with a plain solver") {
  const auto first = D(D(x)) == partial(mass, x) * square(D(y)) / 2 - partial(potential, x) + drag;
  const auto second = D(mass * D(y)) == -partial(potential, y);
  const std::array runs{run_of<Gauss<4>>(action, force(x, drag)), run_of<Composed<Verlet, 6>>(action, force(x, drag)),
                        run_of<Radau<3>>(euler_lagrange(action), force(x, drag)), run_of<Dop853>(first, second),
                        run_of<Lobatto<3>>(first, second)};
  Random random(61);
  for (int trial = 0; trial < 140; ++trial) {
    Coefficients p{};
    for (double& each : p) each = random() < -0.4 ? 0 : random(0.1, 1.5);
    const Phase start{random(), random(), random(), random()};
    const double end = random(0.5, 2) * (random() < -0.5 ? -1 : 1);
    const auto which = static_cast<std::size_t>(random(0, runs.size()));
    const auto driver = static_cast<Driver>(random(0, drivers));
    INFO("trial ", trial, ": embedding ", which, ", driver ", static_cast<int>(driver));
    const Phase ours = runs[which](driver, p, start, end);
    const Phase plain = plain_solution(p, start, end);
    // The force of the contact has a jump in its second derivative, which limits a step of 0.01 to about 1e-7.
    for (std::size_t i = 0; i < 4; ++i) CHECK_NEAR(ours[i], plain[i], 2e-7 * (1 + std::abs(plain[i])));
  }
}
