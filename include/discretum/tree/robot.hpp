// A tree of rigid bodies, each of which turns about, or slides along, the z axis of its own frame.
#pragma once

#include <discretum/tree/floating_base.hpp>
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

}  // namespace robots

template <class E>
concept BasePosition = Operand<E> && shape_of<NodeFor<E>>.same_extents({3}) && !NodeFor<E>::Parts::on_sites;

template <class E>
concept BaseRotation = Expression<E> && shape_of<E>.same_extents({3, 3}) && !E::Parts::on_sites;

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
    return sum(elementary<detail::robots::Lagrangian>(joint, as_vector(gravity)));
  }

  template <detail::JointValues E>
  [[nodiscard]] static constexpr detail::Expression auto lagrangian(const E& joint,
                                                                    const detail::robots::Vector& gravity) {
    return lagrangian(joint, detail::as_node(gravity));
  }

  // With a floating base, which has this position and this orientation in space.
  template <detail::JointValues E, detail::BasePosition P, detail::BaseRotation R, detail::Operand Gravity = double>
  [[nodiscard]] static constexpr detail::Expression auto lagrangian(const E& joint, const P& position,
                                                                    const R& rotation, const Gravity& gravity = 9.81) {
    return sum(detail::robots::floating_lagrangian(joint, detail::as_node(position), rotation, as_vector(gravity)));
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

  // The same two with a floating base, in space.
  template <detail::JointValues E, detail::BasePosition P, detail::BaseRotation R>
  [[nodiscard]] detail::Expression auto position(std::string_view link, const E& joint, const P& base,
                                                 const R& turn) const {
    namespace robots = detail::robots;
    const robots::Frame& at = frame(link);
    return sum(elementary<robots::Floating<robots::FloatingPosition>>(joint, turn, at.link, at.origin)) + base +
           matmul(turn, at.link < 0 ? at.origin : robots::Vector{});
  }

  template <detail::JointValues E, detail::BasePosition P, detail::BaseRotation R>
  [[nodiscard]] detail::Expression auto rotation(std::string_view link, const E& joint, const P& /*base*/,
                                                 const R& turn) const {
    namespace robots = detail::robots;
    const robots::Frame& at = frame(link);
    return sum(elementary<robots::Floating<robots::FloatingAxes>>(joint, turn, at.link, at.axes)) +
           matmul(turn, at.link < 0 ? at.axes : robots::Matrix{});
  }

  [[nodiscard]] std::span<const double> supplied(std::string_view field) const {
    if (field.starts_with("tree.")) return Links::supplied(field);
    const auto found = is_.fields.find(field);
    if (found == is_.fields.end() && is_.fields.contains("robot.mount") && field == "robot.home")
      detail::reject(
          {"the robot has a floating base; write robot.lagrangian(a, position, orientation), or read it without "
           "floating"});
    if (found == is_.fields.end() &&
        (field == "robot.mount" || field == "robot.adopted" || field.starts_with("robot.base_")))
      detail::reject({"the robot has a fixed base; read it with read_urdf(file, floating)"});
    if (found == is_.fields.end())
      detail::reject(
          {"a robot has no ", std::string(field), "; give this field a name that does not begin with 'robot.'"});
    return found->second;
  }

 private:
  template <detail::Operand Gravity>
  static constexpr detail::Expression auto as_vector(const Gravity& gravity) {
    constexpr detail::Shape shape = detail::shape_of<detail::NodeFor<Gravity>>;
    static_assert(shape.columns == 0 && (shape.rows == 0 || shape.rows == 3),
                  "discretum: give gravity as a vector of length 3, or as its size along -z");
    if constexpr (shape.rows == 0)
      return vec(0_c, 0_c, -detail::as_node(gravity));
    else
      return detail::as_node(gravity);
  }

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
