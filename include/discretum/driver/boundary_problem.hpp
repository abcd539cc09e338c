// What the arguments of a boundary value problem ask: which values are held, what else is sought, and the conditions.
//
// The coordinates of a node are the carried values, with velocities in place of an action's momenta.
#pragma once

#include <discretum/call/start.hpp>

namespace discretum::detail {

template <class M, class... Arguments>
class BoundaryProblem {
  template <class Argument>
  static constexpr int count_in(bool at_end) {
    if constexpr (kind_of<Argument> == Option::condition) return Argument::is_at_end == at_end ? Argument::count : 0;
    return 0;
  }

  template <class Argument>
  static constexpr Target sought_by() {
    if constexpr (kind_of<Argument> == Option::sought) return target_in<typename Argument::Parameter>;
    return {};
  }

 public:
  static constexpr int d = M::structure.carried;
  static constexpr bool is_periodic = count_of<Option::periodic, Arguments...> > 0;

  static constexpr int slot(int j) { return M::structure.is_action() ? j : carried_slots<M>[j]; }

  // For each coordinate, the one that it is the derivative of, or -1.
  static constexpr Row<int, d> below = [] {
    Row<int, d> found{};
    for (int j = 0; j < d; ++j) {
      const Vertex own = M::derivation.graph.vertex[M::derivation.carried[j]];
      found[j] = -1;
      for (int i = 0; i < j; ++i)
        found[j] = M::derivation.graph.vertex[M::derivation.carried[i]].b == own.b ? i : found[j];
    }
    return found;
  }();

  // Whether each coordinate is held at the start, and at the end. With `between` alone, a state holds its values too.
  static constexpr Row<Row<bool, d>, 2> held = [] {
    Row<Row<bool, d>, 2> found{};
    for (int j = 0; j < d && !is_periodic; ++j) {
      const auto gives = [&](const Target& target) {
        const int element = slot(j) - target.slot_in(M::table);
        return target.valid && target.symbol.syntax == Syntax::unknown && element >= 0 && element < target.shape.size();
      };
      found[1][j] = ((holds_both_ends<Arguments> && gives(target_bound<Arguments>)) || ...);
      found[0][j] = has_conditions_at_ends<Arguments...>
                        ? (gives(target_bound<Arguments>) || ...) ||
                              M::derivation.is_integral(M::derivation.graph.vertex[M::derivation.carried[j]].b)
                        : below[j] < 0 || !found[1][below[j]];
    }
    return found;
  }();

  static constexpr int parameters =
      (0 + ... + (sought_by<Arguments>().valid ? sought_by<Arguments>().shape.size() : 0));

  // Their slots among the constants.
  static constexpr Row<int, parameters> sought = [] {
    Row<int, parameters> slots{};
    int count = 0;
    for (const Target& target : {sought_by<Arguments>()...}) {
      for (int i = 0; target.valid && i < target.shape.size(); ++i) slots[count++] = target.slot_in(M::table) + i;
    }
    return slots;
  }();

  static constexpr bool has_free_period = is_periodic && [] {
    Derivation model = M::derivation;
    unsigned all = 0;
    model.each_formula([&](Id root) { all |= model.graph.reads_of(root); });
    for (const Equation& each : model.constraints) all |= model.graph.reads_of(model.residual(each));
    return (all & reads::time) == 0;
  }();

  // Those of the model's constraints and invariants, which the start must meet.
  static constexpr int hidden = [] {
    int count = 0;
    for (const Equation& each : M::derivation.constraints) count += M::structure.is_action() && !each.rolls ? 2 : 1;
    return count;
  }();

  static constexpr int conditions(bool at_end) {
    return (at_end ? 0 : hidden) + (0 + ... + count_in<Arguments>(at_end));
  }

  static constexpr int pins(bool at_end) {
    int count = 0;
    for (const bool is_held : held[at_end ? 1 : 0].item) count += is_held ? 1 : 0;
    return count;
  }

  // A free period needs one condition, for the phase, which is added if the call has none. The orbits of a conservative
  // system come in families, and take a second.
  static constexpr int surplus =
      pins(false) + pins(true) + conditions(false) + conditions(true) - parameters - (is_periodic ? 0 : d);
  static constexpr bool adds_phase = has_free_period && surplus == 0;
  static constexpr bool is_conservative = has_free_period && surplus == 2;

  static constexpr Diagnosis diagnosis() {
    Diagnosis found;
    if (is_periodic && (hidden > 0 || (holds_both_ends<Arguments> || ...))) found.report(Fault::unfit_boundary);
    if (surplus < 0) found.report(Fault::too_few_conditions);
    if (surplus > (has_free_period ? 2 : 0)) found.report(Fault::too_many_conditions);
    return found;
  }

  explicit BoundaryProblem(const Arguments&... arguments) : arguments_(arguments...) {}

  // Fills in the values of a point that follow from its coordinates.
  template <Real U>
  static Outcome make_consistent(const ConstantsOf<M, U>& constants, PointOf<M, U>& point) {
    if constexpr (M::structure.is_action()) {
      const Row<U, d / 2> p = ProgramOf<M, momenta, U>(constants).template outputs<d / 2>(point.time, point.values);
      for (int i = 0; i < d / 2; ++i) point.values[d + i] = p[i];
      return {};
    } else {
      return Consistency<M, U>(constants)(point);
    }
  }

  // By how much a consistent point misses the conditions at one end.
  template <bool AtEnd, Real U>
  Row<U, conditions(AtEnd)> gaps(const ConstantsOf<M, U>& constants, const PointOf<M, U>& point) const {
    Row<U, conditions(AtEnd)> found{};
    [[maybe_unused]] U* next = found.item;
    if constexpr (!AtEnd && M::structure.invariants > 0) {
      next = std::copy_n(Invariants<M, U>(constants).gaps(point).item, hidden, next);
    } else if constexpr (!AtEnd && hidden > 0) {
      constexpr int m = M::structure.constraints;
      static constexpr auto constraints = exactly<m>(M::derivation.constraints);
      const auto report =
          ProgramOf<M, constraint_report, U>(constants).template outputs<4 * m>(point.time, point.values);
      for (int c = 0; c < m; ++c) {
        if (!constraints[c].rolls) *next++ = report[4 * c] - report[4 * c + 1];
        *next++ = report[4 * c + 2];
      }
    }
    arguments_.template each<Option::condition>([&]<class Given>([[maybe_unused]] const Given& given) {
      if constexpr (Given::is_at_end == AtEnd) {
        given.each_gap([&]<class E>(const E& gap) {
          next = std::copy_n(Reader<M, E, U>(gap).elements(constants, point).item, shape_of<E>.size(), next);
        });
      }
    });
    return found;
  }

  [[nodiscard]] const ArgumentList<Arguments...>& arguments() const { return arguments_; }

 private:
  ArgumentList<Arguments...> arguments_;
};

// A solution in the making. `length` is that of each step, or zero if they differ.
template <class M, Real T>
struct Mesh {
  ConstantsOf<M, T> constants;
  std::vector<PointOf<M, T>> nodes;
  T length = 0;

  [[nodiscard]] std::size_t steps() const { return nodes.size() - 1; }
  [[nodiscard]] T span() const { return nodes.back().time - nodes[0].time; }

  // Makes the span so many times as long.
  void stretch(T factor) {
    length *= factor;
    for (PointOf<M, T>& node : nodes) node.time = nodes[0].time + factor * (node.time - nodes[0].time);
  }

  // Cuts step k into pieces(k), with nodes on the straight line.
  template <class Pieces>
  void split(Pieces pieces) {
    std::vector<PointOf<M, T>> finer;
    for (std::size_t k = 0; k < steps(); ++k) {
      for (int piece = 0, count = pieces(k); piece < count; ++piece) {
        const T share = T(piece) / T(count);
        PointOf<M, T>& node = finer.emplace_back(nodes[k]);
        node.time += share * (nodes[k + 1].time - node.time);
        for (int i = 0; i < M::structure.state_size; ++i)
          node.values[i] += share * (nodes[k + 1].values[i] - node.values[i]);
      }
    }
    finer.push_back(nodes.back());
    nodes.swap(finer);
  }
};

}  // namespace discretum::detail
