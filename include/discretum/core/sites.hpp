// How many sites a run has, and what lies beyond them.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/option.hpp>
#include <discretum/core/peers.hpp>
#include <memory>

namespace discretum {
namespace detail {

// `cut` is where a tile of a lattice ends within it.
enum class Edge : std::uint8_t { periodic, fixed, reflecting, particles, cut };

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

struct Edges;

namespace robots {
struct Description;
}

// Those of a split lattice are this rank's box.
struct Sites {
  Edge edge = Edge::periodic;
  Place extent{};
  int axes = 1;
  std::shared_ptr<Peers> peers{};
  Row<long double, Place::axes> box{};  // the lengths around particles, or zero where space is open
  std::shared_ptr<const Edges> edges{};
  std::shared_ptr<const robots::Description> robot{};  // whose links they are, if that is known

  [[nodiscard]] std::size_t count() const { return static_cast<std::size_t>(extent.volume()); }
  [[nodiscard]] Region all() const { return {{}, extent}; }
  [[nodiscard]] int first_axis() const { return Place::axes - axes; }
  [[nodiscard]] Place place(std::size_t site) const { return extent.place(static_cast<std::ptrdiff_t>(site)); }
  [[nodiscard]] bool holds(Place at) const { return all().holds(at); }

  template <class Reach>
  [[nodiscard]] DISCRETUM_FUSED Place step(const Reach& by) const {
    return axes == 1 ? Place{0, 0, by.i} : axes == 2 ? Place{0, by.i, by.j} : Place{by.i, by.j, by.k};
  }

  template <class Reach>
  void require_axes(const Reach& by) const {
    if (by.k != 0 && axes < 3) reject({"shift<i, j, k> needs sites in three dimensions; give {nx, ny, nz}"});
    if (by.j != 0 && axes < 2) reject({"shift<i, j> needs sites on a plane; give {nx, ny}, or write shift<i>"});
  }

  // `separated` has a bit for each number of axes that a separation has.
  void require_box_of(unsigned separated) const {
    const int lengths = box[2] > 0 ? 3 : box[1] > 0 ? 2 : 1;
    if (box[0] > 0 && (separated & ~(1U << lengths)) != 0)
      reject(
          {"the Box has ", lengths,
           " lengths, but a place in `separation` or `within` has another number of elements; give a length for each"});
  }

  // The sites of all ranks, and the part of a region that no wall cuts off.
  [[nodiscard]] Region whole() const { return peers ? Region{-peers->origin, peers->whole - peers->origin} : all(); }
  [[nodiscard]] Region clipped(const Region& region) const {
    return edge == Edge::periodic ? region : region.within(whole());
  }
  [[nodiscard]] bool is_split(int axis) const { return peers && peers->whole[axis] != extent[axis]; }

  // For a plain number. It is rounded to a double, if there are other ranks.
  template <Real R>
  [[nodiscard]] R largest_of_ranks(const R& x) const {
    if (!peers) return x;
    auto value = static_cast<double>(x);
    peers->meet(Peers::Meeting::largest, {&value, 1});
    return static_cast<R>(value);
  }

  // The index of the site that stands for a place, or a wall.
  [[nodiscard]] std::ptrdiff_t index(Place at, bool is_parameter = false) const {
    const Place own = Place::of([&](int axis) { return resolve(at[axis], extent[axis], edge, is_parameter); });
    return own.layer < 0 ? own.layer : own.row < 0 ? own.row : own.column < 0 ? own.column : extent.offset(own);
  }
};

// The sites of a call. Links have more than that.
template <class Given>
concept GivesSites = Given::kind == Option::sites && !requires(const Given& links) { links.supplied(""); };

template <Edge Beyond>
struct SitesOption {
  static constexpr Option kind = Option::sites;
  Sites sites;

  template <std::integral N>
  explicit SitesOption(N count) : sites{of({saturated(count)})} {}

  template <std::integral N, std::integral M>
    requires(Beyond != Edge::particles)
  SitesOption(N rows, M columns) : sites{of({saturated(rows), saturated(columns)})} {}

  template <std::integral L, std::integral N, std::integral M>
    requires(Beyond != Edge::particles)
  SitesOption(L layers, N rows, M columns) : sites{of({saturated(layers), saturated(rows), saturated(columns)})} {}

 private:
  static Sites of(std::initializer_list<std::int64_t> counts) {
    Sites all{Beyond, {1, 1, 1}, static_cast<int>(counts.size())};
    for (int axis = all.first_axis(); const std::int64_t count : counts) {
      if (count < 1 || count > (std::ptrdiff_t{1} << 48) / all.extent.volume())
        reject({"an axis has ", count, " sites; give at least 1, and at most 2^48 in all"});
      all.extent[axis++] = count;
    }
    return all;
  }
};

}  // namespace detail

// n sites on a line, {nx, ny} on a plane or {nx, ny, nz} in space. Site (i, j, k) has the index (i * ny + j) * nz + k.
using Periodic = detail::SitesOption<detail::Edge::periodic>;
using Fixed = detail::SitesOption<detail::Edge::fixed>;
using Reflecting = detail::SitesOption<detail::Edge::reflecting>;
using Particles = detail::SitesOption<detail::Edge::particles>;

}  // namespace discretum
