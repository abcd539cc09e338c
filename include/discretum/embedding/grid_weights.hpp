// The weights of Forward<p> and Backward<p> for h = 1, as exact fractions.
#pragma once

#include <discretum/embedding/weights.hpp>
#include <discretum/graph/algebra.hpp>

namespace discretum::detail {

// `derivative` gives D at node i from the p + 1 points of a block. `gain` gives the integral from the block's start to
// its point i + 1, from the p nodes.
struct GridWeights {
  Fraction derivative[8][9];
  Fraction gain[8][8];
};

// Every denominator divides 7! lcm(1 .. 8), so rounding to that grid recovers the fraction.
constexpr Fraction exact_weight(Precise weight) {
  constexpr long long denominator = 5040LL * 840;
  const Precise scaled = weight * denominator;
  return Fraction{static_cast<long long>(scaled < 0 ? scaled - 0.5L : scaled + 0.5L), denominator}.reduced();
}

template <int P>
constexpr GridWeights grid_weights_of(int first_node) {
  Row<Precise, P> nodes{};
  for (int i = 0; i < P; ++i) nodes[i] = first_node + i;
  GridWeights weights{};
  const Quadrature<Precise, P> rule;
  for (int i = 0; i < P; ++i) {
    const Row<Precise, P> gains = rule.basis_integrals(nodes, i + 1);
    for (int j = 0; j < P; ++j) weights.gain[i][j] = exact_weight(gains[j]);
    // At a point m, the slope of the basis polynomial of another point j is a product. The slopes add up to zero.
    const int m = first_node + i;
    Precise rest = 0;
    for (int j = 0; j <= P; ++j) {
      Precise slope = j == m ? 0 : Precise{1} / (j - m);
      for (int k = 0; k <= P; ++k) slope *= k == j || k == m ? 1 : static_cast<Precise>(m - k) / (j - k);
      weights.derivative[i][j] = exact_weight(slope);
      rest -= slope;
    }
    weights.derivative[i][m] = exact_weight(rest);
  }
  return weights;
}

// For a block that is negative if it is backward.
template <int P = 1>
constexpr GridWeights grid_weights(int block) {
  if constexpr (P < 8) {
    if (block != P && block != -P) return detail::grid_weights<P + 1>(block);
  }
  return detail::grid_weights_of<P>(block < 0 ? 1 : 0);
}

}  // namespace discretum::detail
