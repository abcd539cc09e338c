// A model whose switches are held on the sides that its constants name. It is smooth, so a step may pass a switch, and
// the run can then find the place and go on from there on the other side.
//
// Where both sides push towards a switch g = 0, the run slides along it. With f+ and f- the rates on its two sides, it
// follows Filippov's f = f- + a (f+ - f-), where the share a makes D(g) vanish. It leaves when a passes 0 or 1.
//
// Implicit equations R = 0 blend their residuals instead, with d = R+ - R-. The share is the a that makes R- + a d
// least, and the equations R- + a d + d D(g) / (d . d) = 0 then say both that this blend vanishes and that D(g) does.
#pragma once

#include <discretum/model/readout_context.hpp>

namespace discretum::detail {

// The constants that tell a regime. All are zero in a run that does not locate switches.
struct RegimeSlots {
  int engaged;  // 1 if the others count
  int sliding;  // one more than the switch along which the run slides, or 0
  int count;

  constexpr explicit RegimeSlots(const Structure& structure)
      : engaged(structure.regime), sliding(structure.regime + 1), count(structure.switches) {}

  [[nodiscard]] constexpr int side(int j) const { return engaged + 2 + j; }

  // The side for f-. Several conditions may describe one surface, and all of those differ from `side`.
  [[nodiscard]] constexpr int other_side(int j) const { return side(count + j); }
};

struct SwitchPlan {
  Row<bool, most_switches> slides{};
  Id share = zero;
};

namespace switching {

// Locks the formulas of `whole`, which is `model` or its lattice, to the sides from constant `first` on.
template <class Whole>
constexpr void lock(Whole& whole, Derivation& model, int first) {
  Dependencies used(model.graph);
  whole.each_formula([&](Id root) { used.add(root); });
  for (const Switch& each : model.switches) used.add(each.function);
  const Locking locked(model.graph, used, model.switches, [&](int j) { return model.constant(first + j); });
  whole.each_formula([&](Id& root) { root = locked(root); });
  for (int j = 0; j < model.switches.size; ++j) model.switches[j].function = locked(model.switches[j].function);
}

// One derivative more than was given of an external function becomes NaN. `orders` has how many each one has.
constexpr void forgo_missing_derivatives(Algebra& graph, Ids& roots, const int* orders) {
  if (orders[0] == 0) return;
  const Id not_a_number = graph.raw(Op::call, -one, zero, function_index<fn::Log>);
  detail::replace_parts(graph, roots, [&](Id id) {
    const ExternalCode code = ExternalCode::unpack(graph.vertex[id].c);
    return graph.vertex[id].op == Op::external && code.order >= orders[code.slot] ? not_a_number : zero;
  });
}

template <class Externals>
inline constexpr int orders_of[] = {0};

template <class... Fs>
inline constexpr int orders_of<hana::tuple<Fs...>>[] = {Fs::orders..., 0};

}  // namespace switching

class SwitchedDerivation {
 public:
  Derivation model;
  SwitchPlan plan;

  constexpr SwitchedDerivation(const Derivation& natural, const int* orders) : model(natural) {
    const RegimeSlots slots(natural.structure);
    // The share couples all that can slide, so the Jacobian is dense.
    constexpr int most_work = 60'000;  // unknowns times vertices
    if (!natural.structure.may_stick || natural.structure.unknowns * natural.graph.size > most_work) {
      switching::lock(model, model, slots.side(0));
      return;
    }
    const Side minus = side_from(natural, slots.other_side(0), orders);
    const Side plus = side_from(natural, slots.side(0), orders);
    Id approach[2] = {zero, zero};
    for (int j = 0; j < slots.count; ++j) {
      plan.slides[j] =
          model.structure.form == Form::implicit ? reads_highest(plus.slopes[j]) : plus.slopes[j] != minus.slopes[j];
      if (!plan.slides[j]) continue;
      const Id offset = graph().add(model.constant(slots.sliding), graph().whole(-j - 1));
      approach[0] = graph().add(approach[0], graph().select(offset, zero, minus.slopes[j]));
      approach[1] = graph().add(approach[1], graph().select(offset, zero, plus.slopes[j]));
    }
    if (approach[1] == zero && approach[0] == zero) return;
    const Id sliding = model.constant(slots.sliding);
    if (model.structure.form == Form::implicit) {
      blend_residuals(sliding, plus.formulas, minus.formulas, approach[1]);
    } else {
      plan.share = graph().divide(approach[0], graph().add(approach[0], -approach[1]));
      blend_rates(sliding, minus.formulas);
    }
    model.structure.reads_velocity = true;
  }

 private:
  struct Side {
    Ids formulas;  // the rates, or the residuals
    Ids slopes;    // D(g) for each switch that jumps, or zero
  };

  constexpr Algebra& graph() { return model.graph; }

  // Leaves the model locked to these sides.
  constexpr Side side_from(const Derivation& natural, int first, const int* orders) {
    model.rate = natural.rate;
    model.equations = natural.equations;
    model.momentum = natural.momentum;
    model.mass = natural.mass;
    model.switches = natural.switches;
    switching::lock(model, model, first);
    Side side{model.rate, {}};
    for (int k = 0; model.structure.form == Form::implicit && k < model.structure.unknowns; ++k)
      side.formulas[k] = model.residual(model.equations[k]);
    ReadoutContext context(model, nullptr);
    for (const Switch& each : model.switches)
      side.slopes.push(
          each.jumps && !has_external_of_state(each.function, orders) ? context.rate_of_change(each.function) : zero);
    switching::forgo_missing_derivatives(graph(), side.slopes, orders);
    return side;
  }

  // Newton's method and `sensitivity` would each want one more of its derivatives.
  constexpr bool has_external_of_state(Id root, const int* orders) {
    if (orders[0] == 0) return false;
    for (const Id id : Dependencies(graph(), Ids{{root}, 1})) {
      const Vertex v = graph().vertex[id];
      if (v.op == Op::external && orders[ExternalCode::unpack(v.c).slot] <= most_given_orders &&
          (v.reads & (reads::position | reads::velocity)) != 0)
        return true;
    }
    return false;
  }

  constexpr bool reads_highest(Id root) {
    for (const Id id : Dependencies(graph(), Ids{{root}, 1})) {
      if (model.is_unknown(id) && id == model.highest(graph().vertex[id].b)) return true;
    }
    return false;
  }

  // Adding and subtracting `coarse` rounds away what is left of a rate that should vanish. So a body at rest stays
  // there.
  constexpr void blend_rates(Id sliding, const Ids& minus) {
    for (int k = 0; k < model.structure.unknowns; ++k) {
      if (model.rate[k] == minus[k]) continue;
      const Id gap = graph().add(model.rate[k], -minus[k]);
      const Id coarse = graph().multiply(graph().whole(16), graph().call(function_index<fn::Abs>, gap));
      const Id blend = graph().add(minus[k], graph().multiply(plan.share, gap));
      model.rate[k] = graph().select(sliding, graph().add(graph().add(blend, coarse), -coarse), model.rate[k]);
    }
  }

  constexpr void blend_residuals(Id sliding, const Ids& plus, const Ids& minus, Id slope) {
    Id along = zero;
    Id square = zero;
    for (int k = 0; k < model.structure.unknowns; ++k) {
      const Id gap = graph().add(plus[k], -minus[k]);
      along = graph().add(along, graph().multiply(gap, minus[k]));
      square = graph().add(square, graph().multiply(gap, gap));
    }
    plan.share = -graph().divide(along, square);
    const Id weight = graph().add(plan.share, graph().divide(slope, square));
    for (int k = 0; k < model.structure.unknowns; ++k) {
      if (plus[k] == minus[k]) continue;
      const Id blend = graph().add(minus[k], graph().multiply(weight, graph().add(plus[k], -minus[k])));
      model.equations[k] = {graph().select(sliding, blend, plus[k]), zero};
    }
  }
};

template <class M>
struct SwitchedModel {
  using Natural = M;
  using Externals = typename M::Externals;
  static constexpr bool on_sites = false;
  static constexpr int specialisation_count = 0;
  static constexpr SwitchedDerivation switched{M::derivation, switching::orders_of<Externals>};
  static constexpr Derivation derivation = switched.model;
  static constexpr SwitchPlan plan = switched.plan;
  static constexpr Structure structure = derivation.structure;
  static constexpr SymbolTable table = M::table;
};

}  // namespace discretum::detail
