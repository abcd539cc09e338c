// A robot with a floating base, against a Lagrangian by hand.
#include <discretum/urdf.hpp>
#include "support/files.hpp"

namespace {

constexpr auto a = field<"a">;
constexpr auto P = var<"P", 3>;
constexpr auto R = orientation<"R">;
constexpr auto w = angular_velocity(R);

// On the hull hang an arm, which has a forearm, and a slider.
constexpr const char* probe = R"(<robot name="probe">
  <link name="hull"><inertial><origin xyz="0.1 0 0"/><mass value="3"/><inertia ixx="1" iyy="2" izz="2.5" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="arm"><inertial><origin xyz="1 0 0"/><mass value="1"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="forearm"><inertial><origin xyz="1 0 0"/><mass value="0.5"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="slider"><inertial><mass value="2"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <joint name="a_shoulder" type="continuous"><parent link="hull"/><child link="arm"/><origin xyz="0 0.5 0"/><axis xyz="0 0 1"/></joint>
  <joint name="b_elbow" type="continuous"><parent link="arm"/><child link="forearm"/><origin xyz="1 0 0"/><axis xyz="0 0 1"/></joint>
  <joint name="c_rail" type="prismatic"><parent link="hull"/><child link="slider"/><origin xyz="0 0 0.25"/><axis xyz="1 0 0"/>
    <limit effort="1" velocity="1"/></joint>
</robot>)";

}  // namespace

TEST_CASE("a floating robot moves as its Lagrangian by hand does") {
  put("probe.urdf", probe);
  const Robot robot = read_urdf("probe.urdf", floating);
  REQUIRE(robot.size() == 3);
  const auto scheme = embed<Gauss<4>>(integral(robot.lagrangian(a, P, R)), force(a, -a), force(P, -P), force(R, -w));
  const Grid grid{0.0, 1.0, 25};
  const auto turn = quaternion(0.9, 0.1, 0.3, -0.2);
  const auto end = advance(scheme, grid, robot, a = {0.3, -0.4, 0.2}, D(a) = {1.0, 0.5, -0.5}, P = {0, 0, 1},
                           D(P) = {0.1, 0.0, 0.0}, R = turn, w = {0.3, -0.5, 0.8});

  constexpr auto q = var<"q", 3>;
  const auto along = [](auto angle) { return vec(cos(angle), sin(angle), 0_c); };
  const auto point = [](double mass, auto at) {
    const auto speed = matmul(D(P), R) + cross(w, at) + D(at);
    return mass * (dot(speed, speed) / 2_c - 9.81 * (P[2_c] + dot(R[2_c], at)));
  };
  const auto elbow = vec(0_c, 0.5, 0_c) + along(q[0_c]);
  const auto L = dot(w, vec(1, 2, 2.5) * w) / 2 + point(3, vec(0.1, 0_c, 0_c)) + point(1, elbow) +
                 point(0.5, elbow + along(q[0_c] + q[1_c])) + point(2, vec(q[2_c], 0_c, 0.25));
  const auto expected =
      advance(embed<Gauss<4>>(integral(L), force(q, -q), force(P, -P), force(R, -w)), grid, q = {0.3, -0.4, 0.2},
              D(q) = {1.0, 0.5, -0.5}, P = {0, 0, 1}, D(P) = {0.1, 0.0, 0.0}, R = turn, w = {0.3, -0.5, 0.8});
  for (std::size_t i = 0; i < 3; ++i) {
    CHECK_NEAR(end[a][i], expected[q][i], 1e-11);
    CHECK_NEAR(end[P][i], expected[P][i], 1e-11);
    CHECK_NEAR(end[w][i], expected[w][i], 1e-11);
    CHECK_NEAR(end[robot.position("slider", a, P, R)][i], expected[P + matmul(R, vec(q[2_c], 0, 0.25))][i], 1e-11);
  }
  CHECK_NEAR(end[energy], expected[energy], 1e-10);
  CHECK_ERROR(InputError, advance(scheme, grid, read_urdf("probe.urdf"), end, t = 0.0), "fixed base");
}
