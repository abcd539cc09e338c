// How many sites a run has, and what lies beyond them.
#pragma once

#include <discretum/core/errors.hpp>
#include <discretum/core/option.hpp>

namespace discretum {
namespace detail {

// `cut` is where a tile of a lattice ends within it.
enum class Edge : std::uint8_t { periodic, fixed, reflecting, particles, cut };

// A place, or a step between places. A line is one row, so that its sites are neighbours in memory.
struct Place {
  std::ptrdiff_t row;
  std::ptrdiff_t column;

  constexpr Place operator+(const Place& step) const { return {row + step.row, column + step.column}; }
  constexpr Place operator-(const Place& step) const { return {row - step.row, column - step.column}; }
  constexpr bool operator==(const Place&) const = default;
};

inline constexpr std::ptrdiff_t low_wall = -1;
inline constexpr std::ptrdiff_t high_wall = -2;

// The site that stands for index i on an axis of n, or a wall. A parameter repeats its nearest value beyond a wall.
inline std::ptrdiff_t resolve(std::ptrdiff_t i, std::ptrdiff_t n, Edge edge, bool is_parameter) {
  if (i >= 0 && i < n) return i;
  if (edge != Edge::periodic && is_parameter) return i < 0 ? 0 : n - 1;
  if (edge == Edge::fixed) return i < 0 ? low_wall : high_wall;
  const std::ptrdiff_t period = edge == Edge::periodic ? n : 2 * n;
  while (i < 0) i += period;
  while (i >= period) i -= period;
  return i < n ? i : period - 1 - i;
}

struct Sites {
  Edge edge = Edge::periodic;
  Place extent{0, 0};
  bool is_plane = false;

  [[nodiscard]] std::size_t count() const { return static_cast<std::size_t>(extent.row * extent.column); }
  [[nodiscard]] Place step(int i, int j) const { return is_plane ? Place{i, j} : Place{0, i}; }
  [[nodiscard]] Place place(std::size_t site) const {
    const auto index = static_cast<std::ptrdiff_t>(site);
    return is_plane ? Place{index / extent.column, index % extent.column} : Place{0, index};
  }

  [[nodiscard]] bool holds(Place at) const {
    return at.row >= 0 && at.row < extent.row && at.column >= 0 && at.column < extent.column;
  }

  // The index of the site that stands for a place, or a wall.
  [[nodiscard]] std::ptrdiff_t index(Place at, bool is_parameter = false) const {
    const std::ptrdiff_t row = resolve(at.row, extent.row, edge, is_parameter);
    const std::ptrdiff_t column = resolve(at.column, extent.column, edge, is_parameter);
    return row < 0 ? row : column < 0 ? column : row * extent.column + column;
  }
};

template <Edge Beyond>
struct SitesOption {
  static constexpr Option kind = Option::sites;
  Sites sites;

  template <std::integral N>
  explicit SitesOption(N count) : sites{Beyond, {1, checked(count, 1)}, false} {}

  template <std::integral N, std::integral M>
    requires(Beyond != Edge::particles)
  SitesOption(N rows, M columns) : sites{Beyond, {checked(rows, 1), checked(columns, checked(rows, 1))}, true} {}

 private:
  template <std::integral N>
  static std::ptrdiff_t checked(N count, std::ptrdiff_t times) {
    if (count < 1 || saturated(count) > (std::ptrdiff_t{1} << 48) / times)
      reject({"an axis has ", count, " sites; give at least 1, and at most 2^48 in all"});
    return static_cast<std::ptrdiff_t>(count);
  }
};

}  // namespace detail

// n sites on a line, or {nx, ny} on a plane, where site (i, j) has the index i * ny + j.
using Periodic = detail::SitesOption<detail::Edge::periodic>;
using Fixed = detail::SitesOption<detail::Edge::fixed>;
using Reflecting = detail::SitesOption<detail::Edge::reflecting>;
using Particles = detail::SitesOption<detail::Edge::particles>;

}  // namespace discretum
