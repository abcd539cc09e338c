// The parts of a mechanical model beside its action, and what can be read from its solution.
#pragma once

#include <discretum/expression/symbols.hpp>

namespace discretum {

// p . v - L, or the Hamiltonian.
inline constexpr detail::Terminal<detail::Symbol<detail::spelt<"energy">, detail::Syntax::energy>> energy{};

// dL/dv for the unknown x.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::momentum, E> momentum(const E& x) {
  return detail::make_call<detail::Operation<detail::Syntax::momentum>>(x);
}

// The force with which the constraints act on the unknown x.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::constraint_force, E> constraint_force(const E& x) {
  return detail::make_call<detail::Operation<detail::Syntax::constraint_force>>(x);
}

// A force f on x, which is an unknown or any function of the positions. Its virtual work is f . dx.
template <detail::Expression X, detail::Operand F>
constexpr detail::Applied<detail::Syntax::force, X, F> force(const X& x, const F& f) {
  return detail::make_call<detail::Operation<detail::Syntax::force>>(x, f);
}

// An equation between positions, and perhaps the time, that holds all along.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::constraint, E> constraint(const E& equation) {
  return detail::make_call<detail::Operation<detail::Syntax::constraint>>(equation);
}

// The action of dot(p, D(q)) - H.
template <detail::Expression H, detail::Expression Q, detail::Expression P>
constexpr detail::Applied<detail::Syntax::hamiltonian, H, Q, P> hamiltonian(const H& h, const Q& q, const P& p) {
  return detail::make_call<detail::Operation<detail::Syntax::hamiltonian>>(h, q, p);
}

// The continuous equations of an action, to be embedded in differential form.
template <detail::Expression E>
constexpr detail::Applied<detail::Syntax::euler_lagrange, E> euler_lagrange(const E& action) {
  return detail::make_call<detail::Operation<detail::Syntax::euler_lagrange>>(action);
}

}  // namespace discretum
