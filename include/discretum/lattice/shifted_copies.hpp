// Finds the parts of a stencil that repeat another part some sites later, as the spring on a site's left is the one on
// its left neighbour's right. A pass along a line works out only the foremost, and slides it from lane to lane.
#pragma once

#include <discretum/lattice/site_program.hpp>

namespace discretum::detail {

// For each of some vertices, an input that stands for its foremost copy at most `most_lag` sites back, or zero.
class ShiftedCopies {
 public:
  constexpr ShiftedCopies(SiteGraph& site, const Dependencies& used, int most_lag) {
    Algebra& graph = site.model.graph;
    const Ids parts = movable_parts(site, used);
    for (int lag = 1; lag <= most_lag && lag * parts.size <= most_copies; ++lag) {
      Ids ahead = parts;
      site.move(ahead, {lag, 0});
      for (int i = 0; i < parts.size; ++i) {
        const Id leader = unsigned_id(ahead[i]);
        if (leader == parts[i] || !used.has(leader)) continue;
        copy_[parts[i]] = (ahead[i] < 0 ? -1 : 1) * graph.input(input::copy, leader, lag, reads::late);
      }
    }
  }

  constexpr Id operator()(Id id) const { return copy_[id]; }

 private:
  static constexpr int most_copies = 2048;  // keeps the search within what a compiler will evaluate

  // What the caller adds to one site has no copy at another.
  static constexpr Ids movable_parts(const SiteGraph& site, const Dependencies& used) {
    bool pinned[Graph::capacity]{};
    Ids parts;
    for (const Id id : used) {
      const Vertex v = site.model.graph.vertex[id];
      pinned[id] = site.is_input(id, input::extra) || (v.op > Op::input && pinned[unsigned_id(v.a)]) ||
                   (v.op > Op::negate && pinned[unsigned_id(v.b)]) || (v.op == Op::select && pinned[unsigned_id(v.c)]);
      if (v.op > Op::input && !pinned[id] && parts.size < most_scalars) parts.push(id);
    }
    return parts;
  }

  Id copy_[Graph::capacity]{};
};

// As site_rates without the outer force, and with the leaders of the shifted copies as further outputs. The channel of
// a shifted copy's read is that output.
template <int MostLag>
constexpr SiteCode inner_rates(LatticeDerivation lattice) {
  Algebra& graph = lattice.model.graph;
  Ids outputs = site_rates_of(lattice.model, false);
  if (MostLag > 0) replace_parts(graph, outputs, ShiftedCopies(lattice, Dependencies(graph, outputs), MostLag));
  int place[Graph::capacity]{};
  for (const Id id : Dependencies(graph, outputs)) {
    if (!lattice.is_input(id, input::copy) || place[graph.vertex[id].b] != 0) continue;
    place[graph.vertex[id].b] = outputs.size;
    outputs.push(graph.vertex[id].b);
  }
  SiteCode code = site_code(lattice, outputs, lattice.model.structure.constants);
  for (int k = 0; k < code.reads.size; ++k) {
    if (code.reads[k].from == From::copy) code.reads[k].channel = place[code.reads[k].channel];
  }
  return code;
}

}  // namespace discretum::detail
