// Walls that are expressions of the time and of parameters.
#include <discretum/sparse.hpp>
#include "support/files.hpp"
#include "support/reference.hpp"

namespace {

constexpr auto u = field<"u">;
constexpr auto curvature = shift<1>(u) - 2 * u + shift<-1>(u);

// u = exp(-2 k (1 - cos 1) t) cos(j + 1) solves this, with the low wall at j = -1. Only a wall reads g.
template <class E>
constexpr auto heat = embed<E>(D(u) == k * curvature);
constexpr double decay = 0.45969769413186028;  // 1 - cos 1

std::vector<double> profile(int sites) {
  std::vector<double> values(static_cast<std::size_t>(sites));
  for (std::size_t j = 0; j < values.size(); ++j) values[j] = std::cos(static_cast<double>(j) + 1);
  return values;
}

auto cooling(int sites) {
  return outside(u, exp(-2 * k * decay * t), g * exp(-2 * k * decay * t) * std::cos(sites + 1.0));
}

}  // namespace

TEST_CASE_TEMPLATE("a wall that moves keeps the order of the method", E, RK4, Gauss<2>, Radau<2>) {
  const auto error = [](int n) {
    const auto end = advance(heat<E>, Grid{0, 1, n}, Fixed{5}, u = profile(5), cooling(5), k = 0.5, g = 1);
    return end[u][0] - std::exp(-decay) * std::cos(1.0);
  };
  CHECK_NEAR(measured_order(16, error), order_of<E>, 0.15);
}

TEST_CASE("it reaches the tiles at the ends of a long line, and what is read beside it") {
  const auto end = advance(heat<RK4>, Grid{0, 1, 100}, Fixed{9000}, u = profile(9000), cooling(9000), k = 0.5, g = 1);
  CHECK_NEAR(end[u][8999], std::exp(-decay) * std::cos(9000.0), 1e-10);
  CHECK_NEAR(end[shift<-1>(u)][0], std::exp(-decay), 1e-15);
  CHECK_NEAR(end[D(shift<-1>(u))][0], -decay * std::exp(-decay), 1e-15);
}

TEST_CASE("a wall has the velocity of its formula, until a later call holds it") {
  // Each site is dragged by the one before: D(u) follows the wall's velocity, 2 t.
  const auto drag = embed<Dop853>(D(D(u)) == shift<-1>(D(u)) - D(u));
  const Tolerance tight{1e-12, 1e-12};
  const auto moved = advance(drag, Adaptive{0.0, 1.0, tight}, Fixed{2}, u = 0, D(u) = 0, outside(u, t * t, 0));
  CHECK_NEAR(moved[D(u)][0], 2 * std::exp(-1.0), 1e-11);
  CHECK_NEAR(advance(drag, Adaptive{1.0, 2.0, tight}, moved)[D(u)][0], 2 + 2 * std::exp(-2.0), 1e-11);
  CHECK_NEAR(advance(drag, Adaptive{1.0, 2.0, tight}, moved, outside(u, 1, 0))[D(u)][0], 2 * std::exp(-2.0), 1e-11);
}

TEST_CASE("a checkpoint says that a wall moves, and the call gives its formula again") {
  const auto half = advance(heat<RK4>, Grid{0, 1, 10}, Fixed{3}, u = 0, outside(u, sin(t), 0.5), k = 1);
  write_state("walls.state", half);
  CHECK(contents("walls.state").find("outside 2 moving 0.5") != std::string::npos);
  const auto read = read_state("walls.state", heat<RK4>);
  const Grid next{1, 2, 10};
  CHECK(advance(heat<RK4>, next, read, outside(u, sin(t), 0.5))[u][0] == advance(heat<RK4>, next, half)[u][0]);
  CHECK_ERROR(InputError, advance(heat<RK4>, next, read), "wall of u", "outside again");
  const auto stored = read_state(data_file("walls_3.state"), heat<RK4>);
  CHECK_NEAR(stored[u][0], half[u][0], 1e-15);
}
