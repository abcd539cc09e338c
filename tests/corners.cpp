// At a corner whose side the run does not tell, the slope is the mean of the two sides.
#include <discretum/functions.hpp>
#include <discretum/gradient.hpp>
#include <discretum/multibody.hpp>
#include "support/lattice.hpp"

namespace {

// Each has its corner at 0. Their slopes there are 1, 0, 1/2, 1/2, 1/2, 1/2 and 3/2.
constexpr auto corners(auto e) {
  return max(e, 0) - max(-e, 0) + 2 * abs(e) + 4 * max(0, e) + 8 * min(e, 0) + 16 * min(max(e, 0), 1) +
         32 * where(e >= 0_c, e, 0_c) + 64 * min(e, 2 * e);
}

constexpr double mean_slope = 1 + 2 + 4 + 8 + 16 + 96;

}  // namespace

TEST_CASE("corners in a parameter and in a state that rests on them") {
  // y rests at 0.
  const auto scheme = embed<Dopri5>(D(x) == corners(k) + 2 * corners(y), D(y) == 0 * y);
  const auto check = [&](const auto& span) {
    const auto forward = sensitivity(scheme, span, with_respect_to(k, y), x = 0.0, y = 0.0, k = 0.0);
    CHECK_NEAR(forward(x, k), mean_slope, 1e-12);
    CHECK_NEAR(forward(x, y), 2 * mean_slope, 1e-12);
    const auto backward = gradient(scheme, span, of(x + corners(y)), with_respect_to(k, y), x = 0.0, y = 0.0, k = 0.0);
    CHECK_NEAR(backward[k], mean_slope, 1e-12);
    CHECK_NEAR(backward[y], 3 * mean_slope, 1e-12);
  };
  check(Grid{0.0, 1.0, 4});
  check(Adaptive{0.0, 1.0});
  const auto linear = linearise(scheme, with_respect_to(k), x = 0.0, y = 0.0, k = 0.0);
  CHECK(linear.A[0][1] == 2 * mean_slope);
  CHECK(linear.B[0][0] == mean_slope);
  CHECK(state_at(0)[partial(corners(x), x)] == mean_slope);
  CHECK(state_at(0.5)[partial(corners(x), x)] == 1 + 2 + 4 + 16 + 32 + 64);
  CHECK(state_at(-0.5)[partial(corners(x), x)] == 1 - 2 + 8 + 128);
}

TEST_CASE("a run that leaves a corner tells its side") {
  // y = y0 + t, so x gains 1 for each unit of y0 and of time.
  const auto scheme = embed<Dopri5>(D(x) == max(y, 0), D(y) == 1);
  const Adaptive span{0.0, 1.0};
  CHECK_NEAR(sensitivity(scheme, span, with_respect_to(y), x = 0.0, y = 0.0)(x, y), 1, 1e-12);
  CHECK_NEAR(gradient(scheme, span, of(x), with_respect_to(y), x = 0.0, y = 0.0)[y], 1, 1e-12);
}

TEST_CASE("a wall that is just touched has half its stiffness") {
  const auto scheme = embed<Verlet>(integral(square(D(x)) / 2 - square(max(0, x)) - 2 * square(min(x, 0)) -
                                             4 * max(x, 0) * max(x, 0) - 8 * x * min(x, 0) - max(x, 0)));
  const auto touching = advance(scheme, Grid{0.0, 0.0, 0}, x = 0.0, D(x) = 0.0);
  CHECK(touching[D(D(x))] == -0.5);
  CHECK(linearise(scheme, touching).A[1][0] == -(2 + 4 + 8 + 16) / 2.0);
}

TEST_CASE("upwinding from rest is a central difference") {
  const auto upwind = [](auto speed) {
    return max(speed, 0) * (u - shift<-1>(u)) - max(-speed, 0) * (shift<1>(u) - u);
  };
  constexpr auto w = field<"w">;
  const auto scheme = embed<Dopri5>(D(u) == -upwind(k) - upwind(w), D(w) == 0 * w);
  const std::vector start{0.0, 1.0, 4.0, 9.0};
  // By the speed, the sites move at 4, -2, -4 and 2.
  const auto check = [&](const auto& span) {
    const auto forward = sensitivity(scheme, span, with_respect_to(k), Periodic{4}, u = start, w = 0.0, k = 0.0);
    CHECK_NEAR(forward(sum(square(u)), k), 2 * (-2 - 16 + 18.0), 1e-12);
    CHECK_NEAR(forward(sum(u * u * u), k), 3 * (-2 - 64 + 162.0), 1e-11);
    const auto backward =
        gradient(scheme, span, of(sum(u * u * u)), with_respect_to(k, w), Periodic{4}, u = start, w = 0.0, k = 0.0);
    CHECK_NEAR(backward[k], 3 * (-2 - 64 + 162.0), 1e-11);
    CHECK_NEAR(backward[w], 3 * (-2 - 64 + 162.0), 1e-11);
  };
  check(Grid{0.0, 1.0, 4});
  check(Adaptive{0.0, 1.0});
}

TEST_CASE("corners on a tree") {
  const auto scheme = embed<Gauss<1>>(integral(sum(square(D(running_sum(u)))) / 2), force(u, corners(k) + corners(u)));
  const auto linear = linearise(scheme, with_respect_to(k), Chain{1}, u = 0.0, k = 0.0);
  CHECK(linear.A[1][0] == mean_slope);
  CHECK(linear.B[1][0] == mean_slope);
  // One step of the midpoint rule, with u = h^2 / 2 (k + u / 2) mean_slope.
  const double reach = 0.1 * 0.1 / 2 * mean_slope;
  CHECK_NEAR(
      gradient(scheme, Grid{0.0, 0.1, 1}, of(sum(u)), with_respect_to(k), Chain{1}, u = 0.0, D(u) = 0.0, k = 0.0)[k],
      reach / (1 - reach / 2), 1e-11);
}
