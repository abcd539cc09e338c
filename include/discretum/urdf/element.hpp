// An element of a URDF file. Its errors name the file, the link or joint, and the value.
#pragma once

#include <array>
#include <boost/property_tree/ptree.hpp>
#include <discretum/core/errors.hpp>
#include <optional>
#include <sstream>

namespace discretum::detail {

[[noreturn]] inline void refuse_xacro(const std::string& file) {
  reject({"'", file, "' is still xacro; expand it first, with: xacro robot.xacro > robot.urdf"});
}

class UrdfElement {
 public:
  // `owner` is the link or the joint that it belongs to, as a message calls it.
  UrdfElement(const boost::property_tree::ptree& xml, std::string tag, const std::string& file, std::string owner)
      : xml_(&xml), tag_(std::move(tag)), file_(&file), owner_(std::move(owner)) {}

  // The first of that name.
  [[nodiscard]] std::optional<UrdfElement> find(const std::string& tag) const {
    for (const auto& [name, child] : *xml_) {
      if (name == tag) return UrdfElement(child, tag, *file_, owner_);
    }
    return std::nullopt;
  }

  [[nodiscard]] UrdfElement child(const std::string& tag) const {
    if (std::optional<UrdfElement> found = find(tag)) return *found;
    refuse({"no <", tag, ">; add one"});
  }

  [[nodiscard]] bool has(const std::string& attribute) const {
    return xml_->get_child_optional("<xmlattr>." + attribute).has_value();
  }

  [[nodiscard]] std::string text(const std::string& attribute) const {
    if (!has(attribute)) refuse({"no ", attribute, "; add one"});
    return xml_->get_child("<xmlattr>." + attribute).data();
  }

  // Any white space parts them. A stream reads no infinity and no NaN, and fails on a number that overflows.
  template <std::size_t N>
  [[nodiscard]] std::array<double, N> numbers(const std::string& attribute) const {
    const std::string given = text(attribute);
    std::istringstream in(given);
    in.imbue(std::locale::classic());
    std::array<double, N> values{};
    bool are_whole_words = true;
    for (double& value : values)
      are_whole_words = are_whole_words && in >> value && (in.eof() || std::isspace(in.peek()) != 0);
    if (char more = 0; are_whole_words && !(in >> more)) return values;
    if (given.find("${") != std::string::npos || given.find("$(") != std::string::npos) refuse_xacro(*file_);
    constexpr std::size_t longest_shown = 200;
    refuse({attribute, "=\"", given.substr(0, longest_shown), "\"; give ",
            N == 1 ? "a finite number" : join({N, " finite numbers with spaces between them"}),
            ", written as in -1.5e3"});
  }

  [[nodiscard]] double number(const std::string& attribute) const { return numbers<1>(attribute)[0]; }

  [[nodiscard]] double number_or(const std::string& attribute, double otherwise) const {
    return has(attribute) ? number(attribute) : otherwise;
  }

  [[noreturn]] void refuse(std::initializer_list<Piece> cause) const {
    reject({"'", *file_, "' has in ", owner_, " an element <", tag_, "> with ", join(cause)});
  }

 private:
  const boost::property_tree::ptree* xml_;
  std::string tag_;
  const std::string* file_;
  std::string owner_;
};

}  // namespace discretum::detail
