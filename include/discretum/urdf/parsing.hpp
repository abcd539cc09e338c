// A URDF file as urdfdom reads it, with urdfdom's complaints as errors.
#pragma once

#include <console_bridge/console.h>
#include <urdf_parser/urdf_parser.h>
#include <algorithm>
#include <discretum/io/file.hpp>
#include <filesystem>
#include <mutex>

namespace discretum::detail {

// While it lives, it takes what urdfdom would print. That goes through one handler for the whole program.
class UrdfComplaints final : public console_bridge::OutputHandler {
 public:
  std::vector<std::string> all;

  UrdfComplaints() {
    console_bridge::useOutputHandler(this);
    console_bridge::setLogLevel(console_bridge::CONSOLE_BRIDGE_LOG_ERROR);
  }

  UrdfComplaints(const UrdfComplaints&) = delete;
  UrdfComplaints& operator=(const UrdfComplaints&) = delete;

  // The second call takes this handler out of the place for the previous one.
  ~UrdfComplaints() override {
    console_bridge::setLogLevel(level_);
    console_bridge::useOutputHandler(before_);
    console_bridge::useOutputHandler(before_);
  }

  void log(const std::string& text, console_bridge::LogLevel /*level*/, const char* /*file*/, int /*line*/) override {
    all.push_back(text);
  }

 private:
  static inline std::mutex turn;

  std::scoped_lock<std::mutex> lock_{turn};
  console_bridge::OutputHandler* before_ = console_bridge::getOutputHandler();
  console_bridge::LogLevel level_ = console_bridge::getLogLevel();
};

class UrdfFile {
 public:
  explicit UrdfFile(std::string name) : name_(std::move(name)) {
    const std::string text = read_file(name_);
    if (text.find('\0') != std::string::npos) refuse({"is not text in UTF-8; save it so"});
    // urdfdom would pass over a macro, and so over the links that it stands for.
    if (has_outside_comments(text, "<xacro:")) refuse_xacro();
    UrdfComplaints complaints;
    try {
      model_ = urdf::parseURDF(text);
    } catch (const std::runtime_error& error) {
      complaints.all.emplace_back(error.what());
    }
    // It also goes on after a faulty <inertial>, with what it has read so far. Looks and collisions do not matter here.
    const auto is_of_mass = [](const std::string& each) { return each.find("parse inertial") != std::string::npos; };
    const auto of_mass = std::ranges::find_if(complaints.all, is_of_mass);
    if (model_ && of_mass == complaints.all.end()) return;
    const auto end = of_mass == complaints.all.end() ? of_mass : of_mass + 1;
    std::string cause;
    for (auto each = end - smaller(end - complaints.all.begin(), std::ptrdiff_t{3}); each != end; ++each)
      append(cause, {cause.empty() ? "" : " / ", each->substr(0, 200)});
    if (cause.find("${") != std::string::npos || cause.find("$(") != std::string::npos) refuse_xacro();
    refuse({"is no URDF that urdfdom reads: ", cause, "; mend the file there"});
  }

  [[nodiscard]] const urdf::ModelInterface& model() const { return *model_; }

  [[noreturn]] void refuse(std::initializer_list<Piece> cause) const { reject({"'", name_, "' ", join(cause)}); }

 private:
  [[noreturn]] void refuse_xacro() const {
    refuse({"is still xacro; expand it first, with: xacro robot.xacro > robot.urdf"});
  }

  static bool has_outside_comments(std::string_view text, std::string_view wanted) {
    for (std::size_t from = 0; from != std::string_view::npos;) {
      const std::size_t comment = text.find("<!--", from);
      if (text.substr(from, comment - from).find(wanted) != std::string_view::npos) return true;
      from = text.find("-->", comment);
    }
    return false;
  }

  std::string name_;
  urdf::ModelInterfaceSharedPtr model_;
};

}  // namespace discretum::detail
