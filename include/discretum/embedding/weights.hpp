// All weights of an embedding, from its nodes.
//
// With l_j the Lagrange basis of the nodes c, a_ij is the integral of l_j from 0 to c_i, and b_j that from 0 to 1.
#pragma once

#include <discretum/embedding/tags.hpp>

namespace discretum::detail {

// Weights are worked out in the widest built-in type, and rounded once.
using Precise = long double;

// Below this, a sum of weights is zero but for rounding.
inline constexpr Precise negligible = 4096 * epsilon<Precise>;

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
      if (magnitude(integrals[j]) <= 64 * epsilon<T> * (terms > end ? terms : end)) integrals[j] = 0;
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

template <Embedding E>
inline constexpr Tableau<Precise, stages_of<E>> tableau_of = [] {
  if constexpr (Collocation<E>) {
    return collocate(Definition<E>::template nodes<Precise>());
  } else {
    return Definition<E>::template tableau<Precise>();
  }
}();

// The weight of the force at node j in the momentum at node i. No b may be zero.
template <Real T, int S>
constexpr T conjugate(const Tableau<T, S>& w, int i, int j) {
  return w.b[j] - w.b[j] * w.a[j][i] / w.b[i];
}

}  // namespace discretum::detail
