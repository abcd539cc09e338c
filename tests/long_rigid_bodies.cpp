// A million steps of each kind of mechanics, and a mechanism of the Test Set for IVP Solvers.
#include <discretum/multibody.hpp>
#include "support/drift.hpp"

constexpr auto R = orientation<"R">;
constexpr auto w = angular_velocity(R);
constexpr auto J = param<"J", 3>;
constexpr std::int64_t million = 1'000'000;

// A million steps may leave a relative error of 1e-12 from rounding alone.
template <class Scheme, class... Start>
void check_no_drift(const Scheme& scheme, double step, const Start&... start) {
  const double rounding = 1e-12 * std::abs(advance(scheme, Grid{0.0, 0.0, 0}, start...)[energy]);
  const auto [early, late] = errors_at_ends(scheme, step, million, energy, start...);
  CHECK_LE(late, std::max(2 * early, rounding));
}

TEST_CASE("a rigid body keeps its energy, its momentum in space, and a rotation") {
  const auto scheme = embed<Gauss<4>>(integral(dot(w, J * w) / 2 - g * R[2_c][2_c]));
  const auto free =
      advance(scheme, Grid{0.0, 0.0, 0}, R = quaternion(1, 0, 0, 0), w = {0.1, 2.0, 0.1}, J = {1, 2, 3}, g = 0.0);
  double turned = 0;
  double bent = 0;
  const auto note = [&](const auto& now) {
    turned = worse(turned, now[norm(matmul(R, J * w) - vec(0.1, 4, 0.3))]);
    bent = worse(bent, now[norm(matmul(R, transpose(R)) - vec(vec(1, 0, 0), vec(0, 1, 0), vec(0, 0, 1)))]);
  };
  advance(scheme, Grid{0.0, 2e4, million}, free, every(997), observe(note));
  CHECK(turned < 1e-12);
  CHECK(bent < 1e-14);
  check_no_drift(scheme, 0.02, free);
  check_no_drift(scheme, 0.1, R = quaternion(std::cos(0.25), std::sin(0.25), 0, 0), w = {0, 0, 8}, J = {1, 1.5, 0.5},
                 g = 2.0);
}

TEST_CASE("a skate keeps its energy") {
  constexpr auto a = var<"a">;
  const auto scheme = embed<Lobatto<3>>(integral((square(D(x)) + square(D(y)) + square(D(a))) / 2 + x),
                                        constraint(D(x) * sin(a) == D(y) * cos(a)));
  check_no_drift(scheme, 0.1, x = 0.0, y = 0.0, a = 0.0, D(x) = 0.0, D(y) = 0.0, D(a) = 1.0);
}

TEST_CASE("first-order Lagrangians keep their energy") {
  check_no_drift(embed<Gauss<4>>(integral((x * D(y) - y * D(x)) / 2 - square(x * x + y * y) / 4)), 0.02, x = 2.0,
                 y = 0.0);
  check_no_drift(embed<Gauss<2>>(integral((log(y) / x + y) * D(x) + x * D(y) - x - y + log(x) + 2 * log(y))), 0.1,
                 x = 1.0, y = 1.0);
}

// Seven bodies in a plane, with the data and the solution of the Test Set for IVP Solvers (CWI and the University of
// Bari), after Schiehlen's Multibody Systems Handbook. Each term of the energy is a mass at a centre, and a moment.
TEST_CASE("Andrews' squeezing mechanism") {
  constexpr auto q = var<"q", 7>;
  const auto along = [](auto angle) { return vec(cos(angle), sin(angle)); };
  const auto across = [](auto angle) { return vec(sin(angle), -cos(angle)); };
  const auto body = [](double mass, auto centre, double moment, auto angle) {
    return mass / 2 * dot(D(centre), D(centre)) + moment / 2 * square(D(angle));
  };
  const auto pivoted = [](double mass, double a, double b, double moment, auto angle) {
    return (mass * (a * a + b * b) + moment) / 2 * square(D(angle));
  };
  const auto rod = q[0_c] + q[1_c];
  const auto upper = q[3_c] + q[4_c];
  const auto lower = q[5_c] + q[6_c];
  const auto crank = 0.007 * along(q[0_c]);
  const auto kinetic = pivoted(0.04325, 0.00092, 0, 2.194e-6, q[0_c]) +
                       body(0.00365, crank - 0.0115 * along(rod), 4.41e-7, rod) +
                       pivoted(0.02373, 0.01874, 0.01043, 5.255e-6, q[2_c]) +
                       body(0.00706, 0.04 * along(q[4_c]) + 0.00579 * across(upper), 5.667e-7, upper) +
                       pivoted(0.0705, 0.02308, 0.00916, 1.169e-5, q[4_c]) +
                       body(0.00706, 0.04 * across(q[6_c]) + 0.00579 * along(lower), 5.667e-7, lower) +
                       pivoted(0.05498, 0.01228, 0.00449, 1.912e-5, q[6_c]);
  const std::array a{-0.06934, -0.00227};
  const std::array b{-0.03635, 0.03273};
  const auto spring = norm(b + 0.02 * along(q[2_c]) + 0.018 * across(q[2_c]) - std::array{0.014, 0.072});
  const auto joint = crank - 0.028 * along(rod);
  const auto scheme = embed<Radau<5>>(integral(kinetic - 4530 * square(spring - 0.07785) / 2), force(q[0_c], 0.033),
                                      constraint(joint == b + 0.035 * across(q[2_c])),
                                      constraint(joint == a + 0.04 * along(q[4_c]) + 0.02 * across(upper)),
                                      constraint(joint == a + 0.04 * across(q[6_c]) + 0.02 * along(lower)));
  const auto path = solve(scheme, Adaptive{0.0, 0.03, Tolerance{1e-10, 1e-10}}, D(q) = 0.0,
                          q = {-0.06171389001427645, 0.0, 0.4552798191630704, 0.2226683901658859, 0.4873649795438426,
                               -0.2226683901658859, 1.230547444549821});
  const std::array expected{15.81077119629904,  -15.75637105984298, 0.04082224013073101, -0.5347301163226948,
                            0.5244099658805304, 0.5347301163226948, 1.048080741042263};
  for (std::size_t i = 0; i < 7; ++i) CHECK_NEAR(path.back()[q][i] / expected[i], 1, 1e-8);
  for (const double gap : path[norm(joint - b - 0.035 * across(q[2_c]))]) CHECK(gap < 1e-15);
}
