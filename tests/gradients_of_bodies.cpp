// Gradients through orientations, impulses of constraints and first-order Lagrangians.
#include <discretum/multibody.hpp>
#include "support/gradient_law.hpp"

constexpr auto R = orientation<"R">;
constexpr auto w = angular_velocity(R);

TEST_CASE("a skate that is tied to a moving surface") {
  constexpr auto a = var<"a">;
  const auto scheme = embed<Gauss<2>>(integral((square(D(x)) + k * square(D(y)) + square(D(a)) + square(D(z))) / 2 + g * x),
                                      constraint(D(x) * sin(a) == D(y) * cos(a) + sin(t) / 5), constraint(z == sin(x * y + t * t)));
  check_gradient<Against::tangents>(scheme, Grid{0.0, 1.5, 6}, x * y + D(z), std::tuple(k = 1.3, g = 0.8, D(a) = 1.1), x = 0.0,
                                    y = 0.0, z = 0.0, a = 0.0, D(x) = 0.0, D(y) = 0.0, D(z) = 0.0);
}

TEST_CASE("a top, by its spin and through a reset") {
  const auto scheme = embed<Gauss<2>>(integral(dot(w, vec(1, k, 3) * w) / 2 - R[2_c][2_c]), force(R, -g * w));
  const auto cost = R[0_c][1_c] + w[0_c] * w[2_c];
  const auto check = [&](const auto&... start) {
    const Grid grid{0.0, 1.0, 8};
    const auto found = gradient(scheme, grid, of(cost), with_respect_to(k, w), start...);
    const auto expected = sensitivity(scheme, grid, with_respect_to(k, w), start...);
    CHECK_NEAR(found[k], expected(cost, k), 1e-10);
    for (std::size_t i = 0; i < 3; ++i) CHECK_NEAR(found[w][i], expected(cost, w)[i], 1e-10);
    return found;
  };
  const auto kick = on(rises(R[1_c][0_c] - 0.5), w[1_c] = w[0_c] * R[2_c][2_c]);
  const auto turn = quaternion(0.9, 0.3, -0.2, 0.1);
  const auto found = check(R = turn, w = {0.3, -0.4, 1.5}, k = 2.0, g = 0.1, kick);
  const auto cost_at = [&](const auto& spin) {
    return advance(scheme, Grid{0.0, 1.0, 8}, R = turn, w = spin, k = 2.0, g = 0.1, kick)[cost];
  };
  check_differences<double>(found, [&](const auto& spin) { return cost_at(spin.value); }, 1e-9, w = std::array{0.3, -0.4, 1.5});
}

// The steps are long, so that the shift of their ends counts.
TEST_CASE("a first-order action with a one-form that is not linear") {
  const auto scheme = embed<Gauss<2>>(integral((k * log(y) / x + y) * D(x) + x * D(y) - x - y + log(x) + g * log(y)));
  check_gradient<Against::tangents>(scheme, Grid{0.0, 2.0, 5}, x * y, std::tuple(k = 1.1, g = 2.0, x = 0.9), y = 1.0);
}
