// The equations that index reduction has replaced by their derivatives. A step keeps them but for its own error, and
// its end is moved back onto them by Gauss-Newton steps -K' (G K')^-1 g, to rounding. K is the part of the gradient G
// by the values that an equation is the first to read. So a constraint moves positions and its derivative velocities,
// and the unit of time does not matter.
#pragma once

#include <discretum/model/consistency.hpp>
#include <discretum/solver/gap_judge.hpp>

namespace discretum::detail {

namespace invariance {

// How often the equation of an invariant was differentiated.
constexpr int level_of(const Derivation& model, int c) {
  int level = 0;
  for (int before = 0; before < c; ++before)
    level += model.constraints[before].part == model.constraints[c].part ? 1 : 0;
  return level;
}

// K. An invariant that reads nothing new moves all that it reads.
constexpr SparseMatrix levers(const Derivation& model) {
  SparseMatrix all;
  for (int c = 0; c < model.constraints.size; ++c) {
    Ids is_old;
    for (const MatrixEntry& normal : model.normals) {
      if (normal.row < c && model.constraints[normal.row].part == model.constraints[c].part)
        is_old[normal.column] = one;
    }
    bool reads_new = false;
    for (const MatrixEntry& normal : model.normals)
      reads_new = reads_new || (normal.row == c && is_old[normal.column] == zero);
    for (const MatrixEntry& normal : model.normals) {
      if (normal.row == c && (!reads_new || is_old[normal.column] == zero)) all.push(normal);
    }
  }
  return all;
}

// The change of each carried value.
constexpr Ids way_back(Derivation& model) {
  Algebra& graph = model.graph;
  const SparseMatrix moves = levers(model);
  Ids weights;
  SparseMatrix gram;
  for (int c = 0; c < model.constraints.size; ++c) {
    weights.push(model.residual(model.constraints[c]));
    Ids own;
    Ids products;
    for (const MatrixEntry& normal : model.normals) {
      if (normal.row == c) own[normal.column] = normal.value;
    }
    for (const auto [row, column, value] : moves)
      products[row] = graph.add(products[row], graph.multiply(own[column], value));
    for (int other = 0; other < model.constraints.size; ++other) gram.push({c, other, products[other]});
  }
  solve_linear(graph, gram, weights);
  Ids change;
  change.size = model.carried.size;
  for (const auto [row, column, value] : moves)
    change[column] = graph.add(change[column], -graph.multiply(value, weights[row]));
  return change;
}

// (t, point) -> the residuals; bounds on their rounding errors, in units of epsilon; and the way back. A value that
// symmetry makes zero has the rounding errors of the others at its level.
constexpr Request gaps(Derivation model) {
  Algebra& graph = model.graph;
  const int m = model.constraints.size;
  const auto add_size = [&](Id& sum, Id x) { sum = graph.add(sum, graph.call(function_index<fn::Abs>, x)); };
  Ids outputs;
  for (const Equation& invariant : model.constraints) outputs.push(model.residual(invariant));
  outputs.size += m;
  const Ids change = invariance::way_back(model);
  const SparseMatrix moves = levers(model);
  for (const MatrixEntry& lever : moves) add_size(outputs[m + lever.row], lever.value);
  for (int c = 0; c < m; ++c) {
    Ids is_moved;
    for (const MatrixEntry& lever : moves) {
      if (level_of(model, lever.row) == level_of(model, c)) is_moved[lever.column] = one;
    }
    Id moved = zero;
    for (int j = 0; j < change.size; ++j) add_size(moved, is_moved[j] == zero ? zero : model.carried[j]);
    outputs[m + c] = graph.multiply(outputs[m + c], graph.divide(moved, graph.whole(4 * change.size)));
  }
  for (const Id id : change) outputs.push(id);
  Request request = isolate({request_of(model, model.point_inputs(), outputs), model.structure.state_size}).request;
  Ids residuals = request.signature.outputs;
  residuals.size = m;
  const Ids bounds = rounding_bounds(request.graph, residuals);
  for (int c = 0; c < m; ++c)
    request.signature.outputs[m + c] = request.graph.add(request.signature.outputs[m + c], bounds[c]);
  return request;
}

constexpr bool read_highest(const Derivation& model) {
  Dependencies used(model.graph);
  for (const Equation& invariant : model.constraints) used.add(invariant.left).add(invariant.right);
  bool any = false;
  for (const Id id : used) any = any || model.is_highest(id);
  return any;
}

}  // namespace invariance

template <class M, Real T>
class Invariants {
  using R = BaseOf<T>;
  static constexpr int m = M::structure.invariants;
  static constexpr int d = M::structure.carried;

 public:
  static constexpr bool read_highest = invariance::read_highest(M::derivation);

  explicit Invariants(const ConstantsOf<M, T>& constants) : gaps_(constants), make_consistent_(constants) {}

  // The residuals come first.
  [[nodiscard]] Row<T, 2 * m + d> gaps(const PointOf<M, T>& point) const {
    return gaps_.template outputs<2 * m + d>(point.time, point.values);
  }

  // Calls see(point) with each iterate.
  template <class See>
  [[gnu::noinline]] Outcome restore(PointOf<M, T>& point, See see) const {
    Outcome outcome;
    for (GapJudge<T> judge;;) {
      if constexpr (read_highest) {
        if (outcome = make_consistent_(point); !outcome.ok()) return outcome;
      }
      see(point);
      const Row<T, 2 * m + d> found = gaps(point);
      if (judge.ends(found.item, m, outcome)) return outcome;
      for (int j = 0; j < d; ++j) point.values[carried_slots<M>[j]] += found[2 * m + j];
    }
  }

  // A start must meet each to about two thirds of the digits.
  DISCRETUM_COLD void require(const PointOf<M, T>& point) const {
    static constexpr auto invariants = exactly<m>(M::derivation.constraints);
    const Row<T, 2 * m + d> found = gaps(point);
    const R slack = larger(detail::apply<fn::Cbrt>(epsilon<T>() * epsilon<T>()), R(1e-14));
    for (int c = 0; c < m; ++c) {
      if (magnitude(plain(found[c])) <= slack * plain(found[m + c])) continue;
      int level = 0;
      for (int before = 0; before < c; ++before) level += invariants[before].part == invariants[c].part ? 1 : 0;
      std::string name = join({"equation ", invariants[c].part});
      for (int i = 0; i < level; ++i) name = join({"D(", name, ")"});
      std::string values;
      for (int e = 0; e < M::derivation.normals.size; ++e) {
        if (const MatrixEntry normal = normals_of<M>[e]; normal.row == c)
          append(values, {values.empty() ? "" : ", ", M::table.slot_name(carried_slots<M>[normal.column])});
      }
      reject({"the start misses ", level > 0 ? "the hidden constraint " : "", name, " by ", plain(found[c]),
              "; give values of ", values, " that meet it"});
    }
  }

 private:
  ProgramOf<M, invariance::gaps, T> gaps_;
  std::conditional_t<read_highest, Consistency<M, T>, Unused> make_consistent_;
};

}  // namespace discretum::detail
