// A model on sites. For an action, differentiation turns the stencil of its term into that of the force.
#pragma once

#include <discretum/core/memory.hpp>
#include <discretum/core/sites.hpp>
#include <discretum/lattice/pair_list.hpp>
#include <discretum/lattice/site_context.hpp>
#include <discretum/lattice/wall_values.hpp>
#include <discretum/model/switched_model.hpp>
#include <discretum/scheme/embed.hpp>

namespace discretum::detail {

// The derivative of an action's term by an unknown that it reads. The `scalar` that follows the unknowns by t is sum t
// over neighbours, and its value is a term of that.
struct TermSlope {
  int scalar;
  Reach reach;
  Id value;
};

struct LatticeDerivation : SiteGraph {
  List<TermSlope, most_records> site_slopes;
  List<TermSlope, most_records> pair_slopes;
  Reach longest;  // of the model's own shifts, either way
  Reach ghosts;   // how far beyond a site its rates, or the terms that read it, read
  bool has_pairs = false;
  bool has_neighbour_sums = false;

  template <class F>
  constexpr void each_formula(F f) {
    model.each_formula(f);
    for (int k = 0; k < model.applied.size; ++k) f(model.applied[k]);
    for (int e = 0; e < site_slopes.size; ++e) f(site_slopes[e].value);
    for (int e = 0; e < pair_slopes.size; ++e) f(pair_slopes[e].value);
  }

  constexpr void measure(const Ids& roots) {
    Reach back;
    Reach ahead;
    for (const Id id : Dependencies(model.graph, roots)) {
      back = back.at_least(-reach_of(id));
      ahead = ahead.at_least(reach_of(id));
    }
    longest = ahead.at_least(back);
    ghosts = model.structure.has_energy ? ahead + back : longest;
  }

  constexpr void read_equations(const Ids& sides) {
    EquationReader(model, sides).read();
    if (!model.ok()) return;
    if (model.structure.form != Form::equations || model.structure.algebraic > 0)
      return model.report(Fault::unfit_lattice);
    if (std::ranges::count(totals, false, &Total::of_neighbours) > 0) return model.report(Fault::misplaced_sum);
    Ids roots = model.rate;
    for (const Id id : model.rate) require_one_site(id);
    take_neighbour_sums(roots);
    for (const Id id : Dependencies(model.graph, roots)) {
      const Vertex v = model.graph.vertex[base_of(id)];
      if (!model.is_unknown(base_of(id))) continue;
      if (v.c >= model.order[v.b]) model.report(Fault::unfit_lattice, model.name_of(v.b));
      if (v.c > 0) model.structure.separable = false, model.structure.reads_velocity = true;
    }
    measure(model.rate);
  }

  // The force has one more input, for what pairs and reflecting walls add.
  constexpr void read_action() {
    Algebra& graph = model.graph;
    Id terms[2] = {zero, zero};
    for (const Partial partial : gradient(graph, model.lagrangian, reads::position | reads::velocity)) {
      const bool is_linear = is_input(partial.input, input::total) &&
                             (graph.reads_of(partial.derivative) & (reads::position | reads::velocity)) == 0;
      if (!is_linear) return model.report(Fault::misplaced_sum);
      const Total& sum = totals[graph.vertex[partial.input].b];
      terms[sum.of_pairs ? 1 : 0] =
          graph.add(terms[sum.of_pairs ? 1 : 0], graph.multiply(partial.derivative, sum.summand));
    }
    terms[1] = graph.add(terms[1], spread_over_pairs(terms[0]));
    terms[0] = gauge::added_to(model, terms[0]);
    model.rate = model.applied;
    differentiate(terms[0], site_slopes);
    differentiate(terms[1], pair_slopes);
    has_pairs = terms[1] != zero;
    if ((graph.reads_of(terms[1]) & reads::velocity) != 0) model.report(Fault::unfit_lattice);
    for (const TermSlope& slope : site_slopes)
      model.rate[slope.scalar] = graph.add(model.rate[slope.scalar], moved(slope.value, -slope.reach));
    Ids roots = model.applied;
    take_neighbour_sums(roots);
    roots.push(terms[0]);
    measure(roots);
    classify_action();
  }

 private:
  // Gives the pass over the pairs the sums that the roots read, and adds their terms to the roots.
  constexpr void take_neighbour_sums(Ids& roots) {
    for (const Id id : Dependencies(model.graph, roots)) {
      if (!is_input(id, input::around)) continue;
      const int t = model.graph.vertex[id].b;
      pair_slopes.push({model.structure.unknowns + t, {}, totals[t].summand});
      pair_slopes.push({model.structure.unknowns + t, Reach::of_partner(), totals[t].swapped});
      roots.push(totals[t].summand);
      has_pairs = has_neighbour_sums = true;
    }
  }

  constexpr void differentiate(Id term, List<TermSlope, most_records>& slopes) {
    for (const Partial partial : gradient(model.graph, term, reads::position | reads::velocity)) {
      const Vertex v = model.graph.vertex[base_of(partial.input)];
      if (v.a != input::unknown) continue;
      if (v.c > 1) model.report(Fault::higher_derivative_in_action, model.name_of(v.b));
      if (v.c == 0) slopes.push({v.b, reach_of(partial.input), partial.derivative});
      if (v.c == 1 && !reach_of(partial.input).is_here()) model.report(Fault::unfit_lattice, model.name_of(v.b));
      if (v.c == 1) model.momentum[v.b] = partial.derivative;
    }
  }

  constexpr void classify_action() {
    Structure& structure = model.structure;
    const auto moves = [&](Id id) { return model.is_unknown(base_of(id)) || is_input(id, input::time); };
    structure.second_order = true;
    for (int k = 0; k < structure.unknowns; ++k) {
      if (any_input(model.momentum[k], [&](Id id) { return model.is_unknown(base_of(id)) && base_of(id) != id; }))
        model.report(Fault::unfit_lattice, model.name_of(k));
      if (any_input(model.applied[k], [&](Id id) { return is_input(id, input::total) || is_of_pair(id); }))
        model.report(Fault::misplaced_sum);
      if (any_input(model.momentum[k], [&](Id id) { return model.is_position(id) || is_input(id, input::time); }))
        structure.second_order = false;
      const Partials row = gradient(model.graph, model.momentum[k], reads::velocity);
      if (row.size == 0) model.report(Fault::irregular_action, model.name_of(k));
      for (const Partial partial : row) {
        model.mass.push({k, model.graph.vertex[partial.input].b, partial.derivative});
        if (any_input(partial.derivative, moves)) structure.second_order = false;
      }
      model.order[k] = 2;
    }
    structure.form = structure.second_order ? Form::constant_mass : Form::action;
    structure.reads_velocity = (model.graph.reads_of(model.rate) & reads::velocity) != 0;
    structure.separable = structure.second_order && !structure.reads_velocity;
    for (int k = 0; k < structure.unknowns; ++k) model.carried.push(model.unknown(k, 0));
    for (int k = 0; k < structure.unknowns; ++k)
      model.carried.push(structure.second_order ? model.unknown(k, 1) : model.given_momentum(k));
    model.declarations.has_momenta = true;
    model.lay_out();
  }
};

constexpr LatticeDerivation derive_lattice(Tape tape, std::span<const int> part_lengths, const int* external_slots) {
  LatticeDerivation lattice;
  Derivation& model = lattice.model;
  prepare_model(model, tape, part_lengths);
  model.structure.constants += SiteGraph::box_constants;
  SiteContext context(lattice, 0, external_slots, false);
  Ids sides;
  for (const int length : part_lengths) {
    const Tape part = tape.first(static_cast<std::size_t>(length));
    const Syntax root = part.back().syntax;
    tape = tape.subspan(part.size());
    if (root > Syntax::force) model.report(Fault::unfit_lattice);
    if (!model.ok()) return lattice;
    const Scalars scalars = lower(model.graph, context, part.first(part.size() - (root == Syntax::integral ? 1 : 0)));
    if (root == Syntax::integral) model.lagrangian = scalars[0];
    for (int i = 0; root == Syntax::equation && i < scalars.size; ++i) sides.push(scalars[i]);
    for (int i = 0; root == Syntax::force && i < scalars.size; i += 2) {
      if (!model.is_position(scalars[i])) model.report(Fault::force_on_other);
    }
    if (root == Syntax::force && model.ok()) add_forces(model, scalars);
  }
  if (model.ok() && model.structure.has_energy) lattice.read_action();
  if (model.ok() && !model.structure.has_energy) lattice.read_equations(sides);
  model.structure.linear = model.ok() && model.is_affine() && !lattice.has_pairs;
  model.find_switches(lattice, true);
  return lattice;
}

template <Expression... Parts>
struct LatticeModel {
  using Externals = ExternalsOf<Parts...>;
  static constexpr bool on_sites = true;
  static constexpr int specialisation_count = 0;

  static constexpr Tape tape = tokens_of<Parts...>;
  static constexpr int part_lengths[sizeof...(Parts)] = {Parts::Parts::tokens...};
  static constexpr LatticeDerivation lattice = derive_lattice(tape, part_lengths, external_slots<Externals>.item);
  static constexpr Derivation derivation = lattice.model;
  static constexpr Structure structure = derivation.structure;
  static constexpr Reach longest = lattice.longest;
  static constexpr Reach ghosts = lattice.ghosts;
  static constexpr bool has_pairs = lattice.has_pairs;

  static constexpr int variable_count = derivation.declarations.variables.size;
  static constexpr Row<Variable, variable_count> variables = exactly<variable_count>(derivation.declarations.variables);
  static constexpr SymbolTable table{variables.item, variable_count, structure.is_action()};

  // The values of a site, in the order of a point's slots. An action keeps no momenta.
  static constexpr int channels = structure.is_action() ? 2 * structure.unknowns : structure.state_size;
  static constexpr int field_channels = first_field_channel(table, variable_count);
  static constexpr int edge_channels = first_field_channel(table, variable_count, true);
  // What pairs and reflecting walls add up for a site: the force on each unknown, and the sums over neighbours.
  static constexpr int outer_channels = structure.unknowns + (lattice.has_neighbour_sums ? lattice.totals.size : 0);
};

template <class... Parts>
concept HasFields = total_of_counts<Parts::Parts::on_sites...> > 0;

template <class... Parts>
  requires HasFields<Parts...>
struct ModelChoice<Parts...> : std::type_identity<LatticeModel<Parts...>> {};

template <class M>
concept OnSites = M::on_sites;

// One array for each channel, one after another. It never changes once it is shared.
template <Real T>
using SiteValues = std::shared_ptr<const Buffer<T>>;

template <Real T>
std::shared_ptr<Buffer<T>> allocate_sites(std::size_t sites, int channels) {
  auto values = std::make_shared<Buffer<T>>();
  const auto per_site = static_cast<std::size_t>(channels);
  if (!fits_in_memory(sites, 2 * per_site * sizeof(T)) || !try_reserve(*values, sites * per_site)) {
    throw OutOfMemory({"a lattice of ", sites, " sites"}, "give fewer");
  }
  values->resize(sites * per_site);
  return values;
}

template <OnSites M>
struct SwitchedModel<M> : M {
  using Natural = M;
  static constexpr LatticeDerivation lattice = [] {
    LatticeDerivation locked = M::lattice;
    switching::lock(locked, locked.model, RegimeSlots(M::structure).side(0));
    return locked;
  }();
  static constexpr Derivation derivation = lattice.model;
  static constexpr SwitchPlan plan{};
};

template <OnSites M, Real T>
struct Holdings<M, T> {
  struct Point : Instant<T> {
    static constexpr int slots = M::channels;
    SiteValues<T> values;

    [[nodiscard]] std::span<const T> all() const { return *values; }

    std::span<T> writable() {
      const auto own = std::make_shared<Buffer<T>>(*values);
      values = own;
      return *own;
    }

    [[nodiscard]] std::vector<BaseOf<T>> zero_rates() const { return std::vector<BaseOf<T>>(values->size()); }

    [[nodiscard]] std::size_t bytes() const { return values->size() * sizeof(T); }
  };

  struct Constants : detail::Constants<T, M::structure.constants, typename M::Externals> {
    Sites sites;
    SiteValues<T> fields;
    SiteValues<T> edge_values;
    WallValues<T, M::channels, M::structure.constants> walls{};

    [[nodiscard]] const T* edge_channel(int channel) const {
      return edge_values ? edge_values->data() + static_cast<std::size_t>(channel) * Edges::count_in(sites) : nullptr;
    }
  };

  template <class From, class To>
  static void convert(const From& from, To& to) {
    const auto converted = [](const auto& values) -> SiteValues<T> {
      const auto copy = allocate_sites<T>(values ? values->size() : 0, 1);
      for (std::size_t i = 0; i < copy->size(); ++i) (*copy)[i] = T(plain((*values)[i]));
      return copy;
    };
    to.constants.sites = from.constants.sites;
    to.constants.fields = converted(from.constants.fields);
    if (from.constants.edge_values) to.constants.edge_values = converted(from.constants.edge_values);
    to.point.values = converted(from.point.values);
    for (int i = 0; i < 2 * M::channels; ++i)
      to.constants.walls[i / 2][i % 2] = T(plain(from.constants.walls[i / 2][i % 2]));
    if constexpr (std::same_as<decltype(to.constants.walls.formulas), decltype(from.constants.walls.formulas)>)
      to.constants.walls.formulas = from.constants.walls.formulas;
  }
};

}  // namespace discretum::detail
