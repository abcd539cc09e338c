// What follows from the weights of an embedding.
#pragma once

#include <discretum/embedding/weights.hpp>

namespace discretum {
namespace detail {

constexpr bool is_negligible(Precise x) { return magnitude(x) <= negligible; }

template <int S, class Predicate>
constexpr bool for_all_pairs(Predicate holds) {
  for (int i = 0; i < S; ++i) {
    for (int j = 0; j < S; ++j) {
      if (!holds(i, j)) return false;
    }
  }
  return true;
}

// Collocation has the order of its quadrature: the first k at which it fails to integrate P_k to zero. Unlike a power
// of x, a Legendre polynomial fails by a wide margin.
template <int S>
constexpr int quadrature_order(const Tableau<Precise, S>& w) {
  int k = S;
  for (; k < 2 * S; ++k) {
    Precise sum = 0;
    for (int j = 0; j < S; ++j) sum += w.b[j] * legendre(k, 2 * w.c[j] - 1).value;
    if (!is_negligible(sum)) break;
  }
  return k;
}

template <int S>
constexpr bool has_symmetric_nodes(const Tableau<Precise, S>& w) {
  return for_all_pairs<S>([&](int i, int j) { return i + j != S - 1 || is_negligible(w.c[i] + w.c[j] - 1); });
}

template <int S>
constexpr bool weighs_every_node(const Tableau<Precise, S>& w) {
  return for_all_pairs<S>([&](int i, int /*j*/) { return w.b[i] != 0; });
}

template <int S>
constexpr bool is_self_conjugate(const Tableau<Precise, S>& w) {
  return weighs_every_node(w) &&
         for_all_pairs<S>([&](int i, int j) { return is_negligible(conjugate(w, i, j) - w.a[i][j]); });
}

template <int S>
constexpr bool is_explicit(const Tableau<Precise, S>& w) {
  return for_all_pairs<S>([&](int i, int j) { return j < i || w.a[i][j] == 0; });
}

// The step ends on its last stage and none lies on its start, so it damps what is infinitely stiff.
template <int S>
constexpr bool is_for_stiff_problems(const Tableau<Precise, S>& w) {
  return w.c[S - 1] == 1 && w.c[0] != 0;
}

// The weight of the velocity at node j in the way from node i - 1 to node i. Node S is the end of the step.
template <int S>
constexpr Precise drift_weight(const Tableau<Precise, S>& w, int i, int j) {
  const Precise weight = stage_weight(w, i, j) - (i > 0 ? w.a[i - 1][j] : 0);
  return is_negligible(weight) ? 0 : weight;
}

// Whether the variational step of a separable action is a chain of drifts and kicks: each velocity that moves q to
// node i must belong to the momentum after exactly i kicks. The product of a and its conjugate is then strictly lower
// triangular.
template <int S>
constexpr bool splits(const Tableau<Precise, S>& w) {
  for (int i = 0; i <= S; ++i) {
    const auto after_i_kicks = [&](int j, int k) {
      return drift_weight(w, i, j) == 0 || is_negligible(conjugate(w, j, k) - (k < i ? w.b[k] : 0));
    };
    if (!weighs_every_node(w) || !for_all_pairs<S>(after_i_kicks)) return false;
  }
  return true;
}

}  // namespace detail

// The order for ODEs.
template <detail::Embedding E>
inline constexpr int order_of = [] {
  if constexpr (requires { detail::Definition<E>::order; }) {
    return detail::Definition<E>::order;
  } else {
    return detail::quadrature_order(detail::tableau_of<E>);
  }
}();

// A step backward undoes a step forward.
template <detail::Embedding E>
inline constexpr bool is_symmetric = [](const auto& w) {
  constexpr int last = detail::stages_of<E> - 1;
  const auto mirrors = [&](int i, int j) {
    return detail::is_negligible(w.a[i][j] + w.a[last - i][last - j] - w.b[j]);
  };
  return detail::has_symmetric_nodes(w) && (detail::Collocation<E> || detail::for_all_pairs<last + 1>(mirrors));
}(detail::tableau_of<E>);

// It takes an action, and the step is then symplectic.
template <detail::Embedding E>
inline constexpr bool is_variational = detail::Collocation<E> ? detail::weighs_every_node(detail::tableau_of<E>)
                                                              : detail::is_self_conjugate(detail::tableau_of<E>);

// The differential, integral and variational forms give one scheme.
template <detail::Embedding E>
inline constexpr bool is_coherent = detail::is_self_conjugate(detail::tableau_of<E>);

namespace detail {

// The power of a step's length with which the estimate of its error grows.
template <Embedding E>
inline constexpr int error_order_of = [] {
  if constexpr (requires { Definition<E>::error_order; }) return Definition<E>::error_order;
  return order_of<E>;
}();

}  // namespace detail

}  // namespace discretum
