// A constant mass matrix is inverted once for a run, with pivots. The action then reads q'' = M^-1 dL/dq.
#pragma once

#include <discretum/scheme/legendre_transform.hpp>

namespace discretum::detail {

// The entries of M^-1, on and above the diagonal, that are not zero by structure: those within a group of coupled
// unknowns.
constexpr SparseMatrix inverse_pattern(const Derivation& model) {
  const int n = model.structure.unknowns;
  int group[most_scalars]{};
  for (int i = 0; i < n; ++i) group[i] = i;
  for (const MatrixEntry& entry : model.mass) {
    const int from = group[entry.row];
    const int to = group[entry.column];
    for (int i = 0; from != to && i < n; ++i) group[i] = group[i] == from ? to : group[i];
  }
  SparseMatrix pattern;
  for (int i = 0; i < n; ++i) {
    for (int j = i; j < n; ++j) {
      if (group[i] == group[j]) pattern.push({i, j, zero});
    }
  }
  return pattern;
}

template <class M>
inline constexpr auto inverse_entries = [] {
  constexpr int count = inverse_pattern(M::derivation).size;
  const SparseMatrix pattern = inverse_pattern(M::derivation);
  Row<MatrixEntry, count> entries{};
  for (int k = 0; k < count; ++k) entries[k] = pattern[k];
  return entries;
}();

// (t, q, v) -> q''. The entries of M^-1 follow the model's constants.
template <class M>
struct AccelerationProgram {
  static constexpr Request request() {
    Derivation model = M::derivation;
    Signature signature{model.structure.constants, model.time_and_state(), {}};
    signature.outputs.size = model.structure.unknowns;
    for (const MatrixEntry& entry : inverse_entries<M>.item) {
      const Id inverse = model.constant(signature.constants++);
      const auto accumulate = [&](int i, int j) {
        signature.outputs[i] = model.graph.add(signature.outputs[i], model.graph.multiply(inverse, model.rate[j]));
      };
      accumulate(entry.row, entry.column);
      if (entry.row != entry.column) accumulate(entry.column, entry.row);
    }
    return {model.graph, signature};
  }
};

// The mass matrix must be regular.
template <class M, Real T>
[[gnu::noinline]] Evaluator<AccelerationProgram<M>, T> bind_accelerations(const ConstantsOf<M, T>& constants,
                                                                          const PointOf<M, T>& point) {
  constexpr int n = M::structure.unknowns;
  MatrixStorage<T, n> storage;
  const DenseLU<T> mass = storage.matrix();
  static_cast<void>(LegendreTransform<M, T>(constants).factor_mass(point, mass));
  Row<T, Evaluator<AccelerationProgram<M>, T>::given_constants> all;
  int next = 0;
  for (; next < M::structure.constants; ++next) all[next] = constants[next];
  Row<T, n> row{};
  for (const MatrixEntry& entry : inverse_entries<M>.item) {
    if (entry.row == entry.column) {
      row = {};
      row[entry.row] = 1;
      mass.solve(row.item);
    }
    all[next++] = row[entry.column];
  }
  return Evaluator<AccelerationProgram<M>, T>(all.item);
}

}  // namespace discretum::detail
