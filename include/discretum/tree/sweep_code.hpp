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
    Id work = own_work(tree, frozen);
    Dependencies used(graph);
    plan.follow(used.add(work));
    Ids place;
    for (int j = 0; j < tree.carries.size; ++j) {
      if (!used.has(tree.handed(j)) || (tree.carries[j].reads & moving) == 0) continue;
      const Id adjoint = graph.input(input::extra, j, 0, reads::late);
      work = graph.add(work, graph.multiply(adjoint, tree.carries[j].formula));
      place[j] = plan.second.size;
      plan.second.push({adjoint, zero});
    }
    Ids slopes;
    slopes.size = 2 * n + plan.second.size;
    for (const Partial partial : gradient(graph, work, moving)) {
      const Vertex by = graph.vertex[partial.input];
      slopes[by.a == input::handed ? 2 * n + place[by.b] : by.c * n + by.b] = partial.derivative;
    }
    frozen.thaw(slopes);
    for (int j = 0; j < plan.second.size; ++j) plan.second[j].output = slopes[2 * n + j];
    for (int i = 0; i < 2 * n; ++i) plan.results.push(slopes[i]);
    code = plan.code(tree.model, tree.model.structure.constants);

    used.of(zero);
    for (int k = 0; k < n; ++k) plan.follow(used.add(slopes[n + k]));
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
