// Gradients through orientations, impulses of constraints and first-order Lagrangians.
#include <discretum/multibody.hpp>
#include "support/gradient_law.hpp"

constexpr auto R = orientation<"R">;
constexpr auto w = angular_velocity(R);

TEST_CASE("a skate that is tied to a moving surface") {
  constexpr auto a = var<"a">;
  const auto scheme =
      embed<Gauss<2>>(integral((square(D(x)) + k * square(D(y)) + square(D(a)) + square(D(z))) / 2 + g * x),
                      constraint(D(x) * sin(a) == D(y) * cos(a) + sin(t) / 5), constraint(z == sin(x * y + t * t)));
  check_gradient<Against::tangents>(scheme, Grid{0.0, 1.5, 6}, x * y + D(z), std::tuple(k = 1.3, g = 0.8, D(a) = 1.1),
                                    x = 0.0, y = 0.0, z = 0.0, a = 0.0, D(x) = 0.0, D(y) = 0.0, D(z) = 0.0);
}

TEST_CASE("a top, by its spin and through a reset") {
  const auto scheme = embed<Gauss<2>>(integral(dot(w, vec(1, k, 3) * w) / 2 - R[2_c][2_c]), force(R, -w / 10));
  const auto cost = R[0_c][1_c] + w[0_c] * w[2_c];
  const auto turn = R = quaternion(0.9, 0.3, -0.2, 0.1);
  const std::array spin{0.3, -0.4, 1.5};
  const Grid grid{0.0, 1.0, 8};
  check_gradient<Against::differences>(scheme, grid, cost, std::tuple(k = 2.0, w = spin), turn,
                                       on(rises(R[1_c][0_c] - 0.5), w[1_c] = w[0_c] * R[2_c][2_c]));
  const auto tangents = sensitivity(scheme, Grid{0.0, 0.0, 0}, with_respect_to(w), turn, w = spin, k = 2.0);
  CHECK_NEAR(tangents(dot(w, w), w)[1], -0.8, 1e-15);
  CHECK(tangents(R[0_c][1_c], w)[1] == 0);
}

// The steps are long, so that the shift of their ends counts.
TEST_CASE("a first-order action with a one-form that is not linear") {
  const auto scheme = embed<Gauss<2>>(integral((k * log(y) / x + y) * D(x) + x * D(y) - x - y + log(x) + g * log(y)));
  check_gradient<Against::tangents>(scheme, Grid{0.0, 2.0, 5}, x * y, std::tuple(k = 1.1, g = 2.0, x = 0.9), y = 1.0);
}
