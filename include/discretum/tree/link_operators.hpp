// The operators that reach from a link towards its root, and the angular velocity of a rotation.
#pragma once

#include <discretum/functions/matrices.hpp>

namespace discretum {

// The sum over the links from the root to this one, both included.
template <detail::Operand E>
constexpr detail::Applied<detail::Syntax::running_sum, E> running_sum(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::running_sum>>(e);
}

// The parent's product times this link's square matrix, or scalar.
template <detail::Operand E>
constexpr detail::Applied<detail::Syntax::running_product, E> running_product(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::running_product>>(e);
}

// The expression at the parent. Above a root, running products are the identity, and running sums and fields zero.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::parent, E> parent(const E& e) {
  return detail::make_call<detail::Operation<detail::Syntax::parent>>(e);
}

namespace detail::entry {

// The vector of the skew matrix transpose(R) D(R).
struct AngularVelocity : Whole {
  static constexpr const char* name = "angular_velocity";

  template <class Matrix>
  static constexpr auto value(Matrix r) {
    const auto skew = [&](auto i, auto j) { return dot(transpose(r)[i], D(transpose(r)[j])); };
    if constexpr (rows_of<Matrix> == 2)
      return skew(1_c, 0_c);
    else
      return vec(skew(2_c, 1_c), skew(0_c, 2_c), skew(1_c, 0_c));
  }
};

struct SpinOfRotation : Whole {
  static constexpr const char* name = "angular_velocity_of_rotation";
  static constexpr auto value(auto k, auto angle) {
    return D(angle) * k + sin(angle) * D(k) - (1_c - cos(angle)) * cross(k, D(k));
  }
};

template <class E>
inline constexpr bool is_rotation = false;
template <int Parts, class... Rest>
inline constexpr bool is_rotation<Node<Kind::call, Elements<Terminal<Defined<Rotation, Parts>>, Rest...>>> = true;

template <class E, Syntax What>
inline constexpr bool is_call = E::kind == Kind::call && E::Parts::token.syntax == What;

// The way in which a matrix was written often shows its angular velocity at a fraction of the cost.
struct Spin {
  template <Expression E>
  static constexpr Expression auto of(const E& r) {
    if constexpr (is_call<E, Syntax::rotation>) {
      return detail::make_call<Operation<Syntax::spin>>(operand<1>(r));
    } else if constexpr (is_rotation<E>) {
      return elementary<SpinOfRotation>(operand<1>(operand<1>(r)), operand<2>(operand<1>(r)));
    } else if constexpr (is_call<E, Syntax::running_product> && rows_of<E> == 3) {
      return detail::make_call<Operation<Syntax::running_spin>>(operand<1>(r), of(operand<1>(r)));
    } else if constexpr (ends_in_rotation<E>()) {
      return matmul(of(operand<1>(r)), operand<2>(r)) + of(operand<2>(r));
    } else {
      return elementary<AngularVelocity>(r);
    }
  }

 private:
  template <int K, class E>
  static constexpr const auto& operand(const E& call) {
    return call.elements[IndexConstant<K>{}];
  }

  template <class E>
  using LastFactor = std::remove_cvref_t<decltype(operand<2>(std::declval<E>()))>;

  template <class E>
  static constexpr bool ends_in_rotation() {
    if constexpr (is_call<E, Syntax::matmul>)
      return is_rotation<LastFactor<E>> || is_call<LastFactor<E>, Syntax::rotation>;
    else
      return false;
  }
};

}  // namespace detail::entry

// Of a rotation matrix, in its own frame: a vector in space, and a scalar in the plane.
template <detail::Expression E>
constexpr detail::Expression auto angular_velocity(const E& rotation) {
  constexpr bool fits =
      detail::entry::is_square<E> && (detail::entry::rows_of<E> == 2 || detail::entry::rows_of<E> == 3);
  static_assert(fits || detail::shape_of<E>.sort == detail::Sort::invalid,
                "discretum: give angular_velocity a rotation matrix of 2 or 3 rows");
  if constexpr (fits)
    return detail::entry::Spin::of(rotation);
  else
    return detail::Terminal<detail::Mistake>{};
}

}  // namespace discretum
