// An arm of seven joints, in three spellings. Frame i is frame i - 1 moved by offset i, twisted about x, and turned
// about z by the joint's angle.
#pragma once

#include <array>
#include <cmath>
#include <discretum/multibody.hpp>
#include <numbers>
#include <sstream>

namespace arm {
using namespace discretum;

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;

inline constexpr int joints = 7;
inline constexpr double quarter = std::numbers::pi / 2;
inline constexpr std::array<double, joints> twists{0, -quarter, quarter, quarter, -quarter, quarter, quarter};
inline constexpr std::array<Vector, joints> offsets{
    {{0, 0, 0.3}, {0, 0, 0}, {0, -0.3, 0}, {0.1, 0, 0}, {-0.1, 0.4, 0}, {0, 0, 0}, {0.1, 0, 0}}};
inline constexpr std::array<double, joints> masses{4, 3.5, 3, 2.5, 2, 1.5, 1};
inline constexpr Vector centre{0.02, 0.03, -0.05};
inline constexpr Vector gyration{0.01, 0.012, 0.008};  // the moments of inertia of a unit mass

// From rest at `start`, Pinocchio 3.9 under explicit solvers finds these angles at t = 1.
inline constexpr std::array<double, joints> start{0.3, 2.6, -0.4, 0.5, 0.2, 0.7, -0.1};
inline constexpr std::array<double, joints> end{3.970933276454, 3.688495787476, 3.461035550555, -1.308586004378,
                                                2.155646409105, 2.095671173927, -0.065773886861};

inline Matrix twisted(double angle) {
  return {{{1, 0, 0}, {0, std::cos(angle), -std::sin(angle)}, {0, std::sin(angle), std::cos(angle)}}};
}

// The term of a link with this frame.
auto link_term(auto mass, auto axes, auto origin) {
  const auto c = origin + matmul(axes, centre);
  return mass * (0.5 * dot(D(c), D(c)) + 0.5 * dot(gyration, square(angular_velocity(axes))) - 9.81 * c[2_c]);
}

// With one var, link by link.
inline constexpr auto q = var<"q", joints>;

template <int I>
auto terms_from(auto parent_axes, auto parent_origin) {
  const auto axes =
      matmul(matmul(parent_axes, twisted(twists[I])), rotation(Vector{0, 0, 1}, q[boost::hana::llong_c<I>]));
  const auto origin = parent_origin + matmul(parent_axes, offsets[I]);
  if constexpr (I + 1 == joints)
    return link_term(masses[I], axes, origin);
  else
    return link_term(masses[I], axes, origin) + terms_from<I + 1>(axes, origin);
}

template <int First = 0>
auto written_out() {
  return terms_from<First>(identity_matrix<3>, Vector{});
}

// With fields, for any number of links.
inline constexpr auto a = field<"a">;
inline constexpr auto home = field_param<"home", 3, 3>;
inline constexpr auto offset = field_param<"offset", 3>;
inline constexpr auto mass = field_param<"mass">;
inline constexpr auto com = field_param<"com", 3>;
inline constexpr auto inertia = field_param<"inertia", 3>;

constexpr auto of_fields(auto joint) {
  const auto axes = running_product(matmul(home, rotation(vec(0_c, 0_c, 1_c), joint)));
  const auto c = running_sum(matmul(parent(axes), offset)) + matmul(axes, com);
  return sum(mass * (0.5 * dot(D(c), D(c)) + 0.5 * dot(inertia, square(angular_velocity(axes))) - 9.81 * c[2_c]));
}

// call(the arguments that give those fields).
auto with_fields(auto call) {
  std::array<Matrix, joints> homes{};
  for (std::size_t i = 0; i < joints; ++i) homes[i] = twisted(twists[i]);
  return call(Chain{joints}, home = homes, offset = offsets, mass = masses, com = centre, inertia = gyration);
}

// As the text of a URDF file.
inline std::string urdf() {
  std::ostringstream text;
  text.precision(17);
  text << "<robot name='arm'>\n<link name='link0'/>\n";
  for (std::size_t i = 0; i < joints; ++i) {
    const double m = masses[i];
    text << "<link name='link" << i + 1 << "'><inertial><origin xyz='" << centre[0] << ' ' << centre[1] << ' '
         << centre[2] << "'/><mass value='" << m << "'/><inertia ixx='" << m * gyration[0] << "' iyy='"
         << m * gyration[1] << "' izz='" << m * gyration[2]
         << "' ixy='0' ixz='0' iyz='0'/></inertial></link>\n<joint name='joint" << i + 1
         << "' type='continuous'><parent link='link" << i << "'/><child link='link" << i + 1 << "'/><origin xyz='"
         << offsets[i][0] << ' ' << offsets[i][1] << ' ' << offsets[i][2] << "' rpy='" << twists[i]
         << " 0 0'/><axis xyz='0 0 1'/></joint>\n";
  }
  return text.str() + "</robot>\n";
}

}  // namespace arm
