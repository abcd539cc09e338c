// The formulas of one link of a robot with a fixed base.
#pragma once

#include <discretum/expression/fields.hpp>
#include <discretum/tree/link_operators.hpp>

namespace discretum::detail::robots {

// Where a link is when its joint is at zero, in the frame of its parent.
inline constexpr auto home = field_param<"robot.home", 3, 3>;
inline constexpr auto offset = field_param<"robot.offset", 3>;
inline constexpr auto turns = field_param<"robot.turns">;  // 1, or 0 if it slides

// Its inertia is about its centre of mass: xx, yy and zz, then yz, zx and xy.
inline constexpr auto mass = field_param<"robot.mass">;
inline constexpr auto centre = field_param<"robot.centre", 3>;
inline constexpr auto moments = field_param<"robot.moments", 3>;
inline constexpr auto products = field_param<"robot.products", 3>;
inline constexpr auto damping = field_param<"robot.damping">;

// All that follows is in the frame of the base. There a change of velocity passes from link to link at little cost.
struct Turn : entry::Whole {
  static constexpr const char* name = "turn_about_z";
  static constexpr auto value(auto angle) {
    return vec(vec(cos(angle), -sin(angle), 0_c), vec(sin(angle), cos(angle), 0_c), vec(0_c, 0_c, 1_c));
  }
};

constexpr auto orientation(auto joint) { return running_product(matmul(home, elementary<Turn>(turns * joint))); }
constexpr auto axis(auto axes) { return transpose(axes)[2_c]; }

// From the origin of the parent to that of the link.
constexpr auto reach(auto joint, auto axes) {
  return matmul(parent(axes), offset) + (1_c - turns) * joint * axis(axes);
}

// For the angular velocity w in the frame of the body.
constexpr auto turning_energy(auto w, auto of_squares, auto of_products) {
  return dot(of_squares / 2_c, square(w)) + dot(of_products, vec(w[1_c] * w[2_c], w[2_c] * w[0_c], w[0_c] * w[1_c]));
}

struct Body : entry::Whole {
  static constexpr const char* name = "rigid_body";
  static constexpr auto value(auto axes, auto spin, auto origin, auto velocity, auto gravity) {
    const auto lever = matmul(axes, centre);
    const auto moving = velocity + cross(spin, lever);
    return turning_energy(matmul(spin, axes), moments, products) + mass / 2_c * dot(moving, moving) +
           dot(mass * gravity, origin + lever);
  }
};

// It names the damping, so that every state of a robot holds that too.
struct Lagrangian : entry::Whole {
  static constexpr const char* name = "link_lagrangian";

  static constexpr auto value(auto joint, auto gravity) {
    return elementary<Lagrangian>(joint, gravity, orientation(joint));
  }

  static constexpr auto value(auto joint, auto gravity, auto axes) {
    const auto spin = running_sum(turns * D(joint) * axis(axes));
    const auto velocity = running_sum(cross(parent(spin), reach(joint, axes)) + (1_c - turns) * D(joint) * axis(axes));
    return elementary<Body>(axes, spin, running_sum(reach(joint, axes)), velocity, gravity) + 0_c * damping;
  }
};

// 1 at one link, and 0 at the others.
constexpr auto only_at(auto link) { return max(0_c, 1_c - abs(field_param<"tree.index"> - link)); }

struct Position : entry::Whole {
  static constexpr const char* name = "position_at_link";

  static constexpr auto value(auto joint, auto link, auto point) {
    const auto axes = orientation(joint);
    return only_at(link) * (running_sum(reach(joint, axes)) + matmul(axes, point));
  }
};

struct Axes : entry::Whole {
  static constexpr const char* name = "rotation_at_link";
  static constexpr auto value(auto joint, auto link, auto axes) {
    return only_at(link) * matmul(orientation(joint), axes);
  }
};

}  // namespace discretum::detail::robots
