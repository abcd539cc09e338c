// A robot from a URDF file brings its tool to a point in the least time, or its joints to a pose with the least effort.
#include <discretum/optimise.hpp>
#include <discretum/urdf.hpp>
#include <filesystem>
#include "support/files.hpp"

namespace {

constexpr auto a = field<"a">;
constexpr auto torque = field_param<"torque">;

// Each joint carries a mass at the end of a rod of length 1.
std::string arm_with(const char* first, const char* second) {
  const std::string mass =
      R"(<inertial><origin xyz="1 0 0"/><mass value="1"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>)";
  return R"(<robot name="arm"><link name="base"/><link name="upper">)" + mass + R"(</link><link name="lower">)" + mass +
         R"(</link><link name="tool"/>
    <joint name="shoulder" )" +
         first +
         R"(<parent link="base"/><child link="upper"/><limit lower="-9" upper="9" effort="40" velocity="9"/></joint>
    <joint name="elbow" )" +
         second +
         R"(<parent link="upper"/><child link="lower"/><origin xyz="1 0 0"/><limit lower="-9" upper="9" effort="15" velocity="9"/></joint>
    <joint name="grip" type="fixed"><parent link="lower"/><child link="tool"/><origin xyz="1 0 0"/></joint></robot>)";
}

auto reach(const std::string& text, double to_x, double to_z, const std::vector<double>& from,
           const char* tool_from = "reach.urdf") {
  put("reach.urdf", text);
  const auto robot = read_urdf("reach.urdf");
  const auto tool = read_urdf(tool_from).position("tool", a);
  const auto scheme = embed<Gauss<2>>(integral(robot.lagrangian(a)), force(a, torque));
  const std::vector<double>& most = robot.effort_limits();
  const Grid grid{0.0, 1.0, 40};
  const auto best = minimise(scheme, grid, of(t), vary(torque, std::vector{-most[0], -most[1]}, most),
                             vary(duration, 0.05, 5.0), ending(tool[0_c] == to_x, tool[2_c] == to_z, D(a) == 0.0),
                             robot, a = from, D(a) = 0.0, torque = held(std::vector(20, std::vector(2, 0.0))));
  INFO(best.message());
  REQUIRE(best.converged());
  const auto end =
      advance(scheme, Grid{0.0, best[duration], 40}, robot, a = from, D(a) = 0.0, torque = held(best[torque]));
  CHECK(end[square(tool[0_c] - to_x) + square(tool[2_c] - to_z) + sum(square(D(a)))] < 1e-14);
  int at_limit = 0;
  for (const std::vector<double>& part : best[torque]) {
    const double share = std::max(std::abs(part[0]) / most[0], std::abs(part[1]) / most[1]);
    CHECK(share <= 1);
    at_limit += share > 1 - 1e-6 ? 1 : 0;
  }
  // By Pontryagin's principle some joint is at its limit at all times, but for the parts in which it switches.
  CHECK(at_limit >= 18);
  return best[duration];
}

}  // namespace

TEST_CASE("two slides, of which the slower sets the time") {
  // The second lifts a mass of 1 by 0.1, and has time to spare. The first moves a mass of 2 by 3.
  const std::string slides =
      arm_with(R"(type="prismatic"><axis xyz="1 0 0"/>)", R"(type="prismatic"><axis xyz="0 0 1"/>)");
  CHECK_NEAR(reach(slides, 5, 0.1, {0.0, 0.0}), 2 * std::sqrt(3 * 2 / 40.0), 1e-7);
}

TEST_CASE("two hinges, under gravity") {
  const char* hinge = R"(type="revolute"><axis xyz="0 1 0"/>)";
  CHECK(reach(arm_with(hinge, hinge), 1.2, 0.6, {1.4, 0.3}) < 1);
  put("longer.urdf", replaced(arm_with(hinge, hinge), R"("tool"/><origin xyz="1)", R"("tool"/><origin xyz="2)"));
  CHECK_ERROR(InputError, reach(arm_with(hinge, hinge), 1.2, 0.6, {1.4, 0.3}, "longer.urdf"), "'tool'",
              "another robot");
}

TEST_CASE("the crane turns, from no torque, and its hook comes to rest") {
  const auto crane = read_urdf(std::filesystem::path(__FILE__).parent_path() / "../dsl_examples/crane.urdf");
  const auto scheme = embed<Gauss<2>>(integral(crane.lagrangian(a)), force(a, torque));
  const Grid grid{0.0, 2.0, 40};
  const std::vector goal{1.0, 0.0, 0.0};
  const auto best =
      minimise(scheme, grid, of(integral(sum(square(torque)))), vary(torque), ending(a == goal, D(a) == 0.0), crane,
               a = 0.0, D(a) = 0.0, torque = held(std::vector(20, std::vector(3, 0.0))));
  INFO(best.message());
  REQUIRE(best.converged());
  const auto end = advance(scheme, grid, crane, a = 0.0, D(a) = 0.0, torque = held(best[torque]));
  for (std::size_t i = 0; i < goal.size(); ++i) {
    CHECK_NEAR(end[a][i], goal[i], 1e-6);
    CHECK_NEAR(end[D(a)][i], 0, 1e-6);
  }
  // To hold the boom level would take the moment of its 5 kg at 1 m and of the hook's 3 kg at 2 m. It pays to let it
  // sag.
  CHECK(best.value() < 2 * square(11 * 9.81));
}
