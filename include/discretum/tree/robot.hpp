// A tree of rigid bodies, each of which turns about, or slides along, the z axis of its own frame.
#pragma once

#include <discretum/expression/fields.hpp>
#include <discretum/tree/link_operators.hpp>
#include <discretum/tree/links.hpp>
#include <map>

namespace discretum {

namespace detail {

namespace robots {

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;

// A frame that is fixed to a moving link, or with -1 to the base.
struct Frame {
  int link;
  Vector origin;
  Matrix axes;
};

struct Description {
  std::vector<std::string> joints;
  std::vector<int> parents;
  std::map<std::string, std::vector<double>, std::less<>> fields;  // link by link
  std::map<std::string, Frame, std::less<>> frames;
  std::vector<double> lower_limits;
  std::vector<double> upper_limits;
  std::vector<double> effort_limits;
};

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

struct Body : entry::Whole {
  static constexpr const char* name = "rigid_body";
  static constexpr auto value(auto axes, auto spin, auto origin, auto velocity, auto gravity) {
    const auto lever = matmul(axes, centre);
    const auto moving = velocity + cross(spin, lever);
    const auto w = matmul(spin, axes);
    return dot(moments / 2_c, square(w)) + dot(products, vec(w[1_c] * w[2_c], w[2_c] * w[0_c], w[0_c] * w[1_c])) +
           mass / 2_c * dot(moving, moving) + dot(mass * gravity, origin + lever);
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

}  // namespace robots

template <class E>
concept JointValues = Expression<E> && shape_of<E>.rows == 0 && E::Parts::on_sites;

}  // namespace detail

// As an argument of a call, it gives the tree and its constants. Its expressions hold no number of the robot but those
// of a named frame, so one scheme serves every robot.
class Robot : public detail::Links {
 public:
  explicit Robot(detail::robots::Description description) : is_(std::move(description)) {
    for (const int parent : is_.parents) add_link(parent);
  }

  // The moving joints, depth first.
  [[nodiscard]] const std::vector<std::string>& joints() const { return is_.joints; }

  [[nodiscard]] std::size_t index(std::string_view joint) const {
    const auto found = std::ranges::find(is_.joints, joint);
    if (found == is_.joints.end())
      detail::reject({"the robot has no moving joint '", std::string(joint), "'; give one of ", listed(is_.joints)});
    return static_cast<std::size_t>(found - is_.joints.begin());
  }

  // Infinite where the file has none. No run enforces them.
  [[nodiscard]] const std::vector<double>& lower_limits() const { return is_.lower_limits; }
  [[nodiscard]] const std::vector<double>& upper_limits() const { return is_.upper_limits; }
  [[nodiscard]] const std::vector<double>& effort_limits() const { return is_.effort_limits; }

  [[nodiscard]] static constexpr detail::Expression auto damping() { return detail::robots::damping; }

  // Gravity is a vector, or its size along -z.
  template <detail::JointValues E, detail::Operand Gravity = double>
  [[nodiscard]] static constexpr detail::Expression auto lagrangian(const E& joint, const Gravity& gravity = 9.81) {
    constexpr detail::Shape shape = detail::shape_of<detail::NodeFor<Gravity>>;
    static_assert(shape.columns == 0 && (shape.rows == 0 || shape.rows == 3),
                  "discretum: give gravity as a vector of length 3, or as its size along -z");
    if constexpr (shape.rows == 0)
      return lagrangian(joint, vec(0_c, 0_c, -detail::as_node(gravity)));
    else
      return sum(elementary<detail::robots::Lagrangian>(joint, gravity));
  }

  template <detail::JointValues E>
  [[nodiscard]] static constexpr detail::Expression auto lagrangian(const E& joint,
                                                                    const detail::robots::Vector& gravity) {
    return lagrangian(joint, detail::as_node(gravity));
  }

  // The origin of a link of the file, moving or not, in the frame of the base.
  template <detail::JointValues E>
  [[nodiscard]] detail::Expression auto position(std::string_view link, const E& joint) const {
    const detail::robots::Frame& at = frame(link);
    return sum(elementary<detail::robots::Position>(joint, at.link, at.origin)) +
           (at.link < 0 ? at.origin : detail::robots::Vector{});
  }

  // The matrix whose columns are the axes of that link.
  template <detail::JointValues E>
  [[nodiscard]] detail::Expression auto rotation(std::string_view link, const E& joint) const {
    const detail::robots::Frame& at = frame(link);
    return sum(elementary<detail::robots::Axes>(joint, at.link, at.axes)) +
           (at.link < 0 ? at.axes : detail::robots::Matrix{});
  }

  [[nodiscard]] std::span<const double> supplied(std::string_view field) const {
    if (field.starts_with("tree.")) return Links::supplied(field);
    const auto found = is_.fields.find(field);
    if (found == is_.fields.end())
      detail::reject(
          {"a robot has no ", std::string(field), "; give this field a name that does not begin with 'robot.'"});
    return found->second;
  }

 private:
  static std::string listed(const std::vector<std::string>& names) {
    constexpr std::size_t longest = 400;
    std::string list;
    for (std::size_t i = 0; i < names.size() && !list.ends_with(".."); ++i)
      detail::append(list, {i > 0 ? ", " : "", list.size() < longest ? names[i] : ".."});
    return list;
  }

  [[nodiscard]] const detail::robots::Frame& frame(std::string_view link) const {
    if (const auto found = is_.frames.find(link); found != is_.frames.end()) return found->second;
    std::vector<std::string> names;
    names.reserve(is_.frames.size());
    for (const auto& each : is_.frames) names.push_back(each.first);
    detail::reject({"the robot has no link '", std::string(link), "'; give one of ", listed(names)});
  }

  detail::robots::Description is_;
};

}  // namespace discretum
