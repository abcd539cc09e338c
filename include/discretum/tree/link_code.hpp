// A program for one link, in two passes over the tree: one down from the roots and one up from the tips, in either
// order. The first is its iteration. The second is its late phase, and knows the totals of the first.
#pragma once

#include <discretum/graph/program.hpp>
#include <discretum/tree/link_graph.hpp>

namespace discretum::detail {

// The output of one link becomes the input of another. On the way up, those of all children are added.
struct Handover {
  Id input;
  Id output;
  Id start = zero;
};

using Handovers = List<Handover, most_carries>;

struct LinkCounts {
  int given;
  int first;
  int totals;
  int second;
  int results;
  bool descends_first;
};

// The inputs are the time, the given values, and the handovers: those of the first pass, the totals, and those of the
// second. The outputs are those handovers, then the results.
struct LinkCode {
  Request request;
  LinkCounts counts;
  Ids starts;     // of the handovers on the way down
  Ids is_needed;  // of each given value
  Diagnosis diagnosis;
};

// Inputs that stand for factors which must not be differentiated.
class FrozenFactors {
 public:
  // Only factors that read one of the bits `by` need that.
  constexpr explicit FrozenFactors(Algebra& graph, unsigned by = reads::varying - reads::time)
      : graph_(graph), by_(by) {}

  constexpr Id times(Id factor, Id x) {
    if ((graph_.reads_of(factor) & by_) == 0) return graph_.multiply(factor, x);
    factors_.push(factor);
    return graph_.multiply(graph_.input(input::extra, factors_.size - 1, frozen, reads::late), x);
  }

  constexpr void thaw(Ids& roots) {
    if (factors_.size == 0) return;
    substitute(graph_, roots, [this](Id id) {
      const Vertex v = graph_.vertex[id];
      return v.a == input::extra && v.c == frozen ? factors_[v.b] : id;
    });
  }

 private:
  static constexpr int frozen = -1;

  Algebra& graph_;
  unsigned by_;
  Ids factors_;
};

// All that a program may read or hand over. Its code has only what the results need.
struct LinkPlan {
  Ids given;
  Handovers first;
  Handovers totals;
  Handovers second;
  Ids results;
  bool descends_first = true;

  // The carries and the totals of a flat tree.
  static constexpr LinkPlan of(LinkGraph& tree, int derivatives) {
    LinkPlan plan;
    const int n = tree.model.structure.unknowns;
    for (int i = 0; i < derivatives * n; ++i) plan.given.push(tree.model.unknown(i % n, i / n));
    for (int j = 0; j < tree.carries.size; ++j)
      plan.first.push({tree.handed(j), tree.carries[j].formula, tree.carries[j].start});
    for (int t = 0; t < tree.summands.size; ++t) plan.totals.push({tree.total_at(t), tree.summands[t]});
    return plan;
  }

  // Adds what other links must work out for the vertices that are there.
  constexpr void follow(Dependencies& used) const {
    for (const Id* known = nullptr; std::exchange(known, used.end()) != used.end();) {
      for (const Handovers* list : {&first, &totals, &second}) {
        for (const Handover& each : *list) {
          if (used.has(each.input)) used.add(each.output);
        }
      }
    }
  }

  // The derivatives of the sum of `work` over all links, by what one link reads of the bits `by`. The second pass then
  // hands up the adjoints of the carries.
  constexpr Partials reverse(LinkGraph& tree, Id work, unsigned by, FrozenFactors& frozen) {
    Algebra& graph = tree.model.graph;
    Dependencies used(graph);
    follow(used.add(work));
    Ids place;
    for (int j = 0; j < tree.carries.size; ++j) {
      if (!used.has(tree.handed(j)) || (tree.carries[j].reads & by) == 0) continue;
      const Id adjoint = graph.input(input::extra, j, 0, reads::late);
      work = graph.add(work, graph.multiply(adjoint, tree.carries[j].formula));
      place[j] = second.size;
      second.push({adjoint, zero});
    }
    const Partials all = gradient(graph, work, by);
    Ids slopes;
    for (const Partial partial : all) slopes.push(partial.derivative);
    frozen.thaw(slopes);
    Partials own;
    for (int i = 0; i < all.size; ++i) {
      const Vertex v = graph.vertex[all[i].input];
      if (v.a == input::handed)
        second[place[v.b]].output = slopes[i];
      else
        own.push({all[i].input, slopes[i]});
    }
    return own;
  }

  constexpr LinkCode code(Derivation& model, int constants) const {
    Signature signature{constants, {{model.time()}, 1}, {}};
    Dependencies used(model.graph, results);
    follow(used);
    Ids starts;
    Ids is_needed;
    for (const Id id : given) {
      signature.inputs.push(id);
      is_needed.push(used.has(id) ? one : zero);
    }
    const auto take = [&](const Handovers& list, bool descends) {
      const int before = signature.outputs.size;
      for (const Handover& each : list) {
        if (!used.has(each.input)) continue;
        signature.inputs.push(each.input);
        signature.outputs.push(each.output);
        if (descends) starts.push(each.start);
      }
      return signature.outputs.size - before;
    };
    const LinkCounts counts{given.size,          take(first, descends_first),
                            take(totals, false), take(second, !descends_first),
                            results.size,        descends_first};
    for (const Id id : results) signature.outputs.push(id);
    for (const Id id : used) {
      if (model.is_unknown(id) && model.graph.vertex[id].c > 2)
        model.report(Fault::beyond_highest, model.name_of(model.graph.vertex[id].b));
    }
    return {{model.graph, signature}, counts, starts, is_needed, model.structure.diagnosis};
  }
};

}  // namespace discretum::detail
