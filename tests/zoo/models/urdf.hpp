// Writes small robots as URDF in the units of a trial, and reads them back.
#pragma once

#include <unistd.h>
#include <discretum/urdf.hpp>
#include <filesystem>
#include <fstream>
#include <sstream>
#include "rotations.hpp"

namespace zoo {

// A link, and the joint of the same name by which it hangs on its parent. The root has no parent.
struct Link {
  std::string name;
  std::string parent;
  Vector origin;
  Vector axis;
  double mass;
  Vector centre;
  Vector inertia;
  double pitch = 0;
  std::string joint = "continuous";
};

inline std::string urdf_of(const std::vector<Link>& links, double length, double mass) {
  std::ostringstream text;
  text.precision(17);
  const auto triple = [&](const char* key, const Vector& v, double scale) {
    text << ' ' << key << "='" << v[0] * scale << ' ' << v[1] * scale << ' ' << v[2] * scale << "'";
  };
  const double moment = mass * length * length;
  text << "<robot name='specimen'>";
  for (const Link& link : links) {
    text << "<link name='" << link.name << "'><inertial><origin";
    triple("xyz", link.centre, length);
    text << "/><mass value='" << link.mass * mass << "'/><inertia ixy='0' ixz='0' iyz='0' ixx='"
         << link.inertia[0] * moment << "' iyy='" << link.inertia[1] * moment << "' izz='" << link.inertia[2] * moment
         << "'/></inertial></link>";
    if (link.parent.empty()) continue;
    text << "<joint name='" << link.name << "' type='" << link.joint << "'><parent link='" << link.parent
         << "'/><child link='" << link.name << "'/><limit effort='1' velocity='1'/><origin";
    triple("xyz", link.origin, length);
    triple("rpy", {0, link.pitch, 0}, 1);
    text << "/><axis";
    triple("xyz", link.axis, 1);
    text << "/></joint>";
  }
  text << "</robot>";
  return text.str();
}

// Lengths have the first unit, and masses the weight.
template <class... Mounting>
discretum::Robot robot_of(const std::vector<Link>& links, const Units& units, Mounting... mounting) {
  const auto file = std::filesystem::temp_directory_path() / ("zoo_" + std::to_string(getpid()) + ".urdf");
  std::ofstream(file) << urdf_of(links, units.first, units.weight);
  discretum::Robot robot = discretum::read_urdf(file, mounting...);
  std::filesystem::remove(file);
  return robot;
}

}  // namespace zoo
