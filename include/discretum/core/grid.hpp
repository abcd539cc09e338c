// Equally spaced times.
#pragma once

#include <cstdint>
#include <discretum/core/errors.hpp>
#include <discretum/core/scalar.hpp>

namespace discretum {

// The longest interval that a Grid may have.
template <detail::Number T>
struct Step {
  T length;
};

template <detail::Number T>
Step(T) -> Step<T>;

namespace detail {

inline constexpr std::int64_t most_intervals = std::int64_t{1} << 62;

// The relative error with which a number of this type stands for what the user meant.
template <Number T>
constexpr long double precision_of() {
  if constexpr (std::floating_point<T>) return epsilon<T>();
  return epsilon<long double>();
}

// The fewest intervals not longer than h. A quotient that misses a whole number only by the rounding of a, b and h
// is that number: 0.7 / 0.1 is 7.
template <Number A, Number B, Number H>
constexpr std::int64_t intervals_for(A a, B b, H h) {
  const auto from = static_cast<long double>(a);
  const auto to = static_cast<long double>(b);
  const auto step = static_cast<long double>(h);
  if (!is_finite(step) || step == 0 || (step < 0 && to > from)) {
    reject({"the grid's Step is ", h, "; give a finite length above zero"});
  }
  if (from == to || !is_finite(to - from)) return 0;
  const long double count = magnitude((to - from) / step);
  if (count > static_cast<long double>(most_intervals)) {
    reject({"a Step of ", h, " from ", a, " to ", b, " makes more than 2^62 intervals; give a longer Step"});
  }
  const long double ends = precision_of<A>() * magnitude(from) + precision_of<B>() * magnitude(to);
  const long double slack = 2 * (ends / magnitude(step) + precision_of<H>() * count);
  const auto whole = static_cast<std::int64_t>(count);
  const long double rest = count - static_cast<long double>(whole);
  return whole > 0 && rest <= slack && rest < 0.5L ? whole : whole + 1;
}

}  // namespace detail

// N equal intervals from a to b. T is the common type of the ends; times are double if it is an integer type.
template <detail::Number T>
class Grid {
 public:
  using time_type = detail::RealFor<T>;

  template <detail::Number A, detail::Number B, std::integral N>
  constexpr Grid(A a, B b, N intervals)
      : a_(static_cast<time_type>(a)), b_(static_cast<time_type>(b)), intervals_(static_cast<std::int64_t>(intervals)) {
    if (!detail::is_finite(b_ - a_)) {
      detail::reject({"the grid runs from ", a, " to ", b, "; give finite ends, a finite distance apart"});
    }
    if (intervals_ < (a_ == b_ ? 0 : 1) || intervals_ > detail::most_intervals) {
      detail::reject({"the grid has ", intervals, " intervals; give from 1 to 2^62"});
    }
  }

  template <detail::Number A, detail::Number B, detail::Number H>
  constexpr Grid(A a, B b, Step<H> step) : Grid(a, b, detail::intervals_for(a, b, step.length)) {}

  template <detail::Number A, detail::Number B, detail::Real H>
  constexpr Grid(A a, B b, H /*length*/) : Grid(a, b, 1) {
    static_assert(detail::never<H>,
                  "discretum: the third argument of Grid counts the intervals; for a length write Grid{a, b, Step{h}}");
  }

  [[nodiscard]] constexpr std::int64_t intervals() const { return intervals_; }
  [[nodiscard]] constexpr std::size_t size() const { return static_cast<std::size_t>(intervals_) + 1; }

  // The length of an interval, negative on a backward grid.
  [[nodiscard]] constexpr time_type step() const {
    return intervals_ == 0 ? time_type{0} : static_cast<time_type>(span() / static_cast<Wide>(intervals_));
  }

  // Multiplying before dividing makes round times exact: point 3 of Grid{0, 1, 10} is 0.3.
  template <std::integral K>
  [[nodiscard]] constexpr time_type time(K index) const {
    const auto k = static_cast<std::int64_t>(index);
    if (k == intervals_) return b_;
    const auto count = static_cast<Wide>(intervals_);
    const Wide product = span() * static_cast<Wide>(k);
    const Wide offset = detail::is_finite(product) ? product / count : span() / count * static_cast<Wide>(k);
    return static_cast<time_type>(static_cast<Wide>(a_) + offset);
  }

 private:
  using Wide = std::common_type_t<time_type, double>;

  [[nodiscard]] constexpr Wide span() const { return static_cast<Wide>(b_) - static_cast<Wide>(a_); }

  time_type a_;
  time_type b_;
  std::int64_t intervals_;
};

template <detail::Number A, detail::Number B, detail::Number N>
Grid(A, B, N) -> Grid<detail::CommonOf<A, B>>;
template <detail::Number A, detail::Number B, detail::Number H>
Grid(A, B, Step<H>) -> Grid<detail::CommonOf<A, B, H>>;

namespace detail {

template <Real T, Number G>
Grid<T> grid_in(const Grid<G>& grid) {
  return {static_cast<T>(grid.time(0)), static_cast<T>(grid.time(grid.intervals())), grid.intervals()};
}

}  // namespace detail

}  // namespace discretum
