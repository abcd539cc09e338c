// How a lattice is cut into tiles that fit a cache, and how many steps a tile takes in one visit.
#pragma once

#include <discretum/core/sites.hpp>

namespace discretum::detail {

// All ranks of a split lattice choose the same depth and halo.
class TilePlan {
 public:
  std::ptrdiff_t depth;  // steps in one visit
  Place halo;
  Place core;

  // A step takes so many passes, each of which reads as far as `ghosts`. A site has so many bytes in all arrays.
  TilePlan(const Sites& sites, Place ghosts, int passes, std::size_t bytes, bool has_pairs, int threads)
      : extent_(sites.extent) {
    const Place side = sides(sites, static_cast<std::ptrdiff_t>(cache[sites.axes - 1] / bytes));
    const Place whole = sites.whole().extent();
    const Place least = sites.peers ? sites.peers->region_of(sites.peers->size - 1).extent() : whole;
    // In space the halos and the copies cost more than a cache gives back, so only ranks and threads are worth a cut.
    const bool may_cut = !has_pairs && (sites.axes < 3 || threads > 1 || whole != extent_);
    const auto is_cut = [&](int axis) { return may_cut && (sites.is_split(axis) || whole[axis] > 2 * side[axis]); };
    depth = has_pairs ? deepest / 8 : deepest;
    for (int axis = 0; axis < Place::axes; ++axis) {
      const std::ptrdiff_t reach = larger(ghosts[axis], std::ptrdiff_t{1}) * passes;
      if (is_cut(axis))
        depth = smaller(smaller(depth, deepest / 2), smaller(side[axis], least[axis]) / (halos_in_tile * reach));
    }
    depth = larger(depth, std::ptrdiff_t{1});
    for (int axis = 0; axis < Place::axes; ++axis) {
      const std::ptrdiff_t width = ghosts[axis] * (depth * passes + 1);
      const std::ptrdiff_t wanted =
          larger(side[axis] - 2 * width, (halos_in_tile - 4) * width + (sites.axes > 1 ? 1 : shortest_line));
      const bool is_whole = !is_cut(axis) || (!sites.is_split(axis) && whole[axis] <= 2 * wanted);
      halo[axis] = is_whole ? 0 : width;
      tiles_[axis] = is_whole ? 1 : (extent_[axis] + wanted - 1) / wanted;
      core[axis] = (extent_[axis] + tiles_[axis] - 1) / tiles_[axis];
      tiles_[axis] = (extent_[axis] + core[axis] - 1) / core[axis];
    }
  }

  [[nodiscard]] std::size_t count() const { return static_cast<std::size_t>(tiles_.volume()); }

  [[nodiscard]] Region tile(std::size_t index) const {
    const Place which = tiles_.place(static_cast<std::ptrdiff_t>(index));
    const Place first = Place::of([&](int axis) { return which[axis] * core[axis]; });
    return {first, (first + core).at_most(extent_)};
  }

 private:
  // A line's tile fits the first cache with room to spare. A plane's needs many rows, and so the second, and one in
  // space the third.
  static constexpr std::size_t cache[Place::axes] = {28 << 10, 768 << 10, 24 << 20};
  static constexpr std::ptrdiff_t halos_in_tile = 12;   // the two halos are wasted work, of a sixth at most
  static constexpr std::ptrdiff_t shortest_line = 256;  // sites, over which the set-up of a pass is spread
  static constexpr std::ptrdiff_t deepest = 256;        // steps, by when the copies in and out cost nothing
  static constexpr std::ptrdiff_t slenderness = 2;      // long rows waste fewer lanes

  // The extent of a tile with so many sites. What a short axis does not use goes to the others.
  static Place sides(const Sites& sites, std::ptrdiff_t fitting) {
    const Place whole = sites.whole().extent();
    Place side{1, 1, 1};
    for (bool grows = true; std::exchange(grows, false);) {
      for (int axis = Place::axes - 1; axis >= sites.first_axis(); --axis) {
        Place next = side;
        next[axis] += 1 + side[axis] / 32;
        const bool is_ahead = axis < 2 && side.column < whole.column && slenderness * side[axis] > side.column;
        if (side[axis] >= whole[axis] || is_ahead || next.volume() > fitting) continue;
        side = next;
        grows = true;
      }
    }
    return side;
  }

  Place extent_;
  Place tiles_;
};

}  // namespace discretum::detail
