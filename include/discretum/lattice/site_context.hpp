// What the operators mean on a lattice. The graph is that of one site. Reads at other sites, and sums, are its inputs.
#pragma once

#include <algorithm>
#include <discretum/model/context.hpp>

namespace discretum::detail {

// How far a read reaches along the axes, or that it is of the other particle of a pair.
struct Reach {
  int i = 0;
  int j = 0;
  int k = 0;
  bool partner = false;

  static constexpr Reach of_partner() { return {0, 0, 0, true}; }
  static constexpr Reach unpack(int code) {
    return code < 0 ? of_partner() : Reach{code / 512 / 1024 - 2048, code / 512 % 1024 - 512, code % 512 - 256};
  }
  [[nodiscard]] constexpr int packed() const { return partner ? -1 : ((i + 2048) * 1024 + j + 512) * 512 + k + 256; }
  [[nodiscard]] constexpr bool is_shift() const { return i != 0 || j != 0 || k != 0; }
  [[nodiscard]] constexpr bool is_here() const { return !is_shift() && !partner; }
  constexpr Reach operator-() const { return {-i, -j, -k}; }
  constexpr Reach operator+(const Reach& by) const { return {i + by.i, j + by.j, k + by.k, by.partner}; }
  [[nodiscard]] constexpr Reach at_least(const Reach& least) const {
    return {larger(i, least.i), larger(j, least.j), larger(k, least.k)};
  }
};

struct Total {
  Id summand;
  bool of_pairs;
  Id swapped = zero;  // for a sum over neighbours: what the pair adds to the sum of its partner
  bool of_neighbours = false;
};

// A use of `within`.
struct Cutoff {
  Id condition;
  Id radius;
  List<Id, 3> place;
};

struct SiteGraph {
  Derivation model;
  List<Total, 256> totals;
  List<Cutoff, 64> cutoffs;
  unsigned separated = 0;  // a bit for each number of axes that a separation has

  // After the parameters come the lengths of a Box, and then their inverses. In open space all are zero.
  static constexpr int box_constants = 6;

  [[nodiscard]] constexpr bool is_input(Id id, int kind) const {
    return model.graph.vertex[id].op == Op::input && model.graph.vertex[id].a == kind;
  }
  [[nodiscard]] constexpr Id base_of(Id id) const {
    return is_input(id, input::elsewhere) ? model.graph.vertex[id].b : id;
  }
  [[nodiscard]] constexpr Reach reach_of(Id id) const {
    return is_input(id, input::elsewhere) ? Reach::unpack(model.graph.vertex[id].c) : Reach{};
  }
  [[nodiscard]] constexpr bool is_per_site(Id id) const {
    return model.is_unknown(base_of(id)) || is_input(base_of(id), input::field) || is_input(base_of(id), input::around);
  }
  [[nodiscard]] constexpr bool is_of_pair(Id id) const { return reach_of(id).partner || is_input(id, input::edge); }

  // Whether some input under the root passes the test.
  template <class Test>
  [[nodiscard]] constexpr bool any_input(Id root, Test test) const {
    Dependencies used(model.graph);
    for (const Id id : used.add(root)) {
      if (model.graph.vertex[id].op == Op::input && test(id)) return true;
    }
    return false;
  }

  // Reports what only a term over pairs may read.
  constexpr void require_one_site(Id root) {
    static_cast<void>(any_input(root, [&](Id id) {
      if (reach_of(id).partner) model.report(Fault::misplaced_other);
      if (is_input(id, input::edge)) model.report(Fault::misplaced_edge, model.table()[model.graph.vertex[id].c].name);
      return false;
    }));
  }

  constexpr Id moved(Id root, Reach by) {
    Ids roots{{root}, 1};
    if (!by.is_here()) move(roots, by);
    return roots[0];
  }

  constexpr void move(Ids& roots, Reach by) {
    substitute(model.graph, roots, [&](Id id) {
      if (!is_per_site(id)) return id;
      const Reach from = reach_of(id);
      if (from.partner || (by.partner && !from.is_here())) model.report(Fault::misplaced_other);
      const Reach to = from + by;
      return to.is_here() ? base_of(id)
                          : model.graph.input(input::elsewhere, base_of(id), to.packed(), model.graph.reads_of(id));
    });
  }

  constexpr Id total(Id summand, bool of_pairs) {
    if (any_input(summand, [&](Id id) { return is_input(id, input::total); })) model.report(Fault::misplaced_sum);
    if (!of_pairs) require_one_site(summand);
    if (of_pairs && any_input(summand, [&](Id id) { return reach_of(id).is_shift(); }))
      model.report(Fault::misplaced_other);
    if (of_pairs && reads_around(summand)) model.report(Fault::nested_neighbours);
    totals.push({summand, of_pairs});
    return model.graph.input(input::total, totals.size - 1, 0, reads::position);
  }

  [[nodiscard]] constexpr bool reads_around(Id root) const {
    return any_input(root, [&](Id id) { return is_input(base_of(id), input::around); });
  }

  constexpr Id around(Id summand) {
    total(summand, true);
    const Id back = swapped(summand);
    totals[totals.size - 1] = {summand, true, back, true};
    return model.graph.input(input::around, totals.size - 1, 0, model.graph.reads_of(summand) | reads::position);
  }

  // The term of a pair, as its partner sees it.
  constexpr Id swapped(Id root) {
    const auto swap = [&](Id id) {
      return reach_of(id).partner ? base_of(id) : is_per_site(id) ? moved(id, Reach::of_partner()) : id;
    };
    for (int i = 0, known = cutoffs.size; i < known; ++i)
      note({substituted(model.graph, cutoffs[i].condition, swap), cutoffs[i].radius, cutoffs[i].place});
    return substituted(model.graph, root, swap);
  }

  // A term that is linear in its sums over neighbours is one without them, and one for each pair, which this returns.
  constexpr Id spread_over_pairs(Id& term) {
    Id of_pair = zero;
    for (const Partial partial : reads_around(term) ? gradient(model.graph, term, reads::position) : Partials{}) {
      if (!is_input(base_of(partial.input), input::around)) continue;
      if (reads_around(partial.derivative)) model.report(Fault::nested_neighbours);
      const Id own =
          model.graph.multiply(partial.derivative, totals[model.graph.vertex[base_of(partial.input)].b].summand);
      of_pair = model.graph.add(of_pair, model.graph.add(own, swapped(own)));
    }
    if (reads_around(term))
      term = substituted(model.graph, term, [&](Id id) { return is_input(base_of(id), input::around) ? zero : id; });
    return of_pair;
  }

  constexpr Id separation(std::span<const Id> place, int axis) {
    Algebra& graph = model.graph;
    separated |= 1U << place.size();
    const Id own = place[static_cast<std::size_t>(axis)];
    const Id gap = graph.add(moved(own, Reach::of_partner()), -own);
    const int slot = model.declarations.constants + axis;
    const Id turns =
        graph.call(function_index<fn::Nearest>, graph.multiply(gap, model.constant(slot + box_constants / 2)));
    return graph.add(gap, -graph.multiply(model.constant(slot), turns));
  }

  constexpr Id within(Id radius, std::span<const Id> place) {
    Cutoff cutoff{zero, radius, {}};
    Id square = zero;
    for (const Id id : place) {
      const Id gap = separation(place, cutoff.place.size);
      square = model.graph.add(square, model.graph.multiply(gap, gap));
      cutoff.place.push(id);
    }
    const auto is_unfit = [&](Id id) {
      const Vertex v = model.graph.vertex[id];
      return is_of_pair(id) || is_input(id, input::total) || is_input(id, input::around) ||
             (model.is_unknown(id) && v.c > 0);
    };
    if (any_input(radius, is_unfit) || std::ranges::any_of(place, [&](Id id) { return any_input(id, is_unfit); }))
      model.report(Fault::unfit_cutoff);
    cutoff.condition = model.graph.less(square, model.graph.multiply(radius, radius));
    note(cutoff);
    return cutoff.condition;
  }

  constexpr void note(const Cutoff& cutoff) {
    if (std::ranges::find(cutoffs, cutoff.condition, &Cutoff::condition) == cutoffs.end()) cutoffs.push(cutoff);
  }

  constexpr Id total_derivative(Id operand) {
    return directional_derivative(model.graph, operand, [this](Id id) {
      const Vertex v = model.graph.vertex[base_of(id)];
      if (v.a == input::total) return total(total_derivative(totals[v.b].summand), totals[v.b].of_pairs);
      if (v.a == input::around) return moved(around(total_derivative(totals[v.b].summand)), reach_of(id));
      return v.a == input::field || v.a == input::edge ? zero
                                                       : moved(model.total_derivative(base_of(id)), reach_of(id));
    });
  }
};

// The place of a field parameter's first element among those of all. Those on edges are counted apart.
constexpr int first_field_channel(const SymbolTable& table, int end, bool on_edges = false) {
  int channel = 0;
  for (int v = 0; v < end; ++v)
    channel += table[v].on_sites && !table[v].is_unknown() && table[v].on_edges == on_edges ? table[v].shape.size() : 0;
  return channel;
}

class SiteContext : public SymbolContext {
 public:
  constexpr SiteContext(SiteGraph& of, int first_number, const int* external_slots, bool reads_result)
      : SymbolContext(of.model, first_number, external_slots), site_(of), reads_result_(reads_result) {}

  constexpr Id leaf(const Token& token, int element) {
    if (token.syntax == Syntax::energy && reads_result_) return energy();
    if (token.syntax == Syntax::unknown && !token.is_field()) model.report(Fault::var_on_sites, token.name);
    const int index = model.table().find(token.name, token.syntax, token.shape);
    if (index < 0 || token.syntax != Syntax::parameter || !model.table()[index].on_sites)
      return SymbolContext::leaf(token, element);
    const bool on_edges = model.table()[index].on_edges;
    return model.graph.input(on_edges ? input::edge : input::field,
                             first_field_channel(model.table(), index, on_edges) + element, index, reads::position);
  }

  constexpr Id coupled(const Token& token, std::span<const Id> operands, int i) {
    if (token.syntax == Syntax::separation) return site_.separation(operands, i);
    return token.syntax == Syntax::within ? site_.within(operands[0], operands.subspan(1)) : refuse(token);
  }

  constexpr Id apply(const Token& token, Id operand) {
    switch (token.syntax) {
      case Syntax::shift: return site_.moved(operand, {token.a, token.second_step(), token.third_step()});
      case Syntax::other: return site_.moved(operand, Reach::of_partner());
      case Syntax::site_sum:
      case Syntax::pair_sum: return site_.total(operand, token.syntax == Syntax::pair_sum);
      case Syntax::neighbour_sum: return site_.around(operand);
      case Syntax::derivative: return token.a == 0 ? site_.total_derivative(operand) : refuse(token);
      case Syntax::momentum: return reads_result_ ? momentum(operand) : refuse(token);
      case Syntax::integral: model.report(Fault::unfit_lattice); return zero;
      default: return refuse(token);
    }
  }

 private:
  constexpr Id momentum(Id operand) {
    if (!model.structure.has_energy) model.report(Fault::not_an_action);
    if (!model.is_position(operand)) model.report(Fault::momentum_of_compound);
    return model.ok() ? model.momentum[model.graph.vertex[operand].b] : zero;
  }

  constexpr Id energy() {
    Id sum = zero;
    for (int k = 0; k < model.structure.unknowns; ++k)
      sum = model.graph.add(sum, model.graph.multiply(momentum(model.unknown(k, 0)), model.unknown(k, 1)));
    return model.graph.add(site_.total(sum, false), -model.lagrangian);
  }

  SiteGraph& site_;
  bool reads_result_;
};

}  // namespace discretum::detail
