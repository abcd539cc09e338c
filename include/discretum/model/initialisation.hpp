// Consistent initialisation: makes a point whole from the values that a user gave, and refuses values from which no run
// can start.
#pragma once

#include <discretum/model/invariants.hpp>

namespace discretum::detail {

// A point with the constants that go with it.
template <class M, Real T>
struct ConsistentPoint {
  ConstantsOf<M, T> constants{};
  PointOf<M, T> point{};
};

// The same in another type of number, without any derivatives.
template <Real To, class M, Real T>
ConsistentPoint<M, To> lifted(const ConsistentPoint<M, T>& consistent) {
  ConsistentPoint<M, To> copy;
  copy.constants.externals = consistent.constants.externals;
  copy.point.time = consistent.point.time;
  for (int i = 0; i < M::structure.constants; ++i) copy.constants.values[i] = To(plain(consistent.constants.values[i]));
  Holdings<M, To>::convert(consistent, copy);
  return copy;
}

// dL/dv as a function of the velocities, less the point's momentum where `sought` is set. Elsewhere it holds v still.
template <class M, Real T>
struct MomentumGap {
  static constexpr int n = M::structure.unknowns;

  ProgramOf<M, momenta, T> program;
  const PointOf<M, T>* point;
  const bool* sought;

  DISCRETUM_COLD void operator()(const NoisyDual<T>* v, NoisyDual<T>* r) const {
    Row<NoisyDual<T>, 2 * n> inputs;
    for (int i = 0; i < 2 * n; ++i) inputs[i] = i < n ? NoisyDual<T>(point->values[i]) : v[i - n];
    const Row<NoisyDual<T>, n> p = program.template outputs<n>(NoisyDual<T>(point->time), inputs);
    for (int i = 0; i < n; ++i) {
      const bool by_momentum = sought == nullptr || sought[i];
      r[i] = (by_momentum ? p[i] : v[i]) - NoisyDual<T>(point->values[(by_momentum ? 2 * n : n) + i]);
    }
  }
};

template <class M, Real T>
DISCRETUM_COLD void invert_mass(const DenseLU<T>& mass, ConstantsOf<M, T>& constants) {
  constexpr int first = M::derivation.declarations.constants;
  static constexpr auto entries = exactly<M::structure.regime - first>(inverse_pattern(M::derivation));
  Row<T, M::structure.unknowns> row{};
  for (int e = 0; first + e < M::structure.regime; ++e) {
    if (entries[e].row == entries[e].column) {
      row = {};
      row[entries[e].row] = T(1);
      mass.solve(row.item);
    }
    constants.values[first + e] = row[entries[e].column];
  }
}

template <Real R, int N>
int largest_entry(const Row<R, N>& row) {
  int best = 0;
  for (int k = 1; k < N; ++k) best = magnitude(row[k]) > magnitude(row[best]) ? k : best;
  return best;
}

DISCRETUM_COLD inline std::string constraint_name(const Equation& constraint) {
  return join(
      {constraint.element < 0 ? "" : join({"element ", constraint.element, " of "}), "constraint ", constraint.part});
}

// The start must meet each constraint and its D to about two thirds of the digits, and their gradients must be
// independent.
template <class M, Real T>
DISCRETUM_COLD void check_constraints(const ConsistentPoint<M, T>& now) {
  using R = BaseOf<T>;
  constexpr int n = M::structure.unknowns;
  constexpr int m = M::structure.constraints;
  constexpr int count = M::derivation.normals.size;
  static constexpr auto constraints = exactly<m>(M::derivation.constraints);
  const auto report = ProgramOf<M, constraint_report, T>(now.constants)
                          .template outputs<4 * m + count>(now.point.time, now.point.values);
  Row<Row<R, n>, m> normals{};
  for (int e = 0; e < count; ++e) normals[normals_of<M>[e].row][normals_of<M>[e].column] = plain(report[4 * m + e]);
  const auto dot = [](const Row<R, n>& a, const Row<R, n>& b) {
    R sum = 0;
    for (int k = 0; k < n; ++k) sum += a[k] * b[k];
    return sum;
  };
  const auto length = [&](const Row<R, n>& a) { return detail::apply<fn::Sqrt>(dot(a, a)); };
  Row<R, n> q;
  Row<R, n> v;
  for (int k = 0; k < 2 * n; ++k) (k < n ? q[k] : v[k - n]) = plain(now.point.values[k]);
  const R slack = larger(detail::apply<fn::Cbrt>(epsilon<T>() * epsilon<T>()), R(1e-14));
  for (int c = 0; c < m; ++c) {
    const R left = plain(report[4 * c]);
    const R right = plain(report[4 * c + 1]);
    const R rate = plain(report[4 * c + 2]);
    const R steepness = length(normals[c]);
    if (!(magnitude(left - right) <= slack * (magnitude(left) + magnitude(right) + steepness * length(q)))) {
      reject({"the start is off ", constraint_name(constraints[c]), ", whose sides are ", left, " and ", right,
              "; move ", M::table.slot_name(largest_entry(normals[c])), " onto it"});
    }
    if (!(magnitude(rate) <= slack * (magnitude(plain(report[4 * c + 3])) + steepness * length(v)))) {
      reject({"the start ", constraints[c].rolls ? "slips on " : "leaves ", constraint_name(constraints[c]),
              " at a rate of ", rate, "; make ", M::table.slot_name(n + largest_entry(normals[c])), " tangent to it"});
    }
    for (int before = 0; before < c; ++before) {
      const R share = dot(normals[c], normals[before]);
      for (int k = 0; k < n; ++k) normals[c][k] -= share * normals[before][k];
    }
    const R rest = length(normals[c]);
    if (!(rest > detail::apply<fn::Sqrt>(epsilon<T>()) * steepness)) {
      reject({constraint_name(constraints[c]),
              steepness > 0 ? " depends on the constraints before it" : " has no gradient",
              " at the start; remove it, or write it another way"});
    }
    for (int k = 0; k < n; ++k) normals[c][k] /= rest;
  }
}

namespace initialisation {

// Each unknown has been given its velocity, or its momentum where `by_momentum` is set. This finds the other.
template <bool SetsMomentum, class M, Real T>
DISCRETUM_COLD void of_action(ConsistentPoint<M, T>& now, const bool* by_momentum) {
  constexpr int n = M::structure.unknowns;
  MomentumGap<M, T> gap{ProgramOf<M, momenta, T>(now.constants), &now.point, by_momentum};
  Row<T, n> v;
  for (int i = 0; i < n; ++i) v[i] = now.point.values[n + i];
  if constexpr (SetsMomentum) {
    if (const Outcome outcome = search_by_newton(ResidualRef<T>(&gap), v); !outcome.ok()) {
      reject({"no ", M::table.slot_name(n + outcome.culprit), " has the given momentum",
              "; check that its mass is not zero and that the Lagrangian allows that momentum, or give the velocity"});
    }
    for (int i = 0; i < n; ++i) now.point.values[n + i] = by_momentum[i] ? v[i] : now.point.values[n + i];
  }
  const Row<T, n> p = gap.program.template outputs<n>(now.point.time, now.point.values);
  for (int i = 0; i < n; ++i) {
    if (!by_momentum[i]) now.point.values[2 * n + i] = p[i];
    if (!is_finite(p[i])) {
      reject({M::table.slot_name(2 * n + i), " is ", plain(p[i]),
              " at the start; give values at which the Lagrangian is defined"});
    }
  }
  gap.sought = nullptr;
  MatrixStorage<T, n> storage;
  if (const int unknown = factor_jacobian(ResidualRef<T>(&gap), v, storage.matrix()); unknown >= 0) {
    reject({"the Lagrangian is singular in ", M::table.slot_name(n + unknown), " at the start; give ",
            M::table.slot_name(unknown), " a mass that is not zero, or start where the coordinates are regular"});
  }
  if constexpr (M::structure.form == Form::constant_mass) detail::invert_mass<M, T>(storage.matrix(), now.constants);
  if constexpr (M::structure.constraints > 0) detail::check_constraints(now);
}

template <class M, Real T>
[[noreturn]] DISCRETUM_COLD void refuse_singular(const ConsistentPoint<M, T>& now, int culprit) {
  constexpr int n = M::structure.unknowns;
  static constexpr auto equations = exactly<n>(M::derivation.equations);
  using R = BaseOf<T>;
  const ConsistentPoint<M, R> at = detail::lifted<R>(now);
  const ImplicitSlopes<M, R> slopes(at.constants);
  const auto analysis = Consistency<M, R>::analyse(slopes, at.point);
  std::string numbers;
  std::string names;
  for (int i = 0; i < n * n; ++i) {
    if (equations[i % n].part == 1 + i / n && analysis.is_dependent(i % n))
      append(numbers, {numbers.empty() ? " " : ", ", 1 + i / n});
  }
  for (int k = 0; k < n; ++k) {
    if (analysis.is_open(k) || highest_slots<M>[k] == culprit)
      append(names, {names.empty() ? "" : ", ", M::table.slot_name(highest_slots<M>[k])});
  }
  const bool is_one = !numbers.empty() && numbers.find(',') == std::string::npos;
  reject({numbers.empty() ? "the " : "", is_one ? "equation" : "equations", numbers, is_one ? " does" : " do",
          " not determine ", names, " at the start: the system has no unique solution, or is singular there",
          "; replace an equation that follows from others, remove terms that are always zero, or give a guess"});
}

// Only a stiffly accurate step ends on the conditions that a singular mass hides.
template <class M, Real T>
DISCRETUM_COLD void require_regular_mass(const ConsistentPoint<M, T>& now) {
  if (Consistency<M, T>(now.constants).has_singular_mass(now.point))
    reject({"the matrix of the highest derivatives is singular; embed these equations with Radau or Backward"});
}

template <class M, Real T>
DISCRETUM_COLD void of_equations(ConsistentPoint<M, T>& now) {
  constexpr int n = M::structure.unknowns;
  if constexpr (M::structure.divides && M::structure.form == Form::equations) {
    const Row<T, n> values =
        ProgramOf<M, divisors, T>(now.constants).template outputs<n>(now.point.time, now.point.values);
    for (int k = 0; k < n; ++k) {
      if (plain(values[k]) != 0) continue;
      reject({"the equation of ", M::table.slot_name(highest_slots<M>[k]),
              " is singular, since the coefficient of its highest derivative is zero; give it another value, or write "
              "the equation as 0.0 == ..."});
    }
  }
  const Consistency<M, T> make_consistent(now.constants);
  const Outcome outcome = make_consistent(now.point);
  if constexpr (M::structure.form == Form::implicit) {
    if (make_consistent.has_singular_mass(now.point)) {
      if (outcome.cause == Cause::singular) initialisation::refuse_singular(now, outcome.culprit);
    } else if (outcome.ok() || outcome.cause == Cause::singular) {
      Row<T, n> derivatives;
      for (int k = 0; k < n; ++k) derivatives[k] = now.point.values[highest_slots<M>[k]];
      const int unknown = Root<M, posed::highest_derivatives, T>(now.constants)
                              .singular_in(now.point.time, carried_by<M, T>(now.point), derivatives);
      if (unknown >= 0) initialisation::refuse_singular(now, highest_slots<M>[unknown]);
    }
  }
  if (!outcome.ok()) {
    reject({"no value of ", M::table.slot_name(outcome.culprit),
            " was found that meets the equations at the start; check the other values, or give it a guess"});
  }
  if constexpr (M::structure.invariants > 0) Invariants<M, T>(now.constants).require(now.point);
}

template <bool SetsMomentum, class M, Real T>
void make_consistent(ConsistentPoint<M, T>& now, [[maybe_unused]] const bool* by_momentum) {
  if constexpr (M::structure.is_action()) {
    initialisation::of_action<SetsMomentum>(now, by_momentum);
  } else if constexpr (M::structure.divides || M::structure.algebraic > 0 || M::structure.form == Form::implicit) {
    initialisation::of_equations(now);
  }
}

}  // namespace initialisation

}  // namespace discretum::detail
