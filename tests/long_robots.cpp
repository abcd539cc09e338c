// Chains and robots, against Pinocchio's values and against a Lagrangian by hand.
#include <console_bridge/console.h>
#include <atomic>
#include <discretum/urdf.hpp>
#include <thread>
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

TEST_CASE("a frame is read only on a robot that has it") {
  const Robot robot = robot_of(cart);
  const Robot longer = robot_of(replaced(cart, "<origin xyz=\"0 0 -1\"/>", "<origin xyz=\"0 0 -2\"/>"));
  const Robot higher = robot_of(replaced(cart, "0 0 2", "0 0 3"));
  const Robot arm = robot_of(arm::urdf());
  const Grid none{0.0, 0.0, 0};
  const auto path = solve(any_robot, none, robot, a = 0.0, D(a) = 0.0);
  const auto end = path.back();
  CHECK_ERROR(InputError, end[longer.position("weight", a)], "'weight'", "another robot");
  CHECK_ERROR(InputError, path[longer.position("weight", a)], "'weight'", "another robot");
  CHECK_ERROR(InputError, end[higher.position("rail", a)], "'rail'", "another robot");
  CHECK_ERROR(InputError, advance(any_robot, none, arm, a = 0.0, D(a) = 0.0)[robot.rotation("wheel", a)], "'wheel'");
  // These robots have the same frame, so it is that of the robot that runs.
  CHECK_NEAR(end[higher.position("weight", a)][2], 1, 1e-15);

  const auto height = [](const Robot& of) { return of.position("weight", a)[2_c]; };
  CHECK_ERROR(InputError, advance(any_robot, none, robot, a = 0.0, D(a) = 0.0, on(falls(height(longer)), stop)),
              "another robot");

  write_state("cart.state", end);
  const auto stored = read_state("cart.state", any_robot);
  CHECK_NEAR(stored[robot.position("weight", a)][2], 1, 1e-15);
  CHECK_ERROR(InputError, stored[higher.position("weight", a)], "another robot");
}

TEST_CASE("an inertia with a negative principal moment is refused, unless it is a small part of a sound body") {
  const auto with_wheel = [](const std::string& tensor) {
    return robot_of(replaced(cart, R"(ixx="1" iyy="1" izz="0.5" ixy="0" ixz="0" iyz="0")", tensor));
  };
  for (const char* tensor :
       {"ixx='1' iyy='1' izz='-0.5' ixy='0' ixz='0' iyz='0'", "ixx='1' iyy='1' izz='1' ixy='1.1' ixz='0' iyz='0'",
        "ixx='1' iyy='1' izz='1' ixy='2' ixz='2' iyz='2'",
        "ixx='-1e-12' iyy='-1e-12' izz='-1e-12' ixy='0' ixz='0' iyz='0'",
        "ixx='1' iyy='1' izz='-1e-9' ixy='0' ixz='0' iyz='0'", "ixx='0' iyy='0' izz='0' ixy='1e-9' ixz='0' iyz='0'"})
    CHECK_ERROR(InputError, with_wheel(tensor), "'wheel'", "negative principal moment");
  CHECK(with_wheel("ixx='-5e-20' iyy='-5e-20' izz='0' ixy='0' ixz='0' iyz='0'").size() == 3);
  // A rod along (1, 1, 1), to four digits.
  CHECK(with_wheel("ixx='0.6667' iyy='0.6667' izz='0.6667' ixy='-0.3334' ixz='-0.3334' iyz='-0.3334'").size() == 3);
  const std::string sloppy =
      "<inertial><mass value='0'/><inertia ixx='0' iyy='0' izz='0' ixy='1e-3' ixz='0' iyz='0'/></inertial></link>";
  CHECK(robot_of(replaced(cart, "<link name=\"pole\"/>", "<link name='pole'>" + sloppy)).size() == 3);
  CHECK(robot_of(replaced(cart, "<link name=\"rail\"/>", "<link name='rail'>" + sloppy)).size() == 3);
  CHECK_ERROR(InputError, read_urdf("robot.urdf", floating), "'rail'", "negative principal moment");
}

TEST_CASE("a quaternion turns a frame, as roll, pitch and yaw do") {
  const auto mounted = [](const std::string& turn) { return robot_of(replaced(cart, "\"0 0 2\"", "'0 0 2' " + turn)); };
  // A third of a turn about (1, 1, 1) takes x to y.
  const Robot robot = mounted("quat_xyzw='1 1 1 1'");
  const auto end = advance(any_robot, Grid{0.0, 0.0, 0}, robot, a = {3.0, 0.0, 0.0}, D(a) = 0.0);
  CHECK_NEAR(end[robot.position("cart", a)][0], 0, 1e-14);
  CHECK_NEAR(end[robot.position("cart", a)][1], 3, 1e-14);
  CHECK_ERROR(InputError, mounted("quat_xyzw='0 0 0 0'"), "'mount'", "quat_xyzw");
  CHECK_ERROR(InputError, mounted("quat_xyzw='0 0 1'"), "'mount'", "4 finite numbers");
  CHECK_ERROR(InputError, mounted("quat_xyzw='0 0 0 1' rpy='0 0 0'"), "'mount'", "keep one");
}

TEST_CASE("a bound that the file leaves out is infinite, and so are two zeros") {
  const auto bounds = [](const char* given) {
    const Robot robot = robot_of(replaced(cart, R"(lower="-1" upper="4")", given));
    return std::array{robot.lower_limits()[0], robot.upper_limits()[0]};
  };
  for (const char* none : {"", "lower='0' upper='0'", "upper='0'"})
    CHECK(bounds(none) == std::array{-HUGE_VAL, HUGE_VAL});
  CHECK(bounds("lower='0.5'") == std::array{0.5, HUGE_VAL});
  CHECK(bounds("lower='0' upper='2'") == std::array{0.0, 2.0});
}

TEST_CASE("no text of a file is taken for a format") {
  const auto changed = [](const char* old, const char* fresh) { return robot_of(replaced(cart, old, fresh)); };
  CHECK_ERROR(InputError, changed("value=\"3\"", "value=\"${a%s%s}\""), "xacro");
  CHECK_ERROR(InputError, changed("0 0 2", "0 0 ${i%n}"), "xacro");
  CHECK_ERROR(InputError, changed("ixx=\"0.25\"", "ixx=\"5&#37;s%s%s\""), "'weight'", "ixx=\"5%s%s%s\"");
  CHECK(changed("spindle", "%s%n").index("%s%n") == 1);
}

TEST_CASE("reading a file leaves console_bridge to the program") {
  struct Counter : console_bridge::OutputHandler {
    int count = 0;
    void log(const std::string& /*text*/, console_bridge::LogLevel /*level*/, const char* /*file*/,
             int /*line*/) override {
      ++count;
    }
  };
  static Counter previous;
  static Counter present;
  console_bridge::useOutputHandler(&previous);
  console_bridge::useOutputHandler(&present);
  std::atomic<bool> is_reading = true;
  int sent = 0;
  std::thread talker([&] {
    for (; is_reading; ++sent) CONSOLE_BRIDGE_logWarn("from another thread");
  });
  for (int i = 0; i < 50; ++i) CHECK_THROWS_AS(robot_of(replaced(cart, "0 0 2", "0 0 two")), InputError);
  is_reading = false;
  talker.join();
  CHECK(present.count == sent);
  console_bridge::restorePreviousOutputHandler();
  CHECK(console_bridge::getOutputHandler() == &previous);
}

TEST_CASE("files as editors save them") {
  for (const std::string& text :
       {"\xEF\xBB\xBF" + std::string(cart), replaced(cart, "\n", "\r\n"), replaced(cart, "  ", "\t")})
    CHECK(robot_of(text).size() == 3);
  CHECK(robot_of(replaced(cart, "lower=\"-1\"", "lower = ' -1\n'")).lower_limits()[0] == -1);
  // A name keeps its bytes, in UTF-8 and in Latin-1.
  for (const char* name : {"r\xC3\xB6t", "r\xF6t"})
    CHECK(robot_of(replaced(cart, "spindle", name)).joints()[2] == name);
}

TEST_CASE("files that hold no robot for us") {
  const auto changed = [](const char* old, const char* fresh) { return robot_of(replaced(cart, old, fresh)); };
  CHECK_ERROR(Error, read_urdf("absent.urdf"), "absent.urdf");
  CHECK_ERROR(InputError, robot_of(""), "robot.urdf", "<robot>");
  CHECK_ERROR(InputError, robot_of(std::string(cart, 900)), "robot.urdf", "XML", "line");
  CHECK_ERROR(InputError, robot_of(std::string("\xFF\xFE<\0r\0", 6)), "UTF-8");
  CHECK_ERROR(InputError, robot_of("<robot name='r'><link name='l'/></robot>"), "no moving joint");
  CHECK_ERROR(InputError, changed("<link name=\"world\"/>", "<link name=\"world\"/><xacro:leg/>"), "xacro");
  CHECK_ERROR(InputError, changed("value=\"3\"", "value=\"${mass}\""), "xacro");
  CHECK_ERROR(InputError, changed("0 0 2", "0 0 ${height}"), "xacro");
  CHECK_ERROR(InputError, changed("value=\"3\"", "value=\"3,5\""), "3,5", "cart");
  CHECK_ERROR(InputError, changed("value=\"3\"", "value=\"-3\""), "'cart'", "negative");
  CHECK_ERROR(InputError, changed("\"hinge\" type=\"continuous\"", "\"hinge\" type=\"floating\""), "'hinge'",
              "floating");
  for (const char* axis : {"0 -2", "0-2 0", "0 -2 0 1", "0 nan 0", "0 1e999 0", "0,-2,0"})
    CHECK_ERROR(InputError, changed("0 -2 0", axis), "'hinge'", "<axis>", axis);
  CHECK_ERROR(InputError, changed("<mass value=\"2\"/>", ""), "'weight'", "no <mass>");
  CHECK_ERROR(InputError, changed("\"spindle\"", "\"hinge\""), "two joints", "'hinge'");
  CHECK_ERROR(InputError, changed("<child link=\"wheel\"/>", "<child link=\"tyre\"/>"), "tyre", "not found");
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
  const Robot thin =
      robot_of(replaced(replaced(cart, "izz=\"0.5\"", "izz=\"0\""), "axis xyz=\"0 0 -1", "axis xyz=\"0 0 1"));
  CHECK_ERROR(InputError, advance(any_robot, Grid{0.0, 1.0, 9}, thin, a = 0.3, D(a) = 0.0), "joint 'spindle'");
}
