// The piecewise polynomials on which the discrete operators are exact.
#pragma once

#include <discretum/calculus/evaluate.hpp>

namespace discretum {
namespace detail {

// The same nesting of ranges over the numbers T.
template <class Value, Real T>
struct Recast : std::type_identity<T> {};
template <class Value, std::size_t N, Real T>
struct Recast<std::array<Value, N>, T> : std::type_identity<std::array<typename Recast<Value, T>::type, N>> {};

template <class Sum, class Value, Real T>
void add_scaled(Sum& sum, const Value& value, const T& weight) {
  if constexpr (SizedRange<Value>) {
    for (std::size_t i = 0; i < value.size(); ++i) detail::add_scaled(sum[i], value[i], weight);
  } else {
    sum += weight * detail::to_real<T>(value);
  }
}

// On each block, the polynomial through `Count` points from its point `First` on. It keeps a copy of the samples.
template <int Block, int First, int Count, Real T, class Value>
class Interpolant {
  static constexpr Stencil blocks{Operator::derivative, Block};

 public:
  template <SizedRange Range>
  Interpolant(const Range& samples, const Grid<T>& grid) : grid_(grid) {
    if (grid.step() == 0 || grid.intervals() % blocks.block() != 0) {
      reject({"a lift needs two different ends, and whole blocks of ", blocks.block(), " intervals; the grid has ",
              grid.intervals()});
    }
    std::size_t points = detail::length_of(samples);
    if constexpr (requires { samples.first_index(); }) {
      first_ = static_cast<std::int64_t>(samples.first_index());
      points = samples.grid_size();
    }
    if (points != grid.size()) reject({"the lift was given ", points, " samples; give ", grid.size()});
    values_.reserve(detail::length_of(samples));
    for (const auto& sample : samples) {
      detail::add_scaled(values_.emplace_back(), sample, T(1));
      if (!detail::holds_finite(values_.back()))
        reject({"sample ", values_.size() - 1, " of the lift is not finite; give finite samples"});
    }
  }

  // Between two blocks it takes the one that has a node there.
  template <Number U>
  Value operator()(U given) const {
    const std::int64_t n = grid_.intervals();
    T place = (static_cast<T>(given) - grid_.time(0)) / grid_.step();
    const auto nearest = static_cast<std::int64_t>(place > 0 ? smaller(place + T(0.5), static_cast<T>(n)) : T(0));
    const T slack = 4 * epsilon<T>() * larger(magnitude(grid_.time(0)), magnitude(grid_.time(n)));
    if (magnitude(static_cast<T>(given) - grid_.time(nearest)) <= slack) place = static_cast<T>(nearest);
    const Stretch starts{
        blocks.above(first_ - First),
        blocks.below(smaller(first_ + static_cast<std::int64_t>(values_.size()) - First - Count, n - 1))};
    if (starts.empty() ||
        !(place >= static_cast<T>(starts.first) && place <= static_cast<T>(starts.last + blocks.block()))) {
      reject({"the lift has no value at t = ", given, "; give a time from ", grid_.time(starts.first), " to ",
              grid_.time(starts.last + blocks.block())});
    }
    const std::int64_t interval =
        static_cast<std::int64_t>(place) - (Block < 0 && place == static_cast<T>(nearest) ? 1 : 0);
    const std::int64_t start = smaller(larger(blocks.below(interval), starts.first), starts.last);
    Row<T, Count> nodes;
    for (int j = 0; j < Count; ++j) nodes[j] = static_cast<T>(First + j);
    Value sum{};
    for (int j = 0; j < Count; ++j) {
      detail::add_scaled(sum, values_[static_cast<std::size_t>(start + First + j - first_)],
                         lagrange(nodes, j, place - static_cast<T>(start)));
    }
    return sum;
  }

 private:
  Grid<T> grid_;
  std::vector<Value> values_;
  std::int64_t first_ = 0;
};

template <Embedding Tag, bool OfIntegrand, SizedRange Range, Number G>
struct LiftOf {
  static_assert(signed_block<Tag> != 0, "discretum: a lift takes Forward<p> or Backward<p>");
  using T = RealFor<G, typename NumberIn<Range>::type>;
  using type =
      Interpolant<signed_block<Tag> == 0 ? 1 : signed_block<Tag>, (OfIntegrand && signed_block<Tag> < 0 ? 1 : 0),
                  Definition<Tag>::block + (OfIntegrand ? 0 : 1), T, typename Recast<ElementOf<Range>, T>::type>;
};

}  // namespace detail

// The function of time that D differentiates: on each block, the polynomial through all its points.
template <detail::Embedding Tag, detail::SizedRange Range, detail::Number G>
typename detail::LiftOf<Tag, false, Range, G>::type lift(const Range& samples, const Grid<G>& grid) {
  return {samples, detail::grid_in<typename detail::LiftOf<Tag, false, Range, G>::T>(grid)};
}

// The function of time that integral integrates: on each block, the polynomial through its nodes.
template <detail::Embedding Tag, detail::SizedRange Range, detail::Number G>
typename detail::LiftOf<Tag, true, Range, G>::type lift_integrand(const Range& samples, const Grid<G>& grid) {
  return {samples, detail::grid_in<typename detail::LiftOf<Tag, true, Range, G>::T>(grid)};
}

}  // namespace discretum
