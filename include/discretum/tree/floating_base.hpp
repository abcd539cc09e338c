// A robot whose base moves. The base is no link of its own: the first link bears its unknowns and its mass, and adopts
// the other links that hang on the base. Those undo the first link's joint.
#pragma once

#include <discretum/rigid/orientation.hpp>
#include <discretum/tree/robot_terms.hpp>

namespace discretum::detail::robots {

// With another name for `home`, no formula of a fixed base takes a floating robot, or the other way round.
inline constexpr auto mount = field_param<"robot.mount", 3, 3>;
inline constexpr auto adopted = field_param<"robot.adopted">;  // 1 or 0

// As `mass` and the others, at the first link. They are zero elsewhere.
inline constexpr auto base_mass = field_param<"robot.base_mass">;
inline constexpr auto base_centre = field_param<"robot.base_centre", 3>;
inline constexpr auto base_moments = field_param<"robot.base_moments", 3>;
inline constexpr auto base_products = field_param<"robot.base_products", 3>;

// An expression at the first link, and zero at the others.
constexpr auto at_first(auto e) { return detail::make_call<Operation<Syntax::parent, 1>>(e); }

// As `parent`, but the parent hands over the value, and not all that it is made of.
constexpr auto handed(auto e) { return detail::make_call<Operation<Syntax::parent, 2>>(e); }

// Calls Entry::at(joint, axes, step, more...). The step leads from the origin of the parent, or of the base, to the
// link's.
template <class Entry>
struct Floating : entry::Whole {
  static constexpr const char* name = Entry::name;

  static constexpr auto value(auto joint, auto rotation, auto... more) {
    return elementary<WithFactor>(joint, rotation, matmul(mount, elementary<Turn>(turns * joint)), more...);
  }

 private:
  struct WithReach : entry::Whole {
    static constexpr const char* name = "floating_reach";
    static constexpr auto value(auto joint, auto axes, auto reach, auto... more) {
      return Entry::at(joint, axes, reach - adopted * handed(reach), more...);
    }
  };

  struct WithAxes : entry::Whole {
    static constexpr const char* name = "floating_axes";
    static constexpr auto value(auto joint, auto axes, auto carrier, auto... more) {
      const auto reach = matmul(parent(axes), matmul(carrier, offset)) + (1_c - turns) * joint * axis(axes);
      return elementary<WithReach>(joint, axes, reach, more...);
    }
  };

  // The carrier turns the frame of the parent into that of the body on which the link hangs.
  struct WithFactor : entry::Whole {
    static constexpr const char* name = "floating_factor";
    static constexpr auto value(auto joint, auto rotation, auto factor, auto... more) {
      const auto unit = vec(vec(1_c, 0_c, 0_c), vec(0_c, 1_c, 0_c), vec(0_c, 0_c, 1_c));
      const auto carrier = at_first(rotation - unit) + adopted * (transpose(handed(factor)) - unit) + unit;
      return elementary<WithAxes>(joint, running_product(matmul(carrier, factor)), carrier, more...);
    }
  };
};

struct FloatingLagrangian {
  static constexpr const char* name = "floating_link_lagrangian";

  // `turning` is the angular velocity of the base in space, and `of_base` its own Lagrangian.
  static constexpr auto at(auto joint, auto axes, auto step, auto position, auto turning, auto of_base, auto gravity) {
    const auto own = D(joint) * axis(axes);
    const auto undone = adopted * parent(D(joint)) * axis(parent(axes));
    const auto spin = running_sum(at_first(turning) - parent(turns) * undone + turns * own);
    const auto velocity = running_sum(at_first(D(position)) + cross(spin - turns * own, step) + (1_c - turns) * own -
                                      (1_c - parent(turns)) * undone);
    return elementary<Body>(axes, spin, running_sum(at_first(position) + step), velocity, gravity) + at_first(of_base) +
           0_c * damping;
  }
};

struct FloatingPosition {
  static constexpr const char* name = "position_at_floating_link";

  static constexpr auto at(auto /*joint*/, auto axes, auto step, auto link, auto point) {
    return only_at(link) * (running_sum(step) + matmul(axes, point));
  }
};

struct FloatingAxes {
  static constexpr const char* name = "rotation_at_floating_link";
  static constexpr auto at(auto /*joint*/, auto axes, auto /*step*/, auto link, auto own) {
    return only_at(link) * matmul(axes, own);
  }
};

constexpr auto floating_lagrangian(auto joint, auto position, auto rotation, auto gravity) {
  const auto spin = angular_velocity(rotation);
  const auto moving = D(position) + matmul(rotation, cross(spin, base_centre));
  const auto of_base = turning_energy(spin, base_moments, base_products) + base_mass / 2_c * dot(moving, moving) +
                       dot(base_mass * gravity, position + matmul(rotation, base_centre));
  return elementary<Floating<FloatingLagrangian>>(joint, rotation, position, matmul(rotation, spin), of_base, gravity);
}

}  // namespace discretum::detail::robots
