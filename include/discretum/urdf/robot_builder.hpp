// From the links and joints of a file to those of a Robot. What fixed joints hold together becomes one body, and the
// frame of each body is turned so that its joint's axis is z.
#pragma once

#include <discretum/tree/robot.hpp>
#include <discretum/urdf/inertia.hpp>
#include <discretum/urdf/parsing.hpp>

namespace discretum::detail {

class RobotBuilder {
  using Vector = robots::Vector;
  using Matrix = robots::Matrix;

 public:
  RobotBuilder(const UrdfFile& file, bool floats) : file_(file) {
    std::vector<std::pair<const urdf::Joint*, Placement>> waiting;
    const auto visit = [&](const urdf::Link& link, const Placement& at) {
      if (!is_.frames
               .emplace(link.name, robots::Frame{at.link, vector_of(at.pose.position), matrix_of(at.pose.rotation)})
               .second)
        file.refuse({"has two joints that hold link '", link.name, "'; remove one, since a robot here has no loop"});
      if (link.inertial && (at.link >= 0 || floats)) add_mass(link, at);
      for (auto joint = link.child_joints.rbegin(); joint != link.child_joints.rend(); ++joint)
        waiting.emplace_back(joint->get(), at);
    };
    visit(*file.model().getRoot(), {});
    while (!waiting.empty()) {
      const auto [joint, above] = waiting.back();
      waiting.pop_back();
      const Placement at = above.then(joint->parent_to_joint_origin_transform);
      visit(*file.model().getLink(joint->child_link_name),
            joint->type == urdf::Joint::FIXED ? at : add_joint(*joint, at));
    }
    for (const auto& [name, link] : file.model().links_) {
      if (!is_.frames.contains(name))
        file.refuse({"has link '", name, "' on a loop apart from the base; join it to the base"});
    }
    if (bodies_.empty())
      file.refuse({"has no moving joint; give a robot with a revolute, continuous or prismatic one"});
    require_masses();
    for (std::size_t i = 0; i < bodies_.size(); ++i)
      add_inertia(bodies_[i], "robot.", is_.fields["robot.turns"][i] == 1);
    if (floats) free_base();
  }

  [[nodiscard]] const robots::Description& description() const { return is_; }

 private:
  // A frame within that of a moving link.
  struct Placement {
    int link = -1;
    urdf::Pose pose;

    [[nodiscard]] Placement then(const urdf::Pose& next) const {
      Placement both = *this;
      both.pose.position = both.pose.position + pose.rotation * next.position;
      both.pose.rotation = pose.rotation * next.rotation;
      return both;
    }
  };

  using Body = std::vector<robots::Part>;

  static Vector vector_of(const urdf::Vector3& v) { return {v.x, v.y, v.z}; }

  static Matrix matrix_of(const urdf::Rotation& rotation) {
    const urdf::Rotation back = rotation.GetInverse();
    return {vector_of(back * urdf::Vector3(1, 0, 0)), vector_of(back * urdf::Vector3(0, 1, 0)),
            vector_of(back * urdf::Vector3(0, 0, 1))};
  }

  void put(const std::string& field, std::initializer_list<double> values) {
    std::vector<double>& all = is_.fields[field];
    all.insert(all.end(), values);
  }

  // Returns the frame of the joint's child, within the turned frame of the new link.
  Placement add_joint(const urdf::Joint& joint, const Placement& at) {
    const bool slides = joint.type == urdf::Joint::PRISMATIC;
    const auto [x, y, z] = vector_of(joint.axis);
    if (x == 0 && y == 0 && z == 0)
      file_.refuse({"has joint '", joint.name, "' with an axis of zero; give it a direction"});
    urdf::Pose z_to_axis;
    z_to_axis.rotation.setFromRPY(0, std::atan2(std::hypot(x, y), z), std::atan2(y, x));
    const urdf::Pose home = at.then(z_to_axis).pose;
    for (const Vector& row : matrix_of(home.rotation)) put("robot.home", {row[0], row[1], row[2]});
    put("robot.offset", {home.position.x, home.position.y, home.position.z});
    put("robot.turns", {slides ? 0.0 : 1.0});
    put("robot.damping", {joint.dynamics->damping});

    is_.lower_limits.push_back(joint.limits->lower);
    is_.upper_limits.push_back(joint.limits->upper);
    is_.effort_limits.push_back(joint.limits->effort);
    is_.joints.push_back(joint.name);
    is_.parents.push_back(at.link);
    bodies_.emplace_back();

    Placement child{static_cast<int>(bodies_.size()) - 1, {}};
    child.pose.rotation = z_to_axis.rotation.GetInverse();
    return child;
  }

  void add_mass(const urdf::Link& link, const Placement& at) {
    const urdf::Inertial& given = *link.inertial;
    if (given.mass < 0)
      file_.refuse({"gives link '", link.name, "' the mass ", given.mass, "; give one that is not negative"});
    const urdf::Pose pose = at.then(given.origin).pose;
    const Matrix r = matrix_of(pose.rotation);
    const Matrix own{
        {{given.ixx, given.ixy, given.ixz}, {given.ixy, given.iyy, given.iyz}, {given.ixz, given.iyz, given.izz}}};
    Matrix turned{};
    for (std::size_t e = 0; e < 9; ++e) {
      for (std::size_t f = 0; f < 9; ++f) turned[e / 3][e % 3] += r[e / 3][f / 3] * own[f / 3][f % 3] * r[e % 3][f % 3];
    }
    (at.link < 0 ? base_ : bodies_[static_cast<std::size_t>(at.link)])
        .push_back({link.name, given.mass, vector_of(pose.position), turned});
  }

  // A joint that turns may carry a moment of inertia alone.
  void require_masses() {
    std::vector<bool> has_mass(bodies_.size());
    std::vector<bool> has_moment(bodies_.size());
    for (std::size_t i = bodies_.size(); i-- > 0;) {
      for (const robots::Part& piece : bodies_[i]) {
        has_mass[i] = has_mass[i] || piece.mass > 0;
        has_moment[i] = has_moment[i] || piece.inertia != Matrix{};
      }
      if (!has_mass[i] && !(has_moment[i] && is_.fields["robot.turns"][i] == 1))
        file_.refuse(
            {"has joint '", is_.joints[i], "', which carries no mass; give its link an <inertial>, or fix the joint"});
      if (is_.parents[i] < 0) continue;
      const auto parent = static_cast<std::size_t>(is_.parents[i]);
      has_mass[parent] = has_mass[parent] || has_mass[i];
      has_moment[parent] = has_moment[parent] || has_moment[i];
    }
  }

  // Only a whole body is judged, since real files give sloppy tensors to small parts that are fixed to a sound one.
  void add_inertia(const Body& body, const std::string& prefix, bool turns) {
    const robots::Inertia whole(body);
    if (!whole.is_possible() || (turns && whole.turns_backward())) {
      const auto culprit = std::ranges::min_element(
          body, {}, [](const robots::Part& piece) { return robots::Inertia({&piece, 1}).is_possible(); });
      file_.refuse({"gives link '", culprit->link,
                    "' an inertia with a negative principal moment, which no body has; mend its <inertia>"});
    }
    put(prefix + "mass", {whole.mass});
    put(prefix + "centre", {whole.centre[0], whole.centre[1], whole.centre[2]});
    put(prefix + "moments", {whole.moments[0], whole.moments[1], whole.moments[2]});
    put(prefix + "products", {whole.products[0], whole.products[1], whole.products[2]});
  }

  // See tree/floating_base.hpp.
  void free_base() {
    is_.fields["robot.mount"] = is_.fields["robot.home"];
    is_.fields.erase("robot.home");
    for (std::size_t i = 0; i < bodies_.size(); ++i) {
      const bool is_adopted = i > 0 && is_.parents[i] < 0;
      put("robot.adopted", {is_adopted ? 1.0 : 0.0});
      if (is_adopted) is_.parents[i] = 0;
      add_inertia(i == 0 ? base_ : Body{}, "robot.base_", false);
    }
  }

  const UrdfFile& file_;
  robots::Description is_;
  std::vector<Body> bodies_;
  Body base_;
};

}  // namespace discretum::detail
