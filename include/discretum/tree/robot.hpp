// A tree of rigid bodies, each of which turns about, or slides along, the z axis of its own frame.
#pragma once

#include <discretum/tree/floating_base.hpp>
#include <discretum/tree/links.hpp>
#include <discretum/tree/robot_description.hpp>

namespace discretum {

namespace detail {

template <class E>
concept BasePosition = Operand<E> && shape_of<NodeFor<E>>.same_extents({3}) && !NodeFor<E>::Parts::on_sites;

template <class E>
concept BaseRotation = Expression<E> && shape_of<E>.same_extents({3, 3}) && !E::Parts::on_sites;

template <class E>
concept JointValues = Expression<E> && shape_of<E>.rows == 0 && E::Parts::on_sites;

}  // namespace detail

// As an argument of a call, it gives the tree and its constants. Its expressions hold no number of the robot but those
// of a named frame, so a scheme without a frame serves every robot.
class Robot : public detail::Links {
 public:
  explicit Robot(detail::robots::Description description) {
    sites.robot = std::make_shared<const detail::robots::Description>(std::move(description));
    for (const int parent : is().parents) add_link(parent);
  }

  // The moving joints, depth first.
  [[nodiscard]] const std::vector<std::string>& joints() const { return is().joints; }

  [[nodiscard]] std::size_t index(std::string_view joint) const {
    const auto found = std::ranges::find(is().joints, joint);
    if (found == is().joints.end())
      detail::reject({"the robot has no moving joint '", std::string(joint), "'; give one of ", listed(is().joints)});
    return static_cast<std::size_t>(found - is().joints.begin());
  }

  // Infinite where the file has none, or zero for both. No run enforces them.
  [[nodiscard]] const std::vector<double>& lower_limits() const { return is().lower_limits; }
  [[nodiscard]] const std::vector<double>& upper_limits() const { return is().upper_limits; }
  [[nodiscard]] const std::vector<double>& effort_limits() const { return is().effort_limits; }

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
    return sum(elementary<detail::robots::Position>(joint, at.link, at.origin)) + on_base(link, at.origin);
  }

  // The matrix whose columns are the axes of that link.
  template <detail::JointValues E>
  [[nodiscard]] detail::Expression auto rotation(std::string_view link, const E& joint) const {
    const detail::robots::Frame& at = frame(link);
    return sum(elementary<detail::robots::Axes>(joint, at.link, at.axes)) + on_base(link, at.axes);
  }

  // The same two with a floating base, in space.
  template <detail::JointValues E, detail::BasePosition P, detail::BaseRotation R>
  [[nodiscard]] detail::Expression auto position(std::string_view link, const E& joint, const P& base,
                                                 const R& turn) const {
    namespace robots = detail::robots;
    const robots::Frame& at = frame(link);
    return sum(elementary<robots::Floating<robots::FloatingPosition>>(joint, turn, at.link, at.origin)) + base +
           matmul(turn, on_base(link, at.origin));
  }

  template <detail::JointValues E, detail::BasePosition P, detail::BaseRotation R>
  [[nodiscard]] detail::Expression auto rotation(std::string_view link, const E& joint, const P& /*base*/,
                                                 const R& turn) const {
    namespace robots = detail::robots;
    const robots::Frame& at = frame(link);
    return sum(elementary<robots::Floating<robots::FloatingAxes>>(joint, turn, at.link, at.axes)) +
           matmul(turn, on_base(link, at.axes));
  }

  [[nodiscard]] std::span<const double> supplied(std::string_view field) const {
    if (field.starts_with("tree.")) return Links::supplied(field);
    const auto found = is().fields.find(field);
    if (found == is().fields.end() && is().fields.contains("robot.mount") && field == "robot.home")
      detail::reject(
          {"the robot has a floating base; write robot.lagrangian(a, position, orientation), or read it without "
           "floating"});
    if (found == is().fields.end() &&
        (field == "robot.mount" || field == "robot.adopted" || field.starts_with("robot.base_")))
      detail::reject({"the robot has a fixed base; read it with read_urdf(file, floating)"});
    if (found == is().fields.end())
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
    if (const auto found = is().frames.find(link); found != is().frames.end()) return found->second;
    std::vector<std::string> names;
    names.reserve(is().frames.size());
    for (const auto& each : is().frames) names.push_back(each.first);
    detail::reject({"the robot has no link '", std::string(link), "'; give one of ", listed(names)});
  }

  // What a frame that is fixed to the base adds, since no moving link has it. It bears the label of the frame.
  template <class Value>
  [[nodiscard]] detail::Labelled<Value, detail::robots::FrameLabel> on_base(std::string_view link,
                                                                            const Value& value) const {
    return {frame(link).link < 0 ? value : Value{}, {sites.robot, &*is().frames.find(link)}};
  }

  [[nodiscard]] const detail::robots::Description& is() const { return *sites.robot; }
};

}  // namespace discretum
