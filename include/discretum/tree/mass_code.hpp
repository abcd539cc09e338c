// Solves with the mass matrix of a tree in a time that grows as the number of links, without forming it.
//
// Let u be the carries that read velocities, and z = (the parent's u, v). A link's own u changes by Z dz, and its
// kinetic term has the Hessian H by z. The subtrees of its children, once their velocities are eliminated, have the
// Hessian S by u. So the link has W = H + Z' S Z, and eliminating v from that gives the S that it hands up. This is
// Riccati's recursion, and for rigid bodies Featherstone's articulated inertia.
//
// Where L is not linear in a total of velocities, H has only what that adds to one link by itself, times a given share.
// See coupling_code.hpp and Linkage::factor.
#pragma once

#include <discretum/tree/coupling_code.hpp>

namespace discretum::detail {

struct MassCodes {
  LinkCode factor;  // (q, v, and any share) -> the factors
  LinkCode solve;   // (r, the factors) -> M^-1 r
  Ids pivots;       // for each unknown, the factor that is the inverse of its pivot, or -1
  int coupled;      // totals
};

class MassElimination {
 public:
  constexpr explicit MassElimination(const LinkGraph& tree)
      : tree_(tree), n_(tree.model.structure.unknowns), factoring_(LinkPlan::of(tree_, 2)) {
    Dependencies used(graph());
    factoring_.follow(used.add(tree_.model.lagrangian));
    for (int j = 0; j < tree_.carries.size; ++j) {
      if (used.has(tree_.handed(j)) && (tree_.carries[j].reads & reads::velocity) != 0) z_.push(tree_.handed(j));
    }
    u_ = z_.size;
    for (int k = 0; k < n_; ++k) z_.push(tree_.model.unknown(k, 1));
    if (z_.size * z_.size > most_scalars) tree_.model.report(Fault::too_large);
    for (int i = 0; i < u_ && tree_.model.ok(); ++i) {
      for (const Id slope : slopes_of(tree_.carries[graph().vertex[z_[i]].b].formula)) transfer_.push(slope);
    }
    if ((graph().reads_of(transfer_) & reads::velocity) != 0) tree_.model.report(Fault::running_of_square);
    for (int k = 0; k < n_; ++k) {
      if (!used.has(z_[u_ + k])) tree_.model.report(Fault::irregular_action, tree_.model.name_of(k));
    }
  }

  [[nodiscard]] constexpr Diagnosis diagnosis() const { return tree_.model.structure.diagnosis; }

  // The work is done in two constants, for clang's limit on each.
  constexpr MassElimination& eliminated() {
    eliminate(with_subtrees(own_hessian()));
    return *this;
  }

  constexpr MassCodes codes() {
    const LinkPlan solving = substitution();
    Ids pivots;
    for (int k = 0; k < n_; ++k) pivots.push(place_of(inverse_[k * n_ + k]));
    const int constants = tree_.model.structure.constants;
    return {factoring_.code(tree_.model, constants), solving.code(tree_.model, constants), pivots, coupled_};
  }

 private:
  // What the extra inputs stand for.
  enum Role : std::uint8_t { subtrees, right_side, factor, load, change, share };

  constexpr Algebra& graph() { return tree_.model.graph; }
  constexpr Id extra(Role role, int i, unsigned reads) { return graph().input(input::extra, i, role, reads); }

  template <class A, class B>
  constexpr Id dot(Id sum, int count, A a, B b) {
    for (int k = 0; k < count; ++k) sum = graph().add(sum, graph().multiply(a(k), b(k)));
    return sum;
  }

  constexpr Ids slopes_of(Id root) {
    Ids slopes;
    slopes.size = z_.size;
    for (const Partial partial : gradient(graph(), root, reads::velocity)) {
      for (int i = 0; i < z_.size; ++i) slopes[i] = z_[i] == partial.input ? partial.derivative : slopes[i];
    }
    return slopes;
  }

  // By rows, like all matrices here.
  constexpr Ids own_hessian() {
    const int m = z_.size;
    FrozenFactors frozen(graph());
    Ids hessian;
    hessian.size = m * m;
    Id kinetic = zero;
    coupled_ = coupled_totals(tree_).size;
    const Id part = coupled_ > 0 ? extra(share, 0, reads::position) : one;
    if (coupled_ > 0) factoring_.given.push(part);
    const auto summand = [&](Id total) { return tree_.summands[graph().vertex[total].b]; };
    for (const Partial weight : gradient(graph(), tree_.model.lagrangian, reads::velocity)) {
      kinetic = graph().add(kinetic, frozen.times(weight.derivative, summand(weight.input)));
      for (const Partial bend : gradient(graph(), weight.derivative, reads::velocity)) {
        const Ids left = slopes_of(summand(weight.input));
        const Ids right = slopes_of(summand(bend.input));
        for (int i = 0; i < m * m; ++i)
          hessian[i] = graph().add(hessian[i], graph().multiply(graph().multiply(part, bend.derivative),
                                                                graph().multiply(left[i / m], right[i % m])));
      }
    }
    const Ids slopes = slopes_of(kinetic);
    for (int i = 0; i < m; ++i) {
      const Ids row = slopes_of(slopes[i]);
      for (int j = 0; j < m; ++j) hessian[i * m + j] = graph().add(hessian[i * m + j], row[j]);
    }
    frozen.thaw(hessian);
    return hessian;
  }

  constexpr Id of_subtrees(int i, int j) { return extra(subtrees, smaller(i, j) * u_ + larger(i, j), reads::late); }

  constexpr Ids with_subtrees(Ids w) {
    const int m = z_.size;
    for (int j = 0; j < m; ++j) {
      Ids column;
      for (int i = 0; i < u_; ++i)
        column.push(
            dot(zero, u_, [&](int k) { return of_subtrees(i, k); }, [&](int k) { return transfer_[k * m + j]; }));
      for (int i = 0; i <= j; ++i) {
        w[j * m + i] = w[i * m + j] =
            dot(w[i * m + j], u_, [&](int k) { return transfer_[k * m + i]; }, [&](int k) { return column[k]; });
      }
    }
    return w;
  }

  constexpr void eliminate(const Ids& w) {
    const int m = z_.size;
    SparseMatrix block;
    for (int i = 0; i < n_ * n_; ++i) block.push({i / n_, i % n_, w[(u_ + i / n_) * m + u_ + i % n_]});
    for (int k = 0; k < n_; ++k) {
      Ids row;
      row.size = n_;
      row[k] = one;
      solve_linear(graph(), block, row);
      for (const Id id : row) inverse_.push(id);
      for (int j = 0; j < u_; ++j)
        gain_.push(dot(zero, n_, [&](int l) { return row[l]; }, [&](int l) { return w[(u_ + l) * m + j]; }));
    }
    for (int i = 0; i < u_; ++i) {
      for (int j = i; j < u_; ++j) {
        const Id left =
            dot(w[i * m + j], n_, [&](int k) { return -w[i * m + u_ + k]; }, [&](int k) { return gain_[k * u_ + j]; });
        factoring_.second.push({of_subtrees(i, j), left});
      }
    }
  }

  [[nodiscard]] constexpr int place_of(Id x) const { return places_[unsigned_id(x)] - 1; }

  // An entry as the solve reads it. One that varies becomes a factor.
  constexpr Id stored(Id x) {
    if ((graph().reads_of(x) & reads::varying) == 0) return x;
    if (place_of(x) < 0) {
      factoring_.results.push(unsigned_id(x));
      places_[unsigned_id(x)] = factoring_.results.size;
    }
    return (x < 0 ? -1 : 1) * extra(factor, place_of(x), reads::position);
  }

  // The loads on u go up, and the changes of u come down.
  constexpr LinkPlan substitution() {
    const int m = z_.size;
    LinkPlan plan;
    plan.descends_first = false;
    const auto load_on = [&](int i) { return extra(load, i, reads::position); };
    const auto through = [&](Id sum, int j) {
      return dot(sum, u_, [&](int i) { return stored(transfer_[i * m + j]); }, load_on);
    };
    Ids own;
    for (int k = 0; k < n_; ++k) {
      plan.given.push(extra(right_side, k, reads::position));
      own.push(through(plan.given[k], u_ + k));
    }
    Ids dz;
    for (int j = 0; j < u_; ++j) {
      plan.first.push({load_on(j), dot(
                                       through(zero, j), n_, [&](int k) { return -stored(gain_[k * u_ + j]); },
                                       [&](int k) { return own[k]; })});
      dz.push(extra(change, j, reads::late));
    }
    for (int k = 0; k < n_; ++k) {
      const Id unheld =
          dot(zero, n_, [&](int l) { return stored(inverse_[k * n_ + l]); }, [&](int l) { return own[l]; });
      dz.push(dot(unheld, u_, [&](int j) { return -stored(gain_[k * u_ + j]); }, [&](int j) { return dz[j]; }));
      plan.results.push(dz[u_ + k]);
    }
    for (int i = 0; i < u_; ++i)
      plan.second.push(
          {dz[i], dot(zero, m, [&](int j) { return stored(transfer_[i * m + j]); }, [&](int j) { return dz[j]; })});
    for (int f = 0; f < factoring_.results.size; ++f) plan.given.push(extra(factor, f, reads::position));
    return plan;
  }

  LinkGraph tree_;
  int n_;
  int u_ = 0;
  int coupled_ = 0;
  LinkPlan factoring_;
  int places_[Graph::capacity]{};  // among the factors, counted from 1
  Ids z_;
  Ids transfer_;  // Z
  Ids inverse_;   // of the block of W for v
  Ids gain_;      // that times the block for v and u
};

}  // namespace discretum::detail
