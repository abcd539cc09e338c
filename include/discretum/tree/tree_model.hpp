// An action on the links of a tree. Its states are those of a lattice of particles.
#pragma once

#include <discretum/lattice/lattice_model.hpp>
#include <discretum/tree/link_context.hpp>
#include <discretum/tree/mass_code.hpp>
#include <discretum/tree/sweep_code.hpp>

namespace discretum::detail {

namespace trees {

constexpr void declare_links(Derivation& model) {
  Declarations& declarations = model.declarations;
  for (const char* name : {"tree.parent", "tree.index"})
    declarations.declare({Syntax::parameter, 1, 0, 0, {}, name}, model.structure.diagnosis);
  for (int v = 0; v < declarations.variables.size; ++v) {
    Variable& variable = declarations.variables[v];
    const std::string_view name = variable.name;
    variable.supplied =
        variable.on_sites && !variable.is_unknown() && (name.starts_with("tree.") || name.starts_with("robot."));
  }
  Structure& structure = model.structure;
  structure.constants = declarations.constants;
  structure.form = Form::action;
  structure.on_tree = structure.reads_velocity = declarations.has_momenta = true;
  // The first to ask for an input says what it reads.
  for (int i = 0; i < 4 * structure.unknowns; ++i)
    model.graph.input(input::unknown, i / 4, i % 4, reads::link | (i % 4 == 0 ? reads::position : reads::velocity));
  for (int k = 0; k < structure.unknowns; ++k) {
    model.order[k] = 2;
    model.carried.push(model.unknown(k, 0));
  }
  for (int k = 0; k < structure.unknowns; ++k) model.carried.push(model.given_momentum(k));
  model.lay_out();
}

// A force acts on a position of each link, or is one force on one position that is made of totals.
constexpr void add_forces(LinkGraph& tree, const Scalars& pairs) {
  Derivation& model = tree.model;
  for (int i = 0; i < pairs.size; i += 2) {
    unsigned reads = model.graph.reads_of(pairs[i]);
    if ((reads & reads::velocity) != 0 || (reads & reads::position) == 0) model.report(Fault::force_on_other);
    const Id position = (reads & reads::link) != 0 ? tree.handed_down(pairs[i]) : pairs[i];
    reads = model.graph.reads_of(position);
    if ((reads & reads::late) != 0 && ((reads | model.graph.reads_of(pairs[i + 1])) & reads::link) != 0)
      model.report(Fault::sum_within_link);
    tree.forces.push(position);
    tree.forces.push(pairs[i + 1]);
  }
}

// The inertia for the gauge of an orientation is that of its own link, with all joints at zero.
constexpr void add_gauge(LinkGraph& tree) {
  Derivation& model = tree.model;
  if (!model.table().has_orientation()) return;
  const auto by_formulas = [&](Id root) {
    for (Id before = zero; root != before && !model.graph.is_full();) {
      root = substituted(model.graph, before = root, [&](Id id) {
        const Vertex v = model.graph.vertex[id];
        if (v.a == input::total) return tree.summands[v.b];
        return v.a == input::own ? tree.carries[v.b].formula : v.a == input::handed ? tree.carries[v.b].start : id;
      });
    }
    return root;
  };
  const Id terms = gauge::terms_for(model, by_formulas(model.lagrangian), [&](Id inertia) {
    return substituted(model.graph, inertia, [&](Id id) {
      const Vertex v = model.graph.vertex[id];
      if (v.a != input::unknown) return id;
      const Variable& owner = model.table().owner(v.b);
      return v.c == 0 && owner.is_orientation && v.b == owner.first ? one : zero;
    });
  });
  model.lagrangian = model.graph.add(model.lagrangian, tree.total(terms));
}

// The other links have their own copies of a `var`, which a mass keeps at rest.
constexpr void add_idle_copies(LinkGraph& tree) {
  Derivation& model = tree.model;
  Id sum = zero;
  for (int k = 0; k < model.structure.unknowns; ++k) {
    if (!model.table().owner(k).on_sites) sum = model.graph.add(sum, model.graph.power(model.unknown(k, 1), {2, 1}));
  }
  if (sum != zero)
    model.lagrangian = model.graph.add(model.lagrangian, tree.total(model.graph.select(tree.index(), sum, zero)));
}

constexpr LinkGraph derive(Tape tape, std::span<const int> part_lengths, const int* external_slots,
                           const Specialisations& specialisations) {
  LinkGraph tree;
  Derivation& model = tree.model;
  prepare_model(model, tape, part_lengths);
  declare_links(model);
  LinkContext context(tree, external_slots, specialisations, false);
  for (const int length : part_lengths) {
    const Tape part = tape.first(static_cast<std::size_t>(length));
    const bool is_action = part.back().syntax == Syntax::integral;
    tape = tape.subspan(part.size());
    if (!is_action && part.back().syntax != Syntax::force) model.report(Fault::unfit_tree);
    if (!model.ok()) return tree;
    const Scalars scalars = lower(model.graph, context, part.first(part.size() - (is_action ? 1 : 0)));
    if (is_action) model.lagrangian = scalars[0];
    if (!is_action && model.ok()) trees::add_forces(tree, scalars);
  }
  if ((model.graph.reads_of(model.lagrangian) & reads::link) != 0) model.report(Fault::unfit_tree);
  if (model.ok()) trees::add_gauge(tree);
  if (model.ok()) trees::add_idle_copies(tree);
  Dependencies used(model.graph);
  tree.each_formula([&](Id root) { used.add(root); });
  for (const Id id : used) {
    if (model.is_unknown(id) && model.graph.vertex[id].c > 1)
      model.report(Fault::higher_derivative_in_action, model.name_of(model.graph.vertex[id].b));
  }
  model.find_switches(tree, true);
  return tree;
}

constexpr LinkGraph flat(LinkGraph tree) {
  Ids none;
  if (tree.model.ok()) tree.flatten(none);
  return tree;
}

}  // namespace trees

template <bool IsSpecialised, Expression... Parts>
struct TreeModel {
  using Externals = ExternalsOf<Parts...>;
  using Natural = TreeModel<false, Parts...>;
  using Specialised = TreeModel<true, Parts...>;
  static constexpr bool on_sites = true;
  static constexpr Tape tape = tokens_of<Parts...>;
  static constexpr Specialisations specialisations = specialising::find(tape);
  static constexpr int specialisation_count = specialisations.size;
  static constexpr int part_lengths[sizeof...(Parts)] = {Parts::Parts::tokens...};
  static constexpr LinkGraph tree = trees::derive(tape, part_lengths, external_slots<Externals>.item,
                                                  IsSpecialised ? specialisations : Specialisations{});
  static constexpr LinkGraph flat = trees::flat(tree);
  static constexpr Derivation derivation = tree.model;
  static constexpr Structure structure = [] {
    Structure found = derivation.structure;
    if (found.diagnosis.ok()) found.diagnosis = MassElimination(flat).diagnosis();
    return found;
  }();
  static constexpr int variable_count = derivation.declarations.variables.size;
  static constexpr Row<Variable, variable_count> variables = exactly<variable_count>(derivation.declarations.variables);
  static constexpr SymbolTable table{variables.item, variable_count, true};

  static constexpr Reach longest{};
  static constexpr bool has_pairs = false;
  static constexpr int edge_channels = 0;
  static constexpr int channels = 2 * structure.unknowns;
  static constexpr int field_channels = first_field_channel(table, variable_count);
};

template <class... Parts>
concept HasLinks = HasFields<Parts...> && total_of_counts<Parts::Parts::on_links...> > 0;

template <class... Parts>
  requires HasLinks<Parts...>
struct ModelChoice<Parts...> : std::type_identity<TreeModel<false, Parts...>> {};

template <class M>
concept OnTree = OnSites<M> && M::structure.on_tree;

template <OnTree M>
struct SwitchedModel<M> : M {
  using Natural = M;
  static constexpr int specialisation_count = 0;
  static constexpr LinkGraph tree = [] {
    LinkGraph locked = M::tree;
    switching::lock(locked, locked.model, RegimeSlots(M::structure).side(0));
    return locked;
  }();
  static constexpr LinkGraph flat = trees::flat(tree);
  static constexpr Derivation derivation = tree.model;
  static constexpr SwitchPlan plan{};
};

}  // namespace discretum::detail
