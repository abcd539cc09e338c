// A cost whose cones can be rounded off. Newton's method cannot end on the tip of norm(u), abs(e) or max(a, b), which
// is where such a cost tends to be least. So each cone c becomes the hyperbola sqrt(c^2 + r^2), with a radius r that
// the search can set. With r = 0 it is the cone again.
#pragma once

#include <discretum/adjoint/cost.hpp>
#include <discretum/expression/functions.hpp>
#include <discretum/expression/operators.hpp>
#include <string_view>
#include <vector>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

constexpr bool is_extremum(const Token& token) { return token.syntax == Syntax::min || token.syntax == Syntax::max; }

constexpr bool is_hypot(const Token& token) {
  return token.syntax == Syntax::defined && std::string_view(token.name) == "hypot";
}

// These are never negative.
constexpr bool is_cone(const Token& token) {
  const bool is_call =
      token.syntax == Syntax::function && (token.a == function_index<fn::Abs> || token.a == function_index<fn::Sqrt>);
  const bool is_root = token.syntax == Syntax::power && token.a == 1 && token.b == 2;
  return !token.shape.is_complex && (token.syntax == Syntax::norm || is_call || is_root);
}

// The definition of a function is not searched, since its derivative is given apart from it.
template <Expression E>
inline constexpr bool has_cone = false;

template <Kind K, class... Children>
  requires(K != Kind::terminal)
inline constexpr bool has_cone<Node<K, Elements<Children...>>> = [] {
  constexpr Token token = Node<K, Elements<Children...>>::Parts::token;
  return is_cone(token) || is_extremum(token) || is_hypot(token) ||
         (token.syntax != Syntax::defined && Totals::of({has_cone<Children>...}) > 0);
}();

// Gives each cone the next of the radii, or zero if there are no more.
class ConeRounding {
 public:
  std::size_t cones = 0;

  explicit ConeRounding(std::vector<double> radii) : radii_(std::move(radii)) {}

  template <Expression E>
  Expression auto operator()(const E& e) {
    constexpr Token token = E::Parts::token;
    if constexpr (!has_cone<E>) {
      return e;
    } else if constexpr (is_hypot(token)) {
      const auto& arguments = hana::at_c<1>(e.elements.all).elements.all;
      return hyperbola(square((*this)(hana::at_c<1>(arguments))) + square((*this)(hana::at_c<2>(arguments))));
    } else if constexpr (is_extremum(token)) {
      // max(a, b) is (a + b + |a - b|) / 2. In this form a side that is far away costs no digits.
      const auto a = (*this)(hana::at_c<1>(e.elements.all));
      const auto b = (*this)(hana::at_c<2>(e.elements.all));
      const auto lift = (hyperbola(square(a - b)) - abs(a - b)) / hana::int_c<2>;
      if constexpr (token.syntax == Syntax::max)
        return max(a, b) + lift;
      else
        return min(a, b) - lift;
    } else if constexpr (is_cone(token)) {
      return hyperbola(square(with_rounded_operands(e)));
    } else {
      return with_rounded_operands(e);
    }
  }

 private:
  template <Expression E>
  Expression auto with_rounded_operands(const E& e) {
    return hana::unpack(e.elements,
                        [this](const auto&... operands) { return detail::make_node<E::kind>((*this)(operands)...); });
  }

  template <Expression E>
  Expression auto hyperbola(const E& squared) {
    const double radius = cones < radii_.size() ? radii_[cones] : 0;
    ++cones;
    return sqrt(squared + square(detail::as_node(radius)));
  }

  std::vector<double> radii_;
};

// Stands in for the objective of a call.
template <CostType C>
class RoundedObjective {
  using Expr = decltype(std::declval<ConeRounding&>()(std::declval<const typename C::Expr&>()));
  using Rounded = decltype(C::made_of(std::declval<const Expr&>(), std::declval<const C&>().misfits));

 public:
  explicit RoundedObjective(const Objective<C>& given)
      : given_(given.cost), objective_{C::made_of(rounding_(given_.expression), given_.misfits)} {}

  [[nodiscard]] std::size_t cones() const { return rounding_.cones; }

  void round(const std::vector<double>& radii) {
    rounding_ = ConeRounding(radii);
    objective_.cost.expression = rounding_(given_.expression);
  }

  // An argument of the call, with this in the place of its objective.
  template <class Argument>
  [[nodiscard]] const std::conditional_t<is_objective<Argument>, Objective<Rounded>, Argument>& in_place_of(
      [[maybe_unused]] const Argument& argument) const {
    if constexpr (is_objective<Argument>)
      return objective_;
    else
      return argument;  // NOLINT(bugprone-return-const-ref-from-parameter): it outlives the call
  }

 private:
  const C& given_;
  ConeRounding rounding_{{}};
  Objective<Rounded> objective_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
