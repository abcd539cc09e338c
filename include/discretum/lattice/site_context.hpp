// What the operators mean on a lattice. The graph is that of one site. Reads at other sites, and sums, are its inputs.
#pragma once

#include <discretum/model/context.hpp>

namespace discretum::detail {

// How far a read reaches along the two axes, or that it is of the other particle of a pair.
struct Reach {
  int i = 0;
  int j = 0;
  bool partner = false;

  static constexpr Reach unpack(int code) {
    return code < 0 ? Reach{0, 0, true} : Reach{code / 4096 - 2048, code % 4096 - 2048};
  }
  [[nodiscard]] constexpr int packed() const { return partner ? -1 : (i + 2048) * 4096 + j + 2048; }
  [[nodiscard]] constexpr bool is_here() const { return i == 0 && j == 0 && !partner; }
};

struct Total {
  Id summand;
  bool of_pairs;
};

struct SiteGraph {
  Derivation model;
  List<Total, 256> totals;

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
    return model.is_unknown(base_of(id)) || is_input(base_of(id), input::field);
  }

  // Whether some input under the root passes the test.
  template <class Test>
  [[nodiscard]] constexpr bool any_input(Id root, Test test) const {
    Dependencies used(model.graph);
    for (const Id id : used.add(root)) {
      if (model.graph.vertex[id].op == Op::input && test(id)) return true;
    }
    return false;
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
      const Reach to{from.i + by.i, from.j + by.j, by.partner};
      return to.is_here() ? base_of(id)
                          : model.graph.input(input::elsewhere, base_of(id), to.packed(), model.graph.reads_of(id));
    });
  }

  constexpr Id total(Id summand, bool of_pairs) {
    if (any_input(summand, [&](Id id) { return is_input(id, input::total); })) model.report(Fault::misplaced_sum);
    if (any_input(summand, [&](Id id) {
          return of_pairs ? reach_of(id).i != 0 || reach_of(id).j != 0 : reach_of(id).partner;
        })) {
      model.report(Fault::misplaced_other);
    }
    totals.push({summand, of_pairs});
    return model.graph.input(input::total, totals.size - 1, 0, reads::position);
  }

  constexpr Id total_derivative(Id operand) {
    return directional_derivative(model.graph, operand, [this](Id id) {
      const Vertex v = model.graph.vertex[base_of(id)];
      if (v.a == input::total) return total(total_derivative(totals[v.b].summand), totals[v.b].of_pairs);
      return v.a == input::field ? zero : moved(model.total_derivative(base_of(id)), reach_of(id));
    });
  }
};

// The place of a field parameter's first element among those of all.
constexpr int first_field_channel(const SymbolTable& table, int end) {
  int channel = 0;
  for (int v = 0; v < end; ++v) channel += table[v].on_sites && !table[v].is_unknown() ? table[v].shape.size() : 0;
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
    return model.graph.input(input::field, first_field_channel(model.table(), index) + element, index, reads::position);
  }

  constexpr Id apply(const Token& token, Id operand) {
    switch (token.syntax) {
      case Syntax::shift: return site_.moved(operand, {token.a, token.b});
      case Syntax::other: return site_.moved(operand, {0, 0, true});
      case Syntax::site_sum:
      case Syntax::pair_sum: return site_.total(operand, token.syntax == Syntax::pair_sum);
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
