// Chains and robots, against Pinocchio's values and against a Lagrangian by hand.
#include <discretum/urdf.hpp>
#include "plane_chain.hpp"
#include "seven_joint_arm.hpp"
#include "support/files.hpp"

namespace {

constexpr auto a = field<"a">;
constexpr auto any_robot = embed<Gauss<8>>(integral(Robot::lagrangian(a)));

Robot robot_of(const std::string& text) {
  put("robot.urdf", text);
  return read_urdf("robot.urdf");
}

void check_arm(const auto& path) {
  for (std::size_t i = 0; i < arm::joints; ++i) CHECK_NEAR(path.back()[a][i], arm::end[i], 1e-9);
  CHECK(path.statistics().jacobians == 0);
}

// A cart slides along x. On it hang a pole, whose weight is fixed to its end, and a wheel.
constexpr const char* cart = R"(<?xml version="1.0"?>
<!-- from <xacro:include filename="cart.xacro"/> -->
<robot name="cart" xmlns:xacro="urn:xacro">
  <link name="world"/>
  <link name="rail"/>
  <link name="cart">
    <inertial><mass value="3"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><mesh filename="package://gone/cart.dae"/></geometry></visual>
    <collision><geometry><mesh/></geometry></collision>
  </link>
  <link name="pole"/>
  <link name="weight">
    <inertial>
      <origin xyz="0 0 -0.5" rpy="0 0 1.5707963267948966"/>
      <mass value="2"/><inertia ixx="0.25" iyy="0.5" izz="0.4" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="wheel"><inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="0.5" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <joint name="mount" type="fixed"><parent link="world"/><child link="rail"/><origin xyz="0 0 2"/></joint>
  <joint name="slide" type="prismatic">
    <parent link="rail"/><child link="cart"/><axis xyz="5 0 0"/>
    <limit lower="-1" upper="4" effort="30" velocity="1"/><dynamics damping="0.7"/>
  </joint>
  <joint name="hinge" type="continuous"><parent link="cart"/><child link="pole"/><axis xyz="0 -2 0"/></joint>
  <joint name="screw" type="fixed"><parent link="pole"/><child link="weight"/><origin xyz="0 0 -1"/></joint>
  <joint name="spindle" type="continuous"><parent link="cart"/><child link="wheel"/><axis xyz="0 0 -1"/></joint>
</robot>
)";

}  // namespace

TEST_CASE("hanging chains") {
  const auto chain = embed<Gauss<8>>(integral(plane_chain::of_field(a)));
  for (const auto [links, angle] : plane_chain::references) {
    const auto path = solve(chain, Grid{0.0, 2.0, 50}, Chain{links}, a = plane_chain::start(links), D(a) = 0.0);
    CHECK_NEAR(path.back()[a][0], angle, 1e-9);
    CHECK(path.statistics().jacobians == 0);
  }
}

TEST_CASE("the seven-joint arm, from fields and from a file") {
  const auto scheme = embed<Gauss<8>>(integral(arm::of_fields(a)));
  check_arm(arm::with_fields(
      [&](const auto&... links) { return solve(scheme, Grid{0.0, 1.0, 40}, links..., a = arm::start, D(a) = 0.0); }));
  check_arm(solve(any_robot, Grid{0.0, 1.0, 40}, robot_of(arm::urdf()), a = arm::start, D(a) = 0.0));
}

TEST_CASE("the arm keeps its energy") {
  const auto path =
      solve(any_robot, Grid{0.0, 40.0, 20'000}, robot_of(arm::urdf()), a = arm::start, D(a) = 0.0, every(500));
  for (const double now : path[energy]) CHECK_NEAR(now, path[energy][0], 1e-10);
}

TEST_CASE("a file with all that files have moves as its Lagrangian by hand") {
  const Robot robot = robot_of(cart);
  CHECK(robot.joints() == std::vector<std::string>{"slide", "hinge", "spindle"});
  CHECK(robot.index("hinge") == 1);
  CHECK(robot.upper_limits() == std::vector{4.0, HUGE_VAL, HUGE_VAL});
  CHECK(robot.lower_limits()[0] == -1);
  CHECK(robot.effort_limits()[0] == 30);

  const auto bob = vec(x + 1.5 * sin(y), 2 - 1.5 * cos(y));
  const auto by_hand = embed<Gauss<8>>(integral(2 * square(D(x)) + dot(D(bob), D(bob)) + 0.125 * square(D(y)) +
                                                0.25 * square(D(z)) - 2 * 9.81 * bob[1_c]));
  const Grid grid{0.0, 2.0, 40};
  const auto expected = advance(by_hand, grid, x = 0.1, y = 1.0, z = 0.0, D(x) = 0.3, D(y) = 0.0, D(z) = 2.0);
  const auto end = advance(any_robot, grid, robot, a = {0.1, 1.0, 0.0}, D(a) = {0.3, 0.0, 2.0});
  CHECK_NEAR(end[a][0], expected[x], 1e-12);
  CHECK_NEAR(end[a][1], expected[y], 1e-12);
  CHECK_NEAR(end[energy], expected[energy] + 4 * 9.81 * 2, 1e-11);
  CHECK_NEAR(end[robot.position("weight", a)][0], expected[x + sin(y)], 1e-12);
  CHECK_NEAR(end[robot.position("rail", a)][2], 2, 1e-15);
  CHECK_NEAR(end[robot.rotation("wheel", a)][0][1], std::sin(4), 1e-12);
  CHECK(end[robot.damping()][0] == 0.7);
}

TEST_CASE("files as editors save them") {
  for (const std::string& text :
       {"\xEF\xBB\xBF" + std::string(cart), replaced(cart, "\n", "\r\n"), replaced(cart, "  ", "\t")})
    CHECK(robot_of(text).size() == 3);
}

TEST_CASE("files that hold no robot for us") {
  const auto changed = [](const char* old, const char* fresh) { return robot_of(replaced(cart, old, fresh)); };
  CHECK_ERROR(Error, read_urdf("absent.urdf"), "absent.urdf");
  CHECK_ERROR(InputError, robot_of(""), "robot.urdf", "urdfdom");
  CHECK_ERROR(InputError, robot_of(std::string(cart, 900)), "robot.urdf", "urdfdom");
  CHECK_ERROR(InputError, robot_of(std::string("\xFF\xFE<\0r\0", 6)), "UTF-8");
  CHECK_ERROR(InputError, robot_of("<robot name='r'><link name='l'/></robot>"), "no moving joint");
  CHECK_ERROR(InputError, changed("<link name=\"world\"/>", "<link name=\"world\"/><xacro:leg/>"), "xacro");
  CHECK_ERROR(InputError, changed("value=\"3\"", "value=\"${mass}\""), "xacro");
  CHECK_ERROR(InputError, changed("0 0 2", "0 0 ${height}"), "xacro");
  CHECK_ERROR(InputError, changed("value=\"3\"", "value=\"3,5\""), "3,5", "cart");
  CHECK_ERROR(InputError, changed("value=\"3\"", "value=\"-3\""), "'cart'", "negative");
  CHECK_ERROR(InputError, changed("\"hinge\" type=\"continuous\"", "\"hinge\" type=\"floating\""), "'hinge'",
              "floating");
  CHECK_ERROR(InputError, changed("0 -2 0", "0 0 0"), "'hinge'", "axis");
  CHECK_ERROR(InputError, changed("<parent link=\"pole\"/>", "<parent link=\"cart\"/>"), "'hinge'", "no mass");
  CHECK_ERROR(InputError,
              changed("</robot>",
                      "<joint name='tie' type='fixed'><parent link='wheel'/><child link='weight'/></joint></robot>"),
              "'weight'", "loop");
  CHECK_ERROR(InputError, robot_of(cart).index("screw"), "'screw'", "slide, hinge");
  CHECK_ERROR(InputError, robot_of(cart).position("hand", a), "'hand'", "wheel");
  CHECK_ERROR(InputError, advance(any_robot, Grid{0.0, 1.0, 9}, Chain{3}, a = 0.0, D(a) = 0.0),
              "give the call that robot");
  CHECK_ERROR(InputError,
              advance(any_robot, Grid{0.0, 1.0, 9}, changed("izz=\"0.5\"", "izz=\"0\""), a = 0.3, D(a) = 0.0),
              "joint 'spindle'");
}
