// A URDF file as urdfdom's model: Boost reads the XML, and urdfdom joins the links into a tree.
//
// urdf::parseURDF is not called. It tells its faults only to console_bridge, whose one handler belongs to the whole
// program and cannot be borrowed without loss to other threads. Version 3 also passes a faulty value to printf as the
// format, goes on after a faulty <inertial>, and passes over quat_xyzw.
#pragma once

#include <urdf_model/model.h>
#include <algorithm>
#include <boost/property_tree/xml_parser.hpp>
#include <discretum/io/file.hpp>
#include <discretum/urdf/element.hpp>

namespace discretum::detail {

class UrdfFile {
  using Xml = boost::property_tree::ptree;

 public:
  explicit UrdfFile(std::string name) : name_(std::move(name)) {
    const Xml document = read_xml();
    // A macro stands for links and joints, which would be missing.
    if (has_macro(document)) refuse_xacro(name_);
    const auto robot = document.get_child_optional("robot");
    if (!robot) refuse({"has no <robot> at its top; give a URDF file"});
    for (const auto& [tag, xml] : *robot) {
      if (tag != "link" && tag != "joint") continue;
      const std::string part = UrdfElement(xml, tag, name_, "its <robot>").text("name");
      const UrdfElement element(xml, tag, name_, join({tag, " '", part, "'"}));
      const bool is_new = tag == "link" ? model_.links_.emplace(part, link_of(element)).second
                                        : model_.joints_.emplace(part, joint_of(element)).second;
      if (!is_new) refuse({"has two ", tag, "s named '", part, "'; rename one"});
    }
    if (model_.links_.empty()) refuse({"has no <link>; give a file with a robot in it"});
    join_links();
  }

  [[nodiscard]] const urdf::ModelInterface& model() const { return model_; }

  [[noreturn]] void refuse(std::initializer_list<Piece> cause) const { reject({"'", name_, "' ", join(cause)}); }

 private:
  [[nodiscard]] Xml read_xml() const {
    const std::string text = read_file(name_);
    if (text.find('\0') != std::string::npos) refuse({"has bytes of zero, as text in UTF-16 does; save it as UTF-8"});
    std::istringstream in(text);
    Xml document;
    try {
      boost::property_tree::read_xml(in, document);
    } catch (const boost::property_tree::xml_parser_error& error) {
      refuse({"is no XML: ", error.message(), " in line ", error.line(), "; mend the file there"});
    }
    return document;
  }

  static bool has_macro(const Xml& xml) {
    return std::ranges::any_of(xml, [](const Xml::value_type& child) {
      return child.first.starts_with("xacro:") || (child.first != "<xmlattr>" && has_macro(child.second));
    });
  }

  void join_links() {
    std::string fault;
    try {
      std::map<std::string, std::string> parents;
      model_.initTree(parents);
      model_.initRoot(parents);
    } catch (const urdf::ParseError& error) {
      fault = error.what();
    }
    // A link owns its children, so those of a loop would never be freed. Its joints name them too.
    for (const auto& each : model_.links_) each.second->child_links.clear();
    if (!fault.empty()) refuse({"is no tree of links: ", fault.substr(0, fault.find(". ")), "; mend the joints there"});
  }

  static urdf::Vector3 vector_in(const UrdfElement& element, urdf::Vector3 otherwise) {
    if (!element.has("xyz")) return otherwise;
    const auto [x, y, z] = element.numbers<3>("xyz");
    return {x, y, z};
  }

  static urdf::Pose origin_of(const UrdfElement& owner) {
    urdf::Pose pose;
    const std::optional<UrdfElement> origin = owner.find("origin");
    if (!origin) return pose;
    pose.position = vector_in(*origin, {});
    if (origin->has("rpy") && origin->has("quat_xyzw")) origin->refuse({"both rpy and quat_xyzw; keep one"});
    if (origin->has("rpy")) {
      const auto [roll, pitch, yaw] = origin->numbers<3>("rpy");
      pose.rotation.setFromRPY(roll, pitch, yaw);
    } else if (origin->has("quat_xyzw")) {
      const auto [x, y, z, w] = origin->numbers<4>("quat_xyzw");
      if (!std::isnormal(x * x + y * y + z * z + w * w))
        origin->refuse({"a quat_xyzw that is no rotation; give one of length 1"});
      pose.rotation.setFromQuaternion(x, y, z, w);
    }
    return pose;
  }

  // Looks and collisions do not matter here.
  static urdf::LinkSharedPtr link_of(const UrdfElement& element) {
    const auto link = std::make_shared<urdf::Link>();
    link->name = element.text("name");
    if (const std::optional<UrdfElement> inertial = element.find("inertial")) {
      urdf::Inertial& own = *(link->inertial = std::make_shared<urdf::Inertial>());
      own.origin = origin_of(*inertial);
      own.mass = inertial->child("mass").number("value");
      const UrdfElement inertia = inertial->child("inertia");
      own.ixx = inertia.number("ixx");
      own.ixy = inertia.number("ixy");
      own.ixz = inertia.number("ixz");
      own.iyy = inertia.number("iyy");
      own.iyz = inertia.number("iyz");
      own.izz = inertia.number("izz");
    }
    return link;
  }

  static decltype(urdf::Joint::type) type_of(const UrdfElement& joint) {
    const std::string type = joint.text("type");
    if (type == "revolute") return urdf::Joint::REVOLUTE;
    if (type == "continuous") return urdf::Joint::CONTINUOUS;
    if (type == "prismatic") return urdf::Joint::PRISMATIC;
    if (type == "fixed") return urdf::Joint::FIXED;
    joint.refuse({"type=\"", type, "\"; write it with revolute, continuous, prismatic and fixed joints"});
  }

  // What the file leaves out is infinite. Files say "no bounds" with two zeros, and a continuous joint has none.
  static urdf::JointLimitsSharedPtr limits_of(const UrdfElement& joint, bool is_continuous) {
    const auto limits = std::make_shared<urdf::JointLimits>();
    limits->lower = -infinity<double>();
    limits->upper = limits->effort = infinity<double>();
    if (is_continuous && !joint.find("limit")) return limits;
    const UrdfElement limit = joint.child("limit");
    limits->effort = limit.number_or("effort", limits->effort);
    if (!is_continuous && (limit.number_or("lower", 0) != 0 || limit.number_or("upper", 0) != 0)) {
      limits->lower = limit.number_or("lower", limits->lower);
      limits->upper = limit.number_or("upper", limits->upper);
    }
    return limits;
  }

  // One that moves always gets limits and dynamics.
  static urdf::JointSharedPtr joint_of(const UrdfElement& element) {
    const auto joint = std::make_shared<urdf::Joint>();
    joint->name = element.text("name");
    joint->type = type_of(element);
    joint->parent_link_name = element.child("parent").text("link");
    joint->child_link_name = element.child("child").text("link");
    joint->parent_to_joint_origin_transform = origin_of(element);
    if (joint->type == urdf::Joint::FIXED) return joint;
    joint->axis = {1, 0, 0};
    if (const std::optional<UrdfElement> axis = element.find("axis")) joint->axis = vector_in(*axis, joint->axis);
    joint->limits = limits_of(element, joint->type == urdf::Joint::CONTINUOUS);
    joint->dynamics = std::make_shared<urdf::JointDynamics>();
    if (const std::optional<UrdfElement> dynamics = element.find("dynamics"))
      joint->dynamics->damping = dynamics->number_or("damping", 0);
    return joint;
  }

  std::string name_;
  urdf::ModelInterface model_;
};

}  // namespace discretum::detail
