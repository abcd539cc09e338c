#include <discretum/multibody.hpp>
#include "support/common.hpp"
#include "support/files.hpp"

using Matrix = std::array<std::array<double, 3>, 3>;
constexpr auto R = orientation<"R">;
constexpr auto w = angular_velocity(R);
constexpr auto J = param<"J", 3>;
constexpr auto top = integral(dot(w, J* w) / 2 - g * R[2_c][2_c]);
constexpr Matrix unturned{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

template <std::size_t N>
double distance(const std::array<double, N>& a, const std::array<double, N>& b) {
  double most = 0;
  for (std::size_t i = 0; i < N; ++i) most = worse(most, a[i] - b[i]);
  return most;
}

template <class E, class Span>
auto heavy_top(const Span& span) {
  return advance(embed<E>(top), span, R = quaternion(std::cos(0.25), std::sin(0.25), 0, 0), w = {0, 0, 8},
                 J = {1, 1.5, 0.5}, g = 2.0);
}

TEST_CASE("the free body and the heavy top") {
  const auto body =
      advance(embed<Gauss<4>>(top), Grid{0.0, 10.0, 200}, w = {0.1, 2.0, 0.1}, R = unturned, J = {1, 2, 3}, g = 0.0);
  CHECK(distance(body[w], {1.105066634417, -1.669978363182, 0.643213874877}) < 5e-12);
  CHECK(distance(body[R][2], {-0.055910598741, -0.578477237036, -0.813780124591}) < 5e-12);
  CHECK(distance(body[matmul(R, momentum(R))], {0.1, 4, 0.3}) < 1e-13);
  CHECK(distance(body[J * D(w) + cross(w, J * w)], {}) < 1e-13);
  const auto heavy = heavy_top<Gauss<4>>(Adaptive{0.0, 10.0, Tolerance{1e-13, 1e-13}});
  CHECK(distance(heavy[w], {-0.138589545989, 0.023151647296, 7.999194351294}) < 2e-11);
  CHECK(distance(heavy[R][2], {0.021132362157, 0.485122145388, 0.874191013065}) < 2e-11);
}

TEST_CASE_TEMPLATE("the order, and the momentum about the vertical", E, Verlet, Gauss<4>, Lobatto<3>) {
  const auto error = [](int n) { return heavy_top<E>(Grid{0.0, 10.0, n})[R][2][0] - 0.021132362157; };
  CHECK_NEAR(measured_order(order_of<E> == 8 ? 80 : 1600, error), order_of<E>, 0.3);
  CHECK_NEAR(heavy_top<E>(Grid{0.0, 10.0, 300})[dot(R[2_c], J * w)], 4 * std::cos(0.5), 1e-13);
}

TEST_CASE("any rotation is read back, at any scale of the inertia, and changes keep the rest") {
  Random random(5);
  const auto scheme = embed<Gauss<4>>(top);
  for (const double scale : {1e-30, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1e30}) {
    const auto turn = quaternion(random(), random(), random(), random());
    const auto first = advance(scheme, Grid{0.0, 1.0, 20}, R = turn, w = {1, 2, 3}, J = scale, g = 0.0);
    CHECK(distance(first[w], {1, 2, 3}) < 1e-11);
    const auto again = advance(scheme, Grid{1.0, 1.0, 0}, first, w[1_c] = 5.0, R = first[transpose(R)]);
    for (std::size_t i = 0; i < 3; ++i) CHECK(distance(again[transpose(R)][i], first[R][i]) < 2e-15);
    CHECK(distance(again[w], {1, 5, 3}) < 1e-11);
  }
}

TEST_CASE("a quaternion whose length runs away ends the run") {
  CHECK_ERROR(StepError,
              advance(embed<Forward<1>>(top), Grid{0.0, 1000.0, 4000}, R = unturned, w = {0, 0, 2}, J = 1.0, g = 0.0),
              "quaternion with R[0] has run away");
}

TEST_CASE("what is no rotation is refused") {
  const auto from = [](const auto& value) {
    return advance(embed<Gauss<4>>(top), Grid{0.0, 1.0, 5}, R = value, w = 0.0, J = 1.0, g = 0.0);
  };
  CHECK_ERROR(InputError, from(Matrix{{{1, 0, 0}, {0, 1.001, 0}, {0, 0, 1}}}), "for R is no rotation", "rows 1 and 1");
  CHECK_ERROR(InputError, from(Matrix{{{1, 0, 0}, {0, 1, 0}, {0, 0, -1}}}), "reflection");
  CHECK_ERROR(InputError, from(Matrix{{{1, 0, 0}, {0, 1, not_a_number}, {0, 0, 1}}}), "R[1][2] is nan");
  CHECK_ERROR(InputError, from(quaternion(0.0, 0, 0, 0)), "quaternion of R is zero");
  CHECK_ERROR(InputError, from(std::array{1.0, 0.0, 0.0}), "R was given 3 values");
  CHECK_NEAR(from(Matrix{{{0.877583, -0.479426, 0}, {0.479426, 0.877583, 0}, {0, 0, 1}}})[R][1][0], std::sin(0.5),
             1e-6);
}

// About its third axis the angle is t^2 / 6, until the event turns the spin back.
TEST_CASE("a torque, an event and a checkpoint") {
  const auto scheme = embed<Gauss<4>>(top, force(R, vec(0, 0, 1)));
  const auto end = advance(scheme, Grid{0.0, 3.0, 30}, R = unturned, w = 0.0, J = {1, 2, 3}, g = 0.0,
                           on(rises(R[1_c][0_c] - std::sin(2.0 / 3)), w = -w));
  CHECK_NEAR(end[R][1][0], std::sin(1.0 / 6), 1e-12);
  CHECK_NEAR(end[w][2], -1.0 / 3, 1e-12);
  write_state("orientation.state", end);
  CHECK(read_state("orientation.state", scheme)[R] == end[R]);
}

// A ball with the moment 2/5 rolls down a slope at 5/7 of the acceleration.
TEST_CASE("a ball that rolls") {
  constexpr auto p = var<"p", 2>;
  const auto spin = matmul(R, w);
  const auto ball = embed<Gauss<3>>(integral(dot(D(p), D(p)) / 2 + dot(w, w) / 5 + p[0_c]),
                                    constraint(D(p) == vec(spin[1_c], -spin[0_c])));
  const auto end = advance(ball, Grid{0.0, 2.0, 50}, p = 0.0, D(p) = 0.0, R = unturned, w = {0, 0, 1});
  CHECK(distance(end[p], {10.0 / 7, 0}) < 1e-10);
  CHECK(distance(end[matmul(R, constraint_force(R))], {0, 2.0 / 7, 0}) < 1e-10);
}

TEST_CASE("a box lands flat on four stiff corners") {
  constexpr auto P = var<"P", 3>;
  const auto push = [&](auto front, auto left) {
    const auto corner = P + matmul(R, vec(0.2 * front, 0.1 * left, -0.1));
    return force(corner, vec(0_c, 0_c, k * pow<3, 2>(max(0_c, -corner[2_c])) * (1_c - 10_c * D(corner)[2_c])));
  };
  const auto box = embed<Gauss<4>>(integral(dot(D(P), D(P)) / 2_c + dot(w, J * w) / 2_c - g * P[2_c]), push(1_c, 1_c),
                                   push(1_c, -1_c), push(-1_c, 1_c), push(-1_c, -1_c));
  Random random(5);
  for (int trial = 0; trial < 8; ++trial) {
    const double yaw = random(0, pi);
    const auto end = advance(box, Adaptive{0.0, 1.5}, P = {random(), 0.0, 0.2}, D(P) = 0.0,
                             R = quaternion(std::cos(yaw), 0, 0, std::sin(yaw)), w = 0.0, J = {0.01, 0.02, 0.025},
                             g = 9.81, k = 1e4, max_steps(2000));
    CHECK_NEAR(end[P][2], 0.1 - std::pow(9.81 / 4e4, 2.0 / 3), 1e-7);
  }
}
