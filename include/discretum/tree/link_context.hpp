// What the operators mean on a tree.
#pragma once

#include <discretum/model/context.hpp>
#include <discretum/tree/link_graph.hpp>

namespace discretum::detail {

class LinkContext : public SymbolContext {
 public:
  constexpr LinkContext(LinkGraph& of, const int* external_slots, const Specialisations& specialisations,
                        bool reads_result)
      : SymbolContext(of.model, reads_result ? of.model.structure.constants : 0, external_slots),
        tree_(of),
        specialisations_(specialisations),
        reads_result_(reads_result) {}

  // Each link has its own copy of the constants, so a field parameter is one of them.
  constexpr Id leaf(const Token& token, int element) {
    if (token.syntax == Syntax::energy && reads_result_) return energy();
    if (token.is_on_edges()) model.report(Fault::misplaced_edge, token.name);
    const Id id = SymbolContext::leaf(token, element);
    if (token.syntax == Syntax::unknown && !token.is_field() && id != zero) return tree_.shared(id);
    const int slot = model.graph.vertex[id].b;
    if (token.syntax == Syntax::number) return number(slot, specialisations_);
    const bool is_own =
        token.syntax == Syntax::parameter && id != zero && model.table()[model.table().find(token.name)].on_sites;
    return is_own ? model.graph.input(input::constant, slot, 1, reads::constants | reads::link) : id;
  }

  constexpr Id apply(const Token& token, Id operand) {
    switch (token.syntax) {
      case Syntax::parent:
        return token.a == 0   ? tree_.at_parent(operand)
               : token.a == 1 ? tree_.at_first(operand)
                              : tree_.from_parent(operand);
      case Syntax::running_sum: return tree_.running_sum(operand);
      case Syntax::site_sum: return tree_.total(operand);
      case Syntax::derivative: return token.a == 0 ? tree_.total_derivative(operand) : refuse(token);
      case Syntax::momentum: return reads_result_ ? momentum(operand) : refuse(token);
      default: model.report(Fault::unfit_tree); return zero;
    }
  }

  constexpr Id coupled(const Token& token, std::span<const Id> operands, int i) {
    if (!token.reads_links()) return apply(token, zero);
    List<Id, most_carries> local;
    for (const Id id : operands) local.push(tree_.handed_down(id));
    const std::span<const Id> all(local.item, operands.size());
    return token.syntax == Syntax::running_spin ? tree_.running_spin(all, i)
                                                : tree_.running_product(all, larger(token.shape.rows, 1), i);
  }

  // It cannot see into what other links bring.
  constexpr Id partial(Id operand, Id symbol) {
    Dependencies used(model.graph);
    for (const Id id : used.add(operand)) {
      if (model.graph.vertex[id].op == Op::input && model.graph.vertex[id].a > input::unknown)
        model.report(Fault::partial_across_links);
    }
    return SymbolContext::partial(operand, symbol);
  }

 private:
  constexpr Id momentum(Id operand) {
    const Id unknown = tree_.unshared(operand);
    if (!model.is_position(unknown)) model.report(Fault::momentum_of_compound);
    const Id own = model.ok() ? tree_.momentum(model.graph.vertex[unknown].b, 0) : zero;
    return unknown == operand ? own : tree_.total(own);
  }

  constexpr Id energy() {
    Id sum = zero;
    for (int k = 0; k < model.structure.unknowns; ++k)
      sum = model.graph.add(sum, model.graph.multiply(tree_.momentum(k, 0), model.unknown(k, 1)));
    return model.graph.add(tree_.total(sum), -model.lagrangian);
  }

  LinkGraph& tree_;
  const Specialisations& specialisations_;
  bool reads_result_;
};

}  // namespace discretum::detail
