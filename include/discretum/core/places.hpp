// Places on a lattice, and boxes of them. A plane is one layer, and a line one row, whose sites are neighbours in
// memory.
#pragma once

#include <cstddef>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

// A place, or a step between places.
struct Place {
  std::ptrdiff_t layer = 0;
  std::ptrdiff_t row = 0;
  std::ptrdiff_t column = 0;

  static constexpr int axes = 3;

  // The place with f(axis) on each axis.
  template <class F>
  DISCRETUM_FUSED static constexpr Place of(F f) {
    return {f(0), f(1), f(2)};
  }

  DISCRETUM_FUSED constexpr std::ptrdiff_t& operator[](int axis) {
    return axis == 0 ? layer : axis == 1 ? row : column;
  }
  DISCRETUM_FUSED constexpr std::ptrdiff_t operator[](int axis) const {
    return axis == 0 ? layer : axis == 1 ? row : column;
  }
  constexpr Place operator+(const Place& step) const {
    return {layer + step.layer, row + step.row, column + step.column};
  }
  constexpr Place operator-() const { return {-layer, -row, -column}; }
  constexpr Place operator-(const Place& step) const { return *this + -step; }
  constexpr bool operator==(const Place&) const = default;

  [[nodiscard]] constexpr Place at_least(const Place& least) const {
    return {larger(layer, least.layer), larger(row, least.row), larger(column, least.column)};
  }
  [[nodiscard]] constexpr Place at_most(const Place& most) const { return -(-*this).at_least(-most); }
  [[nodiscard]] constexpr Place either_way() const { return at_least(-*this); }
  [[nodiscard]] constexpr std::ptrdiff_t volume() const { return layer * row * column; }

  // For an extent: how far a step goes in memory, and the other way round.
  [[nodiscard]] constexpr std::ptrdiff_t offset(const Place& step) const {
    return (step.layer * row + step.row) * column + step.column;
  }
  [[nodiscard]] constexpr Place place(std::ptrdiff_t index) const {
    if (index < column) return {0, 0, index};
    return {index / column / row, index / column % row, index % column};
  }
};

// The places from `first` to before `end`.
struct Region {
  Place first;
  Place end;

  constexpr bool operator==(const Region&) const = default;
  [[nodiscard]] constexpr Place extent() const { return (end - first).at_least({}); }
  [[nodiscard]] constexpr std::ptrdiff_t count() const { return extent().volume(); }
  [[nodiscard]] constexpr Region moved(const Place& step) const { return {first + step, end + step}; }
  [[nodiscard]] constexpr Region widened(const Place& margin) const { return {first - margin, end + margin}; }
  [[nodiscard]] constexpr Region within(const Region& other) const {
    return {first.at_least(other.first), end.at_most(other.end)};
  }
  [[nodiscard]] constexpr bool holds(const Place& at) const {
    return at.at_least(first) == at && at.layer < end.layer && at.row < end.row && at.column < end.column;
  }

  // Calls f(first place) for each row.
  template <class F>
  DISCRETUM_FUSED void each_row(F f) const {
    for (std::ptrdiff_t layer = first.layer; layer < end.layer && first.column < end.column; ++layer) {
      for (std::ptrdiff_t row = first.row; row < end.row; ++row) f(Place{layer, row, first.column});
    }
  }

  // Calls f(place) for each place that is not in the hole.
  template <class F>
  void each(F f, const Region& hole = {}) const {
    each_row([&](Place at) {
      for (; at.column < end.column; ++at.column) {
        if (hole.holds(at))
          at.column = hole.end.column - 1;
        else
          f(at);
      }
    });
  }
};

}  // namespace discretum::detail
