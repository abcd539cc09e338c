// Each driver on each layout that it takes, briefly. CI runs this under the sanitisers.
#include <discretum/sparse.hpp>
#include "support/lattice.hpp"

namespace {

constexpr Grid grid{0.0, 1.0, 40};
constexpr Adaptive span{0.0, 1.0, {1e-7, 1e-9}};

// `probe` must be cos t. The force has a switch that changes nothing.
template <class E, class Scheme, class Probe, class... Start>
void check_drivers(const Scheme& scheme, const Probe& probe, const Start&... values) {
  const auto start = advance(scheme, Grid{0.0, 0.0, 0}, values...);
  const auto halfway = on(falls(probe - std::cos(0.5)), stop);
  CHECK_NEAR(solve(scheme, grid, start).at(0.33)[probe], std::cos(0.33), 1e-3);
  CHECK_NEAR(advance(scheme, grid, start, halfway).time(), 0.5, 1e-3);
  auto loop = stepper(scheme, 0.025, start);
  for (int n = 0; n < 40; ++n) loop.step();
  CHECK_NEAR(loop.state()[probe], std::cos(1.0), 1e-3);
  if constexpr (detail::controls_error<E>)
    CHECK_NEAR(solve(scheme, span, start, halfway, at_times({0.4}))[probe][0], std::cos(0.4), 1e-5);
}

constexpr auto one = where(t > 0.3, 1, 1.0F);

}  // namespace

TEST_CASE_TEMPLATE("a model of fixed size, and an ensemble of it", E, Dopri5, Verlet, Gauss<3>, Radau<3>) {
  const auto scheme = embed<E>(D(D(x)) == -one * sin(asin(x / 2)) * 2);
  check_drivers<E>(scheme, x, x = 1, D(x) = 0);
  const std::vector starts(37, 1.0);
  CHECK_NEAR(solve_ensemble(scheme, grid, x = each(starts), D(x) = 0, every(7))[36][x].back(), std::cos(1.0), 1e-3);
}

TEST_CASE("sensitivities, boundary values and packed forces") {
  const auto scheme = embed<Gauss<2>>(integral(square(D(x)) - square(x)));
  CHECK_NEAR(sensitivity(scheme, span, with_respect_to(x), x = 1, D(x) = 0)(x, x), std::cos(1.0), 1e-5);
  CHECK_NEAR(advance(scheme, grid, x = between(0.0, std::sin(1.0)))[D(x)], std::cos(1.0), 1e-5);
  constexpr auto q = var<"q", 9>;
  CHECK_NEAR(advance(embed<Verlet>(D(D(q)) == -sin(asin(q))), grid, q = 0.5, D(q) = 0)[q][8], std::cos(1.0) / 2, 1e-3);
}

TEST_CASE_TEMPLATE("lines and planes", E, Dopri5, Verlet, Gauss<2>, Radau<2>) {
  const auto line = embed<E>(D(D(u)) == laplacian - one * u);
  check_drivers<E>(line, sum(u) / 11, Periodic{11}, u = 1, D(u) = 0);
  check_drivers<E>(line, sum(u) / 11, Reflecting{11}, u = 1, D(u) = 0);
  CHECK_NEAR(advance(line, grid, Fixed{21, 3}, u = 1, D(u) = 0)[u][31], std::cos(1.0), 1e-3);
}

TEST_CASE("tiles, and particles") {
  CHECK_NEAR(advance(embed<Verlet>(D(D(u)) == laplacian - u), grid, Periodic{9001}, u = 1, D(u) = 0)[u][9000],
             std::cos(1.0), 1e-3);
  // Each of five particles is tied to the other four.
  const auto cloud = embed<Gauss<2>>(integral(sum(5 * square(D(u))) - sum_pairs(square(u - other(u)))));
  check_drivers<Gauss<2>>(cloud, sum(abs(u)) / 2, Particles{5}, u = {1.0, -0.25, -0.25, -0.25, -0.25}, D(u) = 0);
}
