// All weights of an embedding, from its nodes.
//
// With l_j the Lagrange basis of the nodes c, a_ij is the integral of l_j from 0 to c_i, and b_j that from 0 to 1.
#pragma once

#include <discretum/embedding/tableaus.hpp>

namespace discretum::detail {

// Weights are worked out in the widest built-in type, and rounded once.
using Precise = long double;

// Below this, a sum of weights is zero but for rounding.
inline constexpr Precise negligible = 4096 * epsilon<Precise>();

template <Real T, int S>
constexpr T lagrange(const Row<T, S>& c, int j, T x) {
  T above = 1;
  T below = 1;
  for (int k = 0; k < S; ++k) {
    if (k != j) above *= x - c.item[k], below *= c.item[j] - c.item[k];
  }
  return above / below;
}

// A Gauss rule that is exact for polynomials of degree S - 1.
template <Real T, int S>
class Quadrature {
 public:
  constexpr Quadrature() {
    for (int k = 0; k < points; ++k) {
      const T slope = legendre(points, 2 * x_[k] - 1).slope;
      w_[k] = 1 / (4 * x_[k] * (1 - x_[k]) * slope * slope);
    }
  }

  // The integrals of the Lagrange basis of c from 0 to `end`.
  [[nodiscard]] constexpr Row<T, S> basis_integrals(const Row<T, S>& c, T end) const {
    Row<T, S> integrals{};
    for (int j = 0; j < S; ++j) {
      T terms = 0;
      for (int k = 0; k < points; ++k) {
        const T term = end * w_[k] * lagrange(c, j, end * x_[k]);
        integrals[j] += term;
        terms += magnitude(term);
      }
      if (magnitude(integrals[j]) <= 64 * epsilon<T>() * (terms > end ? terms : end)) integrals[j] = 0;
    }
    return integrals;
  }

 private:
  static constexpr int points = S / 2 + 1;

  Row<T, points> x_ = legendre_nodes<T, points, 0>();
  Row<T, points> w_{};
};

template <Real T, int S>
constexpr Tableau<T, S> collocate(const Row<T, S>& c) {
  const Quadrature<T, S> rule;
  Tableau<T, S> tableau{c, {}, rule.basis_integrals(c, 1)};
  for (int i = 0; i < S; ++i) tableau.a[i] = rule.basis_integrals(c, c[i]);
  return tableau;
}

template <Embedding E>
inline constexpr int stages_of = Definition<E>::stages;

template <Embedding E, Real T>
constexpr Tableau<T, stages_of<E>> compute_tableau() {
  if constexpr (Collocation<E>) {
    return collocate(Definition<E>::template nodes<T>());
  } else {
    return Definition<E>::template tableau<T>();
  }
}

template <Embedding E>
inline constexpr Tableau<Precise, stages_of<E>> tableau_of = compute_tableau<E, Precise>();

// The type in which the weights for T are worked out.
template <Real T>
using PreciseFor = std::conditional_t<std::floating_point<T>, Precise, T>;

template <class Make>
inline constexpr auto made_constant = Make{}();

template <class Make>
const auto& made_once() {
  static const auto value = Make{}();
  return value;
}

// What the lambda `make` returns: worked out at compile time for a built-in T, and otherwise at its first use.
template <Real T, class Make>
DISCRETUM_INLINE constexpr const auto& table_for(Make /*make*/) {
  if constexpr (std::floating_point<T>) {
    return Readable<made_constant<Make>>::get();
  } else {
    return made_once<Make>();
  }
}

template <Embedding E, Real T>
constexpr Tableau<PreciseFor<T>, stages_of<E>> precise_tableau() {
  if constexpr (std::floating_point<T>) {
    return tableau_of<E>;
  } else {
    return compute_tableau<E, T>();
  }
}

template <Embedding E, Real T>
DISCRETUM_INLINE constexpr const Tableau<T, stages_of<E>>& tableau_in() {
  return table_for<T>([] { return converted<T>(precise_tableau<E, T>()); });
}

// The weight of rate j in the difference from the coarser of two embedded methods, if there is one.
template <Embedding E>
constexpr Precise coarse_error_weight(int j) {
  if constexpr (requires { Definition<E>::coarse; }) {
    if (j < stages_of<E>) return tableau_of<E>.b[j] - Definition<E>::coarse[j];
  }
  return 0;
}

// The weight of the force at node j in the momentum at node i. No b may be zero.
template <Real T, int S>
constexpr T conjugate(const Tableau<T, S>& w, int i, int j) {
  return w.b[j] - w.b[j] * w.a[j][i] / w.b[i];
}

}  // namespace discretum::detail
