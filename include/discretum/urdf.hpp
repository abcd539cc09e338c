// A robot from its URDF file. It needs urdfdom.
#pragma once

#if !__has_include(<urdf_model/model.h>)
// Unlike #error, a missing file ends the compilation, so that no other message follows.
#include "discretum: this header needs urdfdom; install liburdfdom-dev, or add its folder to the include path"
#endif

#include <discretum/multibody.hpp>
#include <discretum/urdf/parsing.hpp>
#include <discretum/urdf/robot_builder.hpp>
#include <filesystem>

namespace discretum {

namespace detail {
enum class Mounting : std::uint8_t { fixed, floating };
}  // namespace detail

// The root link of the file is free to move.
inline constexpr detail::Mounting floating = detail::Mounting::floating;

// It takes revolute, continuous, prismatic and fixed joints.
inline Robot read_urdf(const std::filesystem::path& file, detail::Mounting base = detail::Mounting::fixed) {
  const detail::UrdfFile urdf(file.string());
  return Robot(detail::RobotBuilder(urdf, base == floating).description());
}

}  // namespace discretum
