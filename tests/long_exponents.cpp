// Lyapunov exponents.
#include <discretum/gradient.hpp>
#include <discretum/multibody.hpp>
#include "support/common.hpp"

TEST_CASE("Lorenz") {
  const auto lorenz = embed<RK4>(D(x) == 10 * (y - x), D(y) == x * (28 - z) - y, D(z) == x * y - 8 * z / 3);
  const auto found = lyapunov(lorenz, Grid{0.0, 5000.0, 1'000'000}, x = 1.0, y = 1.0, z = 20.0);
  REQUIRE(found.size() == 3);
  CHECK_NEAR(found[0], 0.906, 0.01);
  CHECK_NEAR(found[1], 0, 0.01);
  CHECK_NEAR(found[2], -14.572, 0.01);
  CHECK_NEAR(found[0] + found[1] + found[2], -41.0 / 3, 1e-4);
  CHECK_ERROR(InputError, lyapunov(lorenz, Grid{0.0, 0.0, 0}, x = 1.0, y = 1.0, z = 20.0), "no length");
  CHECK_ERROR(StepError, lyapunov(lorenz, Grid{0.0, 500.0, 500}, x = 1.0, y = 1.0, z = 20.0), "shorter steps");
}

TEST_CASE("heat on a ring has the rates of its modes") {
  constexpr auto u = field<"u">;
  const auto found =
      lyapunov(embed<RK4>(D(u) == shift<1>(u) - 2 * u + shift<-1>(u)), Grid{0.0, 500.0, 10'000}, Periodic{6}, u = 1.0);
  const std::array expected{0, -1, -1, -3, -3, -4};
  REQUIRE(found.size() == 6);
  for (std::size_t i = 0; i < 6; ++i) CHECK_NEAR(found[i], expected[i], 0.005);
}

// It stands upside down, and may turn only about x.
TEST_CASE("constraints and quaternions bring no exponents of their own") {
  constexpr auto R = orientation<"R">;
  constexpr auto w = angular_velocity(R);
  const auto upright =
      embed<Lobatto<3>>(integral(dot(w, w) / 2 - 4 * R[2_c][2_c]), constraint(vec(R[1_c][0_c], R[2_c][0_c]) == 0));
  const auto found = lyapunov(upright, Grid{0.0, 100.0, 1000}, R = quaternion(1, 0, 0, 0), w = 0.0);
  REQUIRE(found.size() == 2);
  CHECK_NEAR(found[0], 2, 0.01);
  CHECK_NEAR(found[1], -2, 0.01);
}

TEST_CASE("a body comes to rest in a pose, and not at a quaternion of zero") {
  constexpr auto R = orientation<"R">;
  constexpr auto w = angular_velocity(R);
  const auto held_fast = embed<Gauss<2>>(integral(dot(w, vec(1, 2, 3) * w) / 2 + R[2_c][2_c] - 2 * R[0_c][0_c]));
  CHECK_NEAR(steady_state(held_fast, R = quaternion(1, 0.1, 0.1, 0.1))[R[0_c][0_c] + R[2_c][2_c]], 2, 1e-14);
}
