// The forces and the momenta of a tree, by reverse-mode differentiation. The walk down gives the carries. The walk up
// gives their adjoints: the derivatives, by each, of the Lagrangian of all links below.
#pragma once

#include <discretum/tree/link_code.hpp>

namespace discretum::detail {

// (q, v) -> the forces, then dL/dv.
struct SweepCode {
  LinkCode code;
  bool momenta_call;  // an external function

  constexpr explicit SweepCode(LinkGraph tree) : code{}, momenta_call(false) {
    Algebra& graph = tree.model.graph;
    const int n = tree.model.structure.unknowns;
    LinkPlan plan = LinkPlan::of(tree, 2);
    FrozenFactors frozen(graph);
    plan.results.size = 2 * n;
    for (const Partial partial : plan.reverse(tree, own_work(tree, frozen), moving, frozen)) {
      const Vertex by = graph.vertex[partial.input];
      plan.results[by.c * n + by.b] = partial.derivative;
    }
    code = plan.code(tree.model, tree.model.structure.constants);

    Dependencies used(graph);
    for (int k = 0; k < n; ++k) plan.follow(used.add(plan.results[n + k]));
    for (const Id id : used) momenta_call = momenta_call || graph.vertex[id].op == Op::external;
  }

 private:
  static constexpr unsigned moving = reads::position | reads::velocity;

  // A term whose gradient is the link's share of that of the Lagrangian, and of the work of the forces.
  static constexpr Id own_work(LinkGraph& tree, FrozenFactors& frozen) {
    Algebra& graph = tree.model.graph;
    Ids weights;
    const auto weigh_totals = [&](Id root, Id factor) {
      for (const Partial partial : gradient(graph, root, reads::late)) {
        Id& weight = weights[graph.vertex[partial.input].b];
        weight = graph.add(weight, graph.multiply(factor, partial.derivative));
      }
    };
    weigh_totals(tree.model.lagrangian, one);
    Id work = zero;
    for (int i = 0; i < tree.forces.size; i += 2) {
      if ((graph.reads_of(tree.forces[i]) & reads::late) != 0)
        weigh_totals(tree.forces[i], tree.forces[i + 1]);
      else
        work = graph.add(work, frozen.times(tree.forces[i + 1], tree.forces[i]));
    }
    for (int t = 0; t < tree.summands.size; ++t) work = graph.add(work, frozen.times(weights[t], tree.summands[t]));
    return work;
  }
};

}  // namespace discretum::detail
