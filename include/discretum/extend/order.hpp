// The order of any Runge-Kutta method, by Butcher's conditions.
//
// A rooted tree has a vector phi, which is 1 for a single node. Hanging a tree v on the root of u multiplies the phi of
// u by a phi(v). A method has order p if b . phi = 1 / gamma for all trees of up to p nodes. See Hairer, Nørsett and
// Wanner, Solving Ordinary Differential Equations I, sections II.2 and II.7.
#pragma once

#include <discretum/embedding/weights.hpp>

namespace discretum::detail::butcher {

// Weights may have been typed as doubles, so a condition holds if it does to about their digits, relative to its terms.
constexpr bool agrees(Precise value, Precise wanted, Precise terms) {
  return magnitude(value - wanted) <= 2e-13L * terms;
}

// Whether the sum of term(j) over the stages is `wanted`.
template <int S, class Term>
constexpr bool adds_up(Precise wanted, Term term) {
  Precise sum = 0;
  Precise terms = magnitude(wanted);
  for (int j = 0; j < S; ++j) {
    const Precise each = term(j);
    sum += each;
    terms += each < 0 ? -each : each;
  }
  return agrees(sum, wanted, terms);
}

// The trees of more nodes than this are too many for a compiler.
inline constexpr int most_nodes = 10;

template <int S>
constexpr int order_by_trees(const Tableau<Precise, S>& w) {
  struct Tree {
    Row<Precise, S> phi;
    Row<Precise, S> hung;  // a phi
    Precise gamma;
    int last_child;
  };
  constexpr int capacity = 1300;
  List<Tree, capacity> trees;
  int first[most_nodes + 2]{};  // of each number of nodes
  const auto add = [&](Tree tree) {
    for (int i = 0; i < S; ++i) {
      Precise sum = 0;
      for (int j = 0; j < S; ++j) sum += w.a.item[i].item[j] * tree.phi.item[j];
      tree.hung.item[i] = sum;
    }
    trees.push(tree);
    return adds_up<S>(1 / tree.gamma, [&](int j) { return w.b.item[j] * tree.phi.item[j]; });
  };
  Tree leaf{{}, {}, 1, 0};
  for (Precise& each : leaf.phi.item) each = 1;
  if (!add(leaf)) return 0;
  // Where c is not the sum of a row, the time is a leaf of its own, on which nothing hangs.
  for (int i = 0; i < S && trees.size == 1; ++i) {
    if (!adds_up<S>(w.c[i], [&](int j) { return w.a[i][j]; })) trees.push({leaf.phi, w.c, 1, capacity});
  }
  for (int nodes = 2; nodes <= most_nodes; ++nodes) {
    first[nodes] = trees.size;
    for (int own = 1; own < nodes; ++own) {
      for (int u = first[own]; u < first[own + 1]; ++u) {
        for (int v = larger(first[nodes - own], trees[u].last_child); v < first[nodes - own + 1]; ++v) {
          Tree tree{{}, {}, trees[u].gamma * trees[v].gamma * nodes / own, v};
          for (int i = 0; i < S; ++i) tree.phi.item[i] = trees.item[u].phi.item[i] * trees.item[v].hung.item[i];
          if (trees.size == capacity || !add(tree)) return nodes - 1;
        }
      }
    }
  }
  return most_nodes;
}

// Butcher's assumptions B(p), C(q) and D(r) give the order p if that is at most q + r + 1 and 2 q + 2.
template <int S>
constexpr int order_by_assumptions(const Tableau<Precise, S>& w) {
  const auto count = [&](int rows, auto holds) {
    Row<Precise, S> power{};
    for (Precise& each : power.item) each = 1;
    for (int k = 1; k <= 2 * S; ++k) {
      for (int i = 0; i < rows; ++i) {
        if (!holds(power, k, i)) return k - 1;
      }
      for (int i = 0; i < S; ++i) power[i] *= w.c[i];
    }
    return 2 * S;
  };
  const int p = count(1, [&](const auto& power, int k, int /*i*/) {
    return adds_up<S>(1.0L / k, [&](int j) { return w.b[j] * power[j]; });
  });
  const int q = count(S, [&](const auto& power, int k, int i) {
    return adds_up<S>(power[i] * w.c[i] / k, [&](int j) { return w.a[i][j] * power[j]; });
  });
  const int r = count(S, [&](const auto& power, int k, int j) {
    return adds_up<S>(w.b[j] * (1 - power[j] * w.c[j]) / k, [&](int i) { return w.b[i] * power[i] * w.a[i][j]; });
  });
  return q == 0 ? 0 : smaller(p, smaller(q + r + 1, 2 * q + 2));
}

template <int S>
constexpr int order(const Tableau<Precise, S>& w) {
  const int assumed = order_by_assumptions(w);
  return assumed >= most_nodes ? assumed : order_by_trees(w);
}

// How far along the negative real axis an explicit method is stable.
template <int S>
constexpr Precise stability_limit(const Tableau<Precise, S>& w) {
  for (int sixteenths = 1; sixteenths < 32 * S * S; sixteenths += 1 + sixteenths / 32) {
    Row<Precise, S + 1> y{};
    for (int i = 0; i <= S; ++i) {
      y[i] = 1;
      for (int j = 0; j < i; ++j) y[i] -= sixteenths * stage_weight(w, i, j) * y[j] / 16;
    }
    if (magnitude(y[S]) > 1) return sixteenths / 16.0L;
  }
  return 2 * S * S;
}

}  // namespace discretum::detail::butcher
