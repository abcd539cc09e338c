// Where L is not linear in some totals s of velocities, the mass matrix has the part G B G', with G = ds/dv and
// B = d2L/ds2. That couples any two links, so no recursion along the tree holds it. This code gives G and B.
#pragma once

#include <algorithm>
#include <discretum/tree/link_code.hpp>

namespace discretum::detail {

// The totals in which L is not linear. If they are all values of a `var`, which lie on one link, there are none.
constexpr Ids coupled_totals(LinkGraph& tree) {
  Algebra& graph = tree.model.graph;
  Ids totals;
  bool is_spread = false;
  for (const Partial weight : gradient(graph, tree.model.lagrangian, reads::velocity)) {
    if ((graph.reads_of(weight.derivative) & reads::velocity) == 0) continue;
    totals.push(weight.input);
    is_spread = is_spread || tree.unshared(weight.input) == weight.input;
  }
  return is_spread ? totals : Ids{};
}

// (q, v, a weight for each total) -> the link's rows of G times those, then B by rows, and then a number that is zero
// unless the link's own terms of the totals read velocities.
struct CouplingCode {
  LinkCode code;
  int totals;

  constexpr explicit CouplingCode(LinkGraph tree) : code{}, totals(0) {
    Algebra& graph = tree.model.graph;
    const int n = tree.model.structure.unknowns;
    const Ids coupled = coupled_totals(tree);
    totals = coupled.size;
    LinkPlan plan = LinkPlan::of(tree, 2);
    plan.results.size = n + totals * totals + 1;
    Id work = zero;
    for (int t = 0; t < totals; ++t) {
      const Id summand = tree.summands[graph.vertex[coupled[t]].b];
      plan.given.push(graph.input(input::extra, t, 1, reads::time));
      work = graph.add(work, graph.multiply(plan.given[2 * n + t], summand));
      Id& own = plan.results[n + totals * totals];
      for (const Partial slope : gradient(graph, summand, reads::velocity))
        own = graph.add(own, graph.call(function_index<fn::Abs>, slope.derivative));
    }
    const auto index_of = [&](Id total) {
      return static_cast<int>(std::find(coupled.begin(), coupled.end(), total) - coupled.begin());
    };
    for (const Partial weight : gradient(graph, tree.model.lagrangian, reads::velocity)) {
      for (const Partial bend : gradient(graph, weight.derivative, reads::velocity)) {
        if (larger(index_of(weight.input), index_of(bend.input)) < totals)
          plan.results[n + index_of(weight.input) * totals + index_of(bend.input)] = bend.derivative;
      }
    }
    FrozenFactors frozen(graph);
    for (const Partial partial : plan.reverse(tree, work, reads::velocity, frozen))
      plan.results[graph.vertex[partial.input].b] = partial.derivative;
    code = plan.code(tree.model, tree.model.structure.constants);
  }
};

}  // namespace discretum::detail
