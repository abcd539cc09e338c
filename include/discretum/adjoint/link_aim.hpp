// An aim on a tree, as the code of one link: a walk down for the carries, and a walk up for their adjoints.
#pragma once

#include <discretum/adjoint/aim.hpp>
#include <discretum/tree/link_setup.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// What a link is given, and what it gives back for each of those, in this order.
struct LinkSlots {
  int n;
  int givens;
  int totals = 0;

  [[nodiscard]] constexpr int momentum() const { return 2 * n; }
  [[nodiscard]] constexpr int given() const { return 3 * n; }
  [[nodiscard]] constexpr int total() const { return given() + givens; }  // what the links' terms add to its weight

  // Given is 1 at the first link and 0 elsewhere. Back come the derivative by the time, the value, and the parameters.
  [[nodiscard]] constexpr int last() const { return total() + totals; }
};

class LinkAim {
 public:
  LinkSlots slots;

  constexpr LinkAim(const LinkGraph& of, const Aim& aim)
      : slots{of.model.structure.unknowns, aim.givens}, tree_(of), aim_(aim) {
    if (aim.reads_expression()) {
      const Specialisations none;
      LinkContext context(tree_, aim.external_slots, none, true);
      Ids roots{{lower_reading(graph(), context, aim, [this](int k) { return given(k); })}, 1};
      if (tree_.model.ok()) tree_.flatten(roots);
      (aim.per_site ? term_ : whole_) = roots[0];
    } else {
      take_action();
    }
    slots.totals = tree_.summands.size;
  }

  template <class Externals>
  constexpr LinkCode code() {
    Derivation& model = tree_.model;
    constexpr unsigned by = reads::position | reads::velocity | reads::time | reads::constants;
    LinkPlan plan = LinkPlan::of(tree_, 2);
    for (int k = 0; k < slots.n; ++k) plan.given.push(tree_.momentum(k, 0));
    for (int k = 0; k <= slots.givens + slots.totals; ++k) plan.given.push(given(k));
    const auto wanted = wanted_elements(model.table(), aim_.wanted);
    Ids& results = plan.results;
    results.size = slots.last() + 2 + wanted.size;
    const Id own = graph().add(term_, graph().multiply(given(slots.givens + slots.totals), whole_));
    FrozenFactors frozen(graph(), by);
    for (const Partial partial :
         plan.reverse(tree_, graph().add(own, weighted_summands(results, frozen)), by, frozen)) {
      const Vertex v = graph().vertex[partial.input];
      if ((v.a == input::unknown || v.a == input::momentum) && v.c > 1) {
        model.report(Fault::derivative_on_sites, model.name_of(v.b));
      } else if (v.a == input::unknown || v.a == input::momentum) {
        results[(v.a == input::unknown ? v.c * slots.n : slots.momentum()) + v.b] = partial.derivative;
      } else if (v.a == input::time && aim_.wanted.time) {
        results[slots.last()] = without_missing_derivatives<Externals>(graph(), partial.derivative);
      } else if (v.a == input::extra && v.b < aim_.slopes()) {
        results[slots.given() + v.b] = partial.derivative;
      } else if (v.a == input::extra && v.b < slots.n && !aim_.reads_expression() && aim_.wanted.time) {
        Id& work = results[slots.last() + 1];
        work = graph().add(work, graph().multiply(partial.input, partial.derivative));
      }
      for (int i = 0; v.a == input::constant && i < wanted.size; ++i) {
        if (wanted[i].slot == v.b) results[slots.last() + 2 + i] = partial.derivative;
      }
    }
    if (aim_.reads_expression()) results[slots.last() + 1] = own;
    return plan.code(model, model.structure.constants + aim_.numbers);
  }

 private:
  static constexpr unsigned moving = reads::position | reads::velocity;

  constexpr Algebra& graph() { return tree_.model.graph; }
  constexpr Id given(int k) { return graph().input(input::extra, k, 2, reads::position | reads::link); }

  // A term of each link that reads a total gives that a weight which is known only after a first run.
  constexpr Id weighted_summands(Ids& results, FrozenFactors& frozen) {
    Ids weights;
    for (const Partial partial : gradient(graph(), whole_, reads::late))
      weights[graph().vertex[partial.input].b] = partial.derivative;
    for (const Partial partial : gradient(graph(), term_, reads::late)) {
      const int t = graph().vertex[partial.input].b;
      results[slots.total() + t] = partial.derivative;
      weights[t] = graph().add(weights[t], given(slots.givens + t));
    }
    Id sum = zero;
    for (int t = 0; t < slots.totals; ++t) sum = graph().add(sum, frozen.times(weights[t], tree_.summands[t]));
    return sum;
  }

  // a . F + b . P is the change of the Lagrangian as q and v move by a and b, plus the work of the forces.
  constexpr void take_action() {
    whole_ = variation(tree_.model.lagrangian);
    for (int i = 0; i < tree_.forces.size; i += 2) {
      Id& sum = (graph().reads_of(tree_.forces[i]) & reads::late) != 0 ? whole_ : term_;
      sum = graph().add(sum, graph().multiply(tree_.forces[i + 1], variation(tree_.forces[i])));
    }
  }

  constexpr Id variation(Id root) {
    return directional_derivative(graph(), root, [this](Id id) {
      const Vertex v = graph().vertex[id];
      if ((v.reads & moving) == 0) return zero;
      if (v.a == input::unknown) return given(v.c * slots.n + v.b);
      return v.a == input::total ? tree_.total(variation(tree_.summands[v.b])) : tree_.handed(varied_carry(v.b));
    });
  }

  constexpr int varied_carry(int j) {
    if (varied_[j] > 0) return varied_[j];
    const int index = varied_[j] = tree_.carries.size;
    tree_.carries.push({.reads = tree_.carries[j].reads | reads::position});
    tree_.carries[index].formula = variation(tree_.carries[j].formula);
    return index;
  }

  LinkGraph tree_;
  Aim aim_;
  Id term_ = zero;  // of each link
  Id whole_ = zero;
  int varied_[most_carries]{};
};

template <class A>
struct LinkSource {
  using Externals = typename A::Externals;

  static constexpr LinkAim lowered{A::aim.reads_expression() ? A::Model::tree : A::Model::flat, A::aim};
  static constexpr LinkCode code = LinkAim(lowered).template code<Externals>();

  static constexpr Request request() { return code.request; }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
