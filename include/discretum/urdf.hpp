// A robot from its URDF file. Link with urdfdom: discretum::urdf in CMake, or `pkg-config --libs urdfdom`.
#pragma once

#if !__has_include(<urdf_parser/urdf_parser.h>)
#error "discretum: <discretum/urdf.hpp> needs urdfdom; install liburdfdom-dev, or add its folder to the include path"
#endif

#include <discretum/multibody.hpp>
#include <discretum/urdf/parsing.hpp>
#include <discretum/urdf/robot_builder.hpp>

namespace discretum {

// It takes revolute, continuous, prismatic and fixed joints, on a fixed base.
inline Robot read_urdf(const std::filesystem::path& file) {
  const detail::UrdfFile urdf(file.string());
  return Robot(detail::RobotBuilder(urdf).description());
}

}  // namespace discretum
