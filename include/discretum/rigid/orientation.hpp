// Rotations as unknowns, with no singular pose. model/gauge.hpp has the method.
#pragma once

#include <discretum/expression/mechanics.hpp>
#include <discretum/functions/matrices.hpp>
#include <discretum/rigid/orientation_values.hpp>

namespace discretum {

namespace detail {

template <auto Text, bool OnSites>
using QuaternionSymbol = Terminal<Symbol<Text, Syntax::unknown, 4, 0, OnSites, true>>;

template <auto Text, bool OnSites>
using Orientation = Node<Kind::call, Elements<Terminal<Operation<Syntax::rotation>>, QuaternionSymbol<Text, OnSites>>>;

namespace entry {

// The vector part of conj(q) p / 2. For a momentum or a force p on the quaternion, it is the moment in the body's
// frame.
struct InBody : Whole {
  static constexpr const char* name = "moment_in_body";
  static constexpr auto value(auto q, auto p) {
    const auto part = [](auto x) { return vec(x[1_c], x[2_c], x[3_c]); };
    return (q[0_c] * part(p) - p[0_c] * part(q) - cross(part(q), part(p))) / 2_c;
  }
};

// The force on the quaternion that does the work of a torque.
struct OfTorque : Whole {
  static constexpr const char* name = "force_of_torque";
  static constexpr auto value(auto q, auto torque) {
    const auto axis = vec(q[1_c], q[2_c], q[3_c]);
    const auto rest = q[0_c] * torque + cross(axis, torque);
    return 2_c / dot(q, q) * vec(-dot(axis, torque), rest[0_c], rest[1_c], rest[2_c]);
  }
};

}  // namespace entry
}  // namespace detail

// An unknown rotation, which reads as a 3 by 3 matrix, and one for each site.
template <detail::Name Text>
inline constexpr detail::Orientation<detail::spelt<Text>, false> orientation{};
template <detail::Name Text>
inline constexpr detail::Orientation<detail::spelt<Text>, true> orientation_field{};

// A value for an orientation. Its length does not matter.
template <detail::Number W, detail::Number X, detail::Number Y, detail::Number Z>
constexpr std::array<std::common_type_t<W, X, Y, Z>, 4> quaternion(const W& w, const X& x, const Y& y, const Z& z) {
  using T = std::common_type_t<W, X, Y, Z>;
  return {static_cast<T>(w), static_cast<T>(x), static_cast<T>(y), static_cast<T>(z)};
}

// A torque, in the body's frame.
template <auto Text, bool OnSites, detail::Operand F>
constexpr detail::Expression auto force(const detail::Orientation<Text, OnSites>& /*rotation*/, const F& torque) {
  constexpr detail::Shape shape = detail::shape_of<detail::NodeFor<F>>;
  constexpr bool fits = shape.rows == 3 && shape.columns == 0;
  static_assert(fits || shape.sort == detail::Sort::invalid,
                "discretum: give an orientation a torque, which is a vector of length 3 in the body's frame");
  constexpr detail::QuaternionSymbol<Text, OnSites> q{};
  if constexpr (fits)
    return force(q, elementary<detail::entry::OfTorque>(q, torque));
  else
    return detail::Terminal<detail::Mistake>{};
}

// The angular momentum, in the body's frame.
template <auto Text, bool OnSites>
constexpr detail::Expression auto momentum(const detail::Orientation<Text, OnSites>& /*rotation*/) {
  constexpr detail::QuaternionSymbol<Text, OnSites> q{};
  return elementary<detail::entry::InBody>(q, momentum(q));
}

// The torque of the constraints, in the body's frame.
template <auto Text, bool OnSites>
constexpr detail::Expression auto constraint_force(const detail::Orientation<Text, OnSites>& /*rotation*/) {
  constexpr detail::QuaternionSymbol<Text, OnSites> q{};
  return elementary<detail::entry::InBody>(q, constraint_force(q));
}

}  // namespace discretum
