// An aim on a lattice, as programs for one site, for one pair, or for the whole.
//
// Values that are given for each site are read like further fields. After those comes a field that is 1 at a site and 0
// beyond a fixed wall. All that is one number for the lattice, such as a sum, is read like a further constant.
#pragma once

#include <discretum/adjoint/aim.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// Where a program adds an output: to the state or a field at some site, or with From::total to one number.
using Sink = SiteRead;

struct StencilCode {
  SiteGraph site;
  Ids outputs;
  List<Sink, most_records> sinks;
  int constants;
  int mask;  // the field that tells sites from walls
};

class SiteAim {
 public:
  SiteGraph site;
  Aim aim;
  int first_given;
  int first_total = 0;
  int constants = 0;  // the time and the value are the two numbers after these

  constexpr SiteAim(const LatticeDerivation& lattice, const Aim& of)
      : site(lattice),
        aim(of),
        first_given(lattice.model.structure.constants + of.numbers),
        first_field_(first_field_channel(lattice.model.table(), lattice.model.table().size())) {
    if (aim.reads_expression()) {
      SiteContext context(site, lattice.model.structure.constants, aim.external_slots, true);
      const int part = aim.per_site ? 0 : 1;
      term_[part] = value_[part] = lower_reading(graph(), context, aim, [this](int k) { return given(k); });
    } else if (lattice.model.structure.is_action()) {
      take_action(lattice);
    } else {
      take_equations();
    }
    spread_neighbour_sums();
    first_total = first_given + (aim.per_site ? 0 : aim.givens);
    constants = first_total + site.totals.size;
    Ids roots{{term_[0], term_[1], value_[0], value_[1]}, 4};
    for (const Id id : Dependencies(graph(), roots)) {
      if (site.is_input(id, input::total)) reads_total_[graph().vertex[id].b] = true;
    }
    substitute(graph(), roots, [this](Id id) {
      return site.is_input(id, input::total) ? site.model.constant(first_total + graph().vertex[id].b) : id;
    });
    for (int i = 0; i < 4; ++i) (i < 2 ? term_ : value_)[i % 2] = roots[i];
  }

  [[nodiscard]] constexpr bool reads_total(int t) const { return reads_total_[t]; }

  // Part 0 is the term of each site, and part 1 that of the whole.
  template <class Externals>
  constexpr StencilCode gradient_of_part(int part) {
    if (aim.use == Use::inverse_mass) return part == 0 ? inverse_mass() : code();
    StencilCode found = gradient_of<Externals>(term_[part]);
    if (aim.yields_value() && value_[part] != zero) add(found, value_[part], {From::total, constants + 1, {}});
    return found;
  }

  template <class Externals>
  constexpr StencilCode gradient_of_total(int t) {
    return gradient_of<Externals>(summand(t));
  }

  constexpr StencilCode value_of_total(int t) {
    const Id term = summand(t);
    StencilCode found = code();
    add(found, term, {From::total, first_total + t, {}});
    return found;
  }

 private:
  constexpr Algebra& graph() { return site.model.graph; }
  [[nodiscard]] constexpr int n() const { return site.model.structure.unknowns; }
  [[nodiscard]] constexpr int mask() const { return first_field_ + aim.givens; }
  constexpr Id field(int channel) { return graph().input(input::field, channel, -1, reads::position); }
  constexpr Id given(int k) { return aim.per_site ? field(first_field_ + k) : site.model.constant(first_given + k); }
  constexpr Id inside(Reach reach) { return site.moved(field(mask()), reach); }
  constexpr StencilCode code() { return {site, {}, {}, constants, mask()}; }

  static constexpr void add(StencilCode& to, Id output, Sink sink) {
    to.outputs.push(output);
    to.sinks.push(sink);
  }

  constexpr void add(Id& sum, int k, Reach reach, Id formula) {
    const Id term = graph().multiply(site.moved(given(k), reach), formula);
    sum = graph().add(sum, reach.partner ? term : graph().select(inside(reach), term, zero));
  }

  // The work of the forces is taken term by term, so that each edge has its rule once.
  constexpr void take_action(const LatticeDerivation& lattice) {
    for (int k = 0; aim.use != Use::forces && k < n(); ++k) add(term_[0], n() + k, {}, lattice.model.momentum[k]);
    if (aim.use > Use::forces) return;
    for (int k = 0; k < n(); ++k) add(value_[0], k, {}, lattice.model.applied[k]);
    for (const TermSlope& slope : lattice.site_slopes) add(value_[0], slope.scalar, slope.reach, slope.value);
    term_[0] = graph().add(term_[0], value_[0]);
    Id of_pair = zero;
    for (const TermSlope& slope : lattice.pair_slopes)
      of_pair = graph().add(of_pair, graph().multiply(site.moved(given(slope.scalar), slope.reach), slope.value));
    if (of_pair != zero) term_[1] = value_[1] = site.total(of_pair, true);
  }

  // Sums over neighbours become sums over pairs, whose gradient is known. Particles have no walls.
  constexpr void spread_neighbour_sums() {
    const auto spread = [this](Id& term) {
      if (site.reads_around(term))
        term = substituted(graph(), term, [&](Id id) { return id == inside({}) ? one : id; });
      const Id of_pair = site.spread_over_pairs(term);
      return of_pair == zero ? zero : site.total(of_pair, true);
    };
    const bool is_same = term_[0] == value_[0];
    const Id of_term = spread(term_[0]);
    term_[1] = graph().add(term_[1], of_term);
    value_[1] = graph().add(value_[1], is_same ? of_term : spread(value_[0]));
    if (is_same) value_[0] = term_[0];
    Ids whole{{term_[1], value_[1]}, 2};
    substitute(graph(), whole, [&](Id id) {
      Id summand = site.is_input(id, input::total) ? site.totals[graph().vertex[id].b].summand : zero;
      if (summand == zero || !site.reads_around(summand)) return id;
      const Id of_pairs = spread(summand);
      return graph().add(site.total(summand, false), of_pairs);
    });
    term_[1] = whole[0];
    value_[1] = whole[1];
  }

  constexpr void take_equations() {
    Derivation& model = site.model;
    for (int j = aim.use == Use::forces ? model.carried.size / 2 : 0; j < model.carried.size; ++j) {
      const Id term = graph().multiply(given(model.slot_of(model.carried[j])), model.slope(model.carried[j]));
      term_[0] = value_[0] = graph().add(term_[0], term);
    }
  }

  constexpr StencilCode inverse_mass() {
    Ids x;
    for (int k = 0; k < n(); ++k) x.push(given(k));
    solve_linear(graph(), site.model.mass, x);
    StencilCode found = code();
    for (int k = 0; k < n(); ++k) add(found, x[k], {From::state, k, {}});
    return found;
  }

  // Between fixed walls, a sum has its term wherever that reads the unknown of a site.
  constexpr Id summand(int t) {
    const Total total = site.totals[t];
    Id exists = zero;
    for (const Id id : Dependencies(graph(), Ids{{total.summand}, 1})) {
      if (!total.of_pairs && site.model.is_unknown(site.base_of(id)))
        exists = graph().either(inside(site.reach_of(id)), exists);
    }
    return exists == zero ? total.summand : graph().select(exists, total.summand, zero);
  }

  template <class Externals>
  constexpr StencilCode gradient_of(Id root) {
    Derivation& model = site.model;
    const auto wanted = wanted_elements(model.table(), aim.wanted);
    const auto is_wanted = [&](int Element::* member, int value) {
      return std::ranges::any_of(wanted, [&](const Element& each) { return each.*member == value; });
    };
    StencilCode found = code();
    for (const Partial partial : gradient(graph(), root, aim.by() | reads::constants)) {
      const Vertex v = graph().vertex[site.base_of(partial.input)];
      const Reach reach = site.reach_of(partial.input);
      if (v.a == input::unknown && v.c >= model.order[v.b]) {
        model.report(Fault::derivative_on_sites, model.name_of(v.b));
      } else if (v.a == input::unknown) {
        add(found, partial.derivative, {From::state, model.slot_of(site.base_of(partial.input)), reach});
      } else if (v.a == input::field && is_wanted(&Element::field, v.b)) {
        add(found, partial.derivative, {From::field, v.b, reach});
      } else if (v.a == input::time) {
        add(found, without_missing_derivatives<Externals>(graph(), partial.derivative), {From::total, constants, {}});
      } else if (v.a == input::constant &&
                 (v.b >= first_total || (v.b >= first_given && aim.slopes() > 0) || is_wanted(&Element::slot, v.b))) {
        add(found, partial.derivative, {From::total, v.b, {}});
      }
    }
    found.site = site;
    return found;
  }

  int first_field_;
  Id term_[2]{};
  Id value_[2]{};
  bool reads_total_[256]{};
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
