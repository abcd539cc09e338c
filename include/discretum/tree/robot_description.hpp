// The numbers of a robot, and the check that a frame is read on a robot that has it.
#pragma once

#include <discretum/lattice/lattice_model.hpp>
#include <map>

namespace discretum::detail::robots {

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;

// A frame that is fixed to a moving link, or with -1 to the base.
struct Frame {
  int link;
  Vector origin;
  Matrix axes;

  bool operator==(const Frame&) const = default;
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

// The expression of a frame holds the index of a moving link and a place on it, and takes the rest from the run. On
// another robot those numbers mean another point, or none.
struct FrameLabel {
  std::shared_ptr<const Description> robot;
  const std::pair<const std::string, Frame>* frame = nullptr;  // among the robot's

  template <class M, class Fixed>
  void check(const Fixed& constants) const {
    const Description* const running = constants.sites.robot.get();
    if (running == robot.get() || (running != nullptr ? is_in(*running) : has_same_joints<M>(constants))) return;
    reject({"the frame of link '", frame->first,
            "' was taken from another robot than that of this run; call position and rotation on the robot that runs"});
  }

 private:
  [[nodiscard]] bool is_in(const Description& other) const {
    const auto found = other.frames.find(frame->first);
    return found != other.frames.end() && found->second == frame->second;
  }

  // A state from a file or from another rank has no names of links, so it is known by where its joints lie.
  template <class M, class Fixed>
  [[nodiscard]] bool has_same_joints(const Fixed& constants) const {
    constexpr double rounding = 1e-6;  // of a float, and of another machine's sines
    const std::size_t links = robot->parents.size();
    const auto agrees = [&](const char* field, const auto& own) {
      const int index = M::table.find(field);
      if (index < 0) return true;
      const auto* const held =
          constants.fields->data() + static_cast<std::size_t>(first_field_channel(M::table, index)) * links;
      const std::size_t size = own.size() / links;
      for (std::size_t i = 0; i < own.size(); ++i) {
        const double gap = static_cast<double>(plain(held[i % size * links + i / size])) - own[i];
        if (magnitude(gap) > rounding * larger(1.0, magnitude(1.0 * own[i]))) return false;
      }
      return true;
    };
    const auto field_agrees = [&](const char* field) {
      const auto found = robot->fields.find(field);
      return found == robot->fields.end() ? M::table.find(field) < 0 : agrees(field, found->second);
    };
    return constants.sites.count() == links && agrees("tree.parent", robot->parents) &&
           std::ranges::all_of(std::array{"robot.home", "robot.mount", "robot.offset", "robot.turns"}, field_agrees);
  }
};

}  // namespace discretum::detail::robots
