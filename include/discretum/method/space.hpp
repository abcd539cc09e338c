// A Space knows where the state lies. It is a set of cells, each with a Scalar for every value of the state.
//
// A model of fixed size has one cell, which can live in registers. On a lattice a cell is a pack of neighbouring sites.
// A method writes its formulas for one cell, and the Space runs them on all.
#pragma once

#include <concepts>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

// Number is what the run computes with. largest(x) takes what `each` has gathered in x to the largest over all sites.
template <class X>
concept Space =
    Real<typename X::Number> && requires(const X& space, typename X::Scalar x, void (*update)(typename X::Cell)) {
      typename X::Model;
      space.each(update);
      { space.largest(x) } -> std::convertible_to<typename X::Number>;
    };

// The times and the errors of its steps. They are packs where each member of an ensemble has its own.
template <class X>
struct TimeChoice : BaseChoice<typename X::Number> {};
template <class X>
  requires requires { typename X::Time; }
struct TimeChoice<X> : std::type_identity<typename X::Time> {};

template <class X>
using TimeOf = typename TimeChoice<X>::type;

// What an explicit method needs: arrays in the shape of the state. slot_of(c) is where a point holds channel c.
template <class X>
concept SpaceOfValues = Space<X> && requires(typename X::Values values, typename X::Cell cell, int channel) {
  { X::channels + X::slot_of(channel) } -> std::same_as<int>;
  values.set(cell, channel, values.get(cell, channel));
};

// What an implicit method needs: room for anything at each cell, and the way from a point to the cells and back. It
// also names its Function<Outputs> and its Jacobian<Form, Embedding>. In a space that `is_extended`, cells read each
// other, and no matrix of all stages could be stored.
template <class X>
concept SpaceOfStages = Space<X> && requires(const X& space, typename X::Cell cell, typename X::Point point,
                                             void (*copy)(typename X::Cell, typename X::Slots&)) {
  { typename X::template PerCell<int>(space)[cell] } -> std::same_as<int&>;
  { X::is_extended } -> std::convertible_to<bool>;
  space.write(point, copy);
};

}  // namespace discretum::detail
