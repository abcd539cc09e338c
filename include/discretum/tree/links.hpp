// How many links a run has, and how they hang together.
#pragma once

#include <discretum/core/sites.hpp>
#include <discretum/expression/binding.hpp>
#include <span>
#include <string_view>
#include <vector>

namespace discretum {

namespace detail {

// The sites of a tree. They supply fields that every tree has, so states and checkpoints hold its shape.
class Links {
 public:
  static constexpr Option kind = Option::sites;
  static constexpr std::size_t most = std::size_t{1} << 20;  // so that a float holds each index

  Sites sites{Edge::particles, {1, 1, 0}};

  [[nodiscard]] std::size_t size() const { return parents_.size(); }

  [[nodiscard]] std::span<const double> supplied(std::string_view field) const {
    if (!field.starts_with("tree."))
      reject({"the model reads a robot; give the call that robot in place of the Chain or the Tree"});
    return field == "tree.parent" ? parents_ : indices_;
  }

 protected:
  template <std::integral N>
  static std::size_t checked(N count) {
    if (count < 1 || std::cmp_greater(count, most)) reject({"a tree has ", count, " links; give from 1 to ", most});
    return static_cast<std::size_t>(count);
  }

  template <std::integral N>
  void add_link(N parent) {
    if (std::cmp_less(parent, -1) || std::cmp_greater_equal(parent, size()))
      reject({"the parent of link ", size(), " is ", parent, "; give a link that comes before it, or -1 for a root"});
    indices_.push_back(static_cast<double>(size()));
    parents_.push_back(static_cast<double>(parent));
    ++sites.extent.column;
  }

 private:
  std::vector<double> parents_;
  std::vector<double> indices_;
};

}  // namespace detail

// Links that each hang on the one before.
class Chain : public detail::Links {
 public:
  template <std::integral N>
  explicit Chain(N count) {
    for (std::size_t i = 0; i < checked(count); ++i) add_link(static_cast<int>(i) - 1);
  }
};

// The parent of each link, which comes before it. A root has -1.
class Tree : public detail::Links {
 public:
  template <detail::SizedRange R>
    requires std::integral<detail::ElementOf<R>>
  explicit Tree(const R& parents) {
    checked(std::ranges::size(parents));
    for (const auto parent : parents) add_link(parent);
  }

  explicit Tree(std::initializer_list<int> parents) : Tree(std::span(parents.begin(), parents.size())) {}
};

}  // namespace discretum
