// Lowers the index of implicit equations to 1, as far as their structure shows it.
//
// Where k + 1 equations read only k highest derivatives u, the first k of them, E(t, y, u) = 0, give u, and the last is
// a condition g(t, y, u(t, y)) = 0 on the carried values y. That becomes an invariant, and its derivative takes its
// place: G y' + G_t = 0, with G = g_y - m' E_y and E_u' m = g_u. This is repeated until each equation has a highest
// derivative of its own. No unknown changes its order, so a call gives the values that the equations as typed suggest.
#pragma once

#include <discretum/model/derivation.hpp>
#include <discretum/model/matching.hpp>

namespace discretum::detail {

class IndexReduction {
 public:
  constexpr explicit IndexReduction(Derivation& model)
      : model_(model), graph_(model.graph), used_(model.graph), n_(model.structure.unknowns) {}

  // Equations with no unique solution stay as they are, and the start of a run names them.
  constexpr void run() {
    for (const bool explicit_ones : {true, false}) {
      for (int k = 0; k < n_; ++k) {
        if (is_explicit(k) == explicit_ones) queue_.push(k);
      }
    }
    if (Matching(incidence(true)).left_over.size > 0 && Matching(incidence(false)).left_over.size == 0) {
      while (model_.constraints.size < model_.carried.size && differentiate_one()) continue;
    }
    Structure& structure = model_.structure;
    structure.invariants = model_.constraints.size;
    structure.separable = structure.separable && structure.invariants == 0;
    structure.has_mass_matrix = has_mass_matrix();
  }

 private:
  [[nodiscard]] constexpr int scalar_of(Id id) const { return graph_.vertex[id].b; }

  constexpr bool reads_highest(Id root, int least_order = 0) {
    for (const Id id : used_.of(root)) {
      if (model_.is_highest(id) && graph_.vertex[id].c >= least_order) return true;
    }
    return false;
  }

  constexpr bool is_explicit(int k) {
    return model_.equations[k].left == model_.highest(k) && !reads_highest(model_.equations[k].right);
  }

  // Of the equations in the order of the queue: the unknowns whose highest derivative they read, or any derivative.
  constexpr Incidence incidence(bool of_highest) {
    Incidence found;
    for (const int k : queue_) {
      for (const Id id : used_.of(model_.residual(model_.equations[k]))) {
        if (of_highest ? model_.is_highest(id) : model_.is_unknown(id)) found.unknowns.push(scalar_of(id));
      }
      found.end_equation();
    }
    return found;
  }

  constexpr Id with_explicit_rates(Id root) {
    Ids rates;
    for (int k = 0; k < n_; ++k) rates.push(is_explicit(k) ? model_.equations[k].right : model_.highest(k));
    return substituted(graph_, root, [&](Id id) { return model_.is_highest(id) ? rates[scalar_of(id)] : id; });
  }

  // A matching leaves over the last of the k + 1 equations. So the one that was differentiated goes to the end of the
  // queue: its coefficients may vanish somewhere, and it must not be the one that gives u.
  constexpr bool differentiate_one() {
    const Incidence reads = incidence(true);
    const Matching matching(reads);
    if (matching.left_over.size == 0) return false;
    const int place = matching.left_over[0];
    const int k = queue_[place];
    Equation invariant = model_.equations[k];
    invariant.left = with_explicit_rates(invariant.left);
    invariant.right = with_explicit_rates(invariant.right);
    const Id rate = add_invariant(invariant, matching);
    model_.equations[k] = {rate, zero, invariant.part};
    for (int i = place; i + 1 < n_; ++i) queue_[i] = queue_[i + 1];
    queue_[n_ - 1] = k;
    return true;
  }

  // Returns its derivative.
  constexpr Id add_invariant(const Equation& invariant, const Matching& matching) {
    Ids residuals{{model_.residual(invariant)}, 1};
    Ids row_of;  // of each unknown in u, counted from 1
    Ids multipliers;
    SparseMatrix transposed;
    for (int i = 0; i < residuals.size; ++i) {
      for (const Partial partial : gradient(graph_, residuals[i], reads::varying)) {
        if (!model_.is_highest(partial.input)) continue;
        const int u = scalar_of(partial.input);
        if (row_of[u] == 0) {
          row_of[u] = residuals.size;
          residuals.push(model_.residual(model_.equations[queue_[matching.equation_of(u)]]));
          multipliers.push(zero);
        }
        if (i == 0)
          multipliers[row_of[u] - 1] = partial.derivative;
        else
          transposed.push({row_of[u] - 1, i - 1, partial.derivative});
      }
    }
    if (multipliers.size > 0) solve_linear(graph_, transposed, multipliers);
    Ids slopes;  // by each carried value, and then by the time
    for (int i = 0; i < residuals.size; ++i) {
      for (const Partial partial : gradient(graph_, residuals[i], reads::varying)) {
        if (model_.is_highest(partial.input)) continue;
        int j = 0;
        while (j < model_.carried.size && model_.carried[j] != partial.input) ++j;
        slopes[j] = graph_.add(slopes[j], graph_.multiply(i == 0 ? one : -multipliers[i - 1], partial.derivative));
      }
    }
    Id rate = slopes[model_.carried.size];
    for (int j = 0; j < model_.carried.size; ++j) {
      if (slopes[j] == zero) continue;
      model_.normals.push({model_.constraints.size, j, slopes[j]});
      rate = graph_.add(rate, graph_.multiply(slopes[j], model_.slope(model_.carried[j])));
    }
    model_.constraints.push(invariant);
    return rate;
  }

  // Whether the equations are linear in their highest derivatives, with a matrix whose rank only its numbers tell.
  constexpr bool has_mass_matrix() {
    Ids is_plain;  // some equation reads this derivative alone, with an exact coefficient
    for (int k = 0; k < n_; ++k) {
      Partial last{};
      int count = 0;
      for (const Partial partial : gradient(graph_, model_.residual(model_.equations[k]), reads::velocity)) {
        if (!model_.is_highest(partial.input)) continue;
        if (reads_highest(partial.derivative, 1)) return false;
        last = partial;
        ++count;
      }
      if (count == 1 && graph_.is_ratio(last.derivative)) is_plain[scalar_of(last.input)] = 1;
    }
    bool all = true;
    for (int k = 0; k < n_; ++k) all = all && (model_.order[k] == 0 || is_plain[k] == 1);
    return !all;
  }

  Derivation& model_;
  Algebra& graph_;
  Dependencies used_;
  int n_;
  Ids queue_;  // of the equations
};

}  // namespace discretum::detail
