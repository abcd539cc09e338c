// Fills in the values of a point that follow from the carried ones. What they held is the guess.
#pragma once

#include <discretum/model/implicit_slopes.hpp>
#include <discretum/solver/singular_mass.hpp>
#include <optional>

namespace discretum::detail {

template <class M, Real T>
DISCRETUM_KERNEL inline Outcome check_carried(const Row<T, M::structure.carried>& y) {
  if constexpr (!InLanes<T>) {
    if (!all_finite(y)) [[unlikely]]
      return {Cause::not_finite, Readable<carried_slots<M>>::get()[blame(y).culprit]};
  }
  return {};
}

// Finds the velocities of an action from (q, p), and with constraints projects p.
template <class M, Real T>
class Projection {
  using Solver = Root<M, velocity_problem, T>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int first_velocity = M::structure.constraints > 0 ? n : 0;

 public:
  explicit Projection(const ConstantsOf<M, T>& constants) : solver_(constants) {}

  Outcome operator()(BaseOf<T> time, Row<T, 2 * n>& y, Row<T, n>& velocity) const {
    typename Solver::Sought z{};
    for (int i = 0; i < first_velocity; ++i) z[i] = y[n + i];
    for (int i = 0; i < n; ++i) z[first_velocity + i] = velocity[i];
    if (const Outcome outcome = solver_(time, y, z); !outcome.ok()) return {outcome.cause, n + outcome.culprit % n};
    for (int i = 0; i < first_velocity; ++i) y[n + i] = z[i];
    for (int i = 0; i < n; ++i) velocity[i] = z[first_velocity + i];
    return {};
  }

 private:
  Solver solver_;
};

template <class M, Real T>
class Consistency {
 public:
  explicit Consistency(const ConstantsOf<M, T>& /*constants*/) {}

  template <class Point>
  Outcome operator()(Point& /*point*/) const {
    return {};
  }
};

template <class M, Real T>
  requires(!M::on_sites && M::structure.form == Form::equations && M::structure.algebraic > 0)
class Consistency<M, T> {
  static constexpr int n = M::structure.unknowns;

 public:
  explicit Consistency(const ConstantsOf<M, T>& constants) : program_(constants) {}

  // The members of an ensemble bring a point with a time for each.
  template <class Point>
  Outcome operator()(Point& point) const {
    const Row<T, n> values = program_.template outputs<n>(point.time, carried_by<M, T>(point));
    if (!all_finite(values)) return {Cause::not_finite, highest_slots<M>[blame(values).culprit]};
    for (int k = 0; k < n; ++k) point.values[highest_slots<M>[k]] = values[k];
    return {};
  }

 private:
  ProgramOf<M, unknown_values, T> program_;
};

template <class M, Real T>
  requires(!M::on_sites && M::structure.form == Form::implicit)
class Consistency<M, T> {
  static constexpr int n = M::structure.unknowns;
  static constexpr int d = M::structure.carried;

 public:
  using Analysis = SingularMass<T, d, n, ImplicitSlopes<M, T>>;

  explicit Consistency(const ConstantsOf<M, T>& constants) : solver_(constants), slopes_(constants) {}

  // Where a point holds input i of an analysis, after the time.
  static constexpr int slot_of_input(int i) { return i <= d ? carried_slots<M>[i - 1] : highest_slots<M>[i - 1 - d]; }

  [[nodiscard]] static Analysis analyse(const ImplicitSlopes<M, T>& slopes, const PointOf<M, T>& point) {
    static constexpr typename Analysis::Levels levels = [] {
      typename Analysis::Levels found{};
      for (int j = 0; j < d; ++j) {
        const Vertex v = M::derivation.graph.vertex[M::derivation.carried[j]];
        if (v.c > 0) found.above[found.below[v.b] - 1] = 1 + j;
        found.above[j] = 1 + d + v.b;
        found.below[v.b] = 1 + j;
      }
      return found;
    }();
    Row<T, 1 + d + n> inputs{T(point.time)};
    for (int i = 1; i <= d + n; ++i) inputs[i] = point.values[slot_of_input(i)];
    return {slopes, levels, inputs};
  }

  // A mass matrix that is regular at one point is not looked at again.
  [[nodiscard]] bool has_singular_mass([[maybe_unused]] const PointOf<M, T>& point) const {
    if constexpr (M::structure.has_mass_matrix) {
      if (!is_singular_) is_singular_ = analyse(slopes_, point).is_singular();
    }
    return is_singular_.value_or(false);
  }

  Outcome operator()(PointOf<M, T>& point) const {
    if constexpr (M::structure.has_mass_matrix) {
      if (is_singular_.value_or(true)) {
        Analysis analysis = analyse(slopes_, point);
        if (is_singular_ = analysis.is_singular(); *is_singular_) {
          const Outcome outcome = analysis.settle();
          for (int i = 1; outcome.ok() && i <= d + n; ++i) point.values[slot_of_input(i)] = analysis.z[i];
          return {outcome.cause, highest_slots<M>[outcome.culprit]};
        }
      }
    }
    Row<T, n> derivatives;
    for (int k = 0; k < n; ++k) derivatives[k] = point.values[highest_slots<M>[k]];
    const Outcome outcome = solver_(point.time, carried_by<M, T>(point), derivatives);
    for (int k = 0; k < n; ++k) point.values[highest_slots<M>[k]] = derivatives[k];
    return {outcome.cause, highest_slots<M>[outcome.culprit]};
  }

 private:
  Root<M, posed::highest_derivatives, T> solver_;
  std::conditional_t<M::structure.has_mass_matrix, ImplicitSlopes<M, T>, Unused> slopes_;
  mutable std::optional<bool> is_singular_;
};

template <class M, Real T>
  requires(!M::on_sites && M::structure.form == Form::constant_mass)
class Consistency<M, T> {
  static constexpr int n = M::structure.unknowns;

 public:
  explicit Consistency(const ConstantsOf<M, T>& constants) : program_(constants) {}

  template <class Point>
  DISCRETUM_FUSED Outcome operator()(Point& point) const {
    const Row<T, n> p = program_.template outputs<n>(point.time, point.values);
    if (!all_finite(p)) [[unlikely]]
      return {Cause::not_finite, 2 * n + blame(p).culprit};
    for (int i = 0; i < n; ++i) point.values[2 * n + i] = p[i];
    return {};
  }

 private:
  ProgramOf<M, momenta, T> program_;
};

template <class M, Real T>
  requires(!M::on_sites && M::structure.form == Form::action)
class Consistency<M, T> {
  static constexpr int n = M::structure.unknowns;

 public:
  explicit Consistency(const ConstantsOf<M, T>& constants) : project_(constants) {}

  Outcome operator()(PointOf<M, T>& point) const {
    Row<T, 2 * n> y = carried_by<M, T>(point);
    Row<T, n> velocity;
    for (int i = 0; i < n; ++i) velocity[i] = point.values[n + i];
    const Outcome outcome = project_(point.time, y, velocity);
    for (int i = 0; i < n; ++i) point.values[n + i] = velocity[i];
    return outcome;
  }

 private:
  Projection<M, T> project_;
};

}  // namespace discretum::detail
