// Between the velocities and the momenta of an action.
#pragma once

#include <discretum/graph/evaluator.hpp>
#include <discretum/numeric/newton.hpp>
#include <discretum/scheme/model.hpp>

namespace discretum::detail {

// Works on points that hold q, v and p.
template <class M, Real T>
class LegendreTransform {
  using Momenta = Evaluator<MomentumProgram<M>, T>;
  static constexpr int n = M::structure.unknowns;

 public:
  explicit LegendreTransform(const ConstantsOf<M, T>& constants) : momenta_(constants.item) {}

  // Sets p from q and v.
  DISCRETUM_FUSED void find_momenta(PointOf<M, T>& point) const {
    Row<T, Momenta::memory_size> memory;
    memory[0] = point.time;
    for (int i = 0; i < 2 * n; ++i) memory[1 + i] = point.values[i];
    momenta_.run(memory);
    for (int i = 0; i < n; ++i) point.values[2 * n + i] = memory[Momenta::first_output + i];
  }

  // Sets the `wanted` velocities from their momenta and the other velocities. What they hold is the first guess. If the
  // mass matrix is singular there, as for v^4 at rest, other guesses follow.
  [[gnu::noinline]] Outcome find_velocities(PointOf<M, T>& point, const Row<bool, n>& wanted) const {
    const auto residual = [&](const Dual<T>* v, Dual<T>* r) {
      momenta_at(point, v, r);
      for (int i = 0; i < n; ++i)
        r[i] = wanted[i] ? r[i] - Dual<T>(point.values[2 * n + i]) : v[i] - Dual<T>(point.values[n + i]);
    };
    Outcome outcome;
    for (int attempt = 0; attempt < 3; ++attempt) {
      Row<T, n> v;
      for (int i = 0; i < n; ++i)
        v[i] = wanted[i] && attempt > 0 ? static_cast<T>(attempt - 1) / 2 : point.values[n + i];
      const Outcome tried = solve_by_newton(ResidualRef<T>(&residual), v);
      if (tried.ok()) {
        for (int i = 0; i < n; ++i) point.values[n + i] = wanted[i] ? v[i] : point.values[n + i];
        return tried;
      }
      if (attempt == 0) outcome = {tried.cause, n + tried.culprit};
    }
    return outcome;
  }

  // Factors the mass matrix at a point. Returns the unknown in which it is singular, or -1.
  [[nodiscard, gnu::noinline]] int factor_mass(const PointOf<M, T>& point, const DenseLU<T>& matrix) const {
    const auto residual = [&](const Dual<T>* v, Dual<T>* p) { momenta_at(point, v, p); };
    Row<Dual<T>, n> in;
    Row<Dual<T>, n> out;
    const Equations<T> equations{ResidualRef<T>(&residual), n, in.item, out.item};
    equations.evaluate(&point.values[n]);
    equations.differentiate(&point.values[n], matrix);
    Row<T, n> scale;
    for (int i = 0; i < n; ++i) scale[i] = matrix(i, i) == 0 ? T(1) : std::sqrt(magnitude(matrix(i, i)));
    return matrix.factor(scale.item, 8 * epsilon<T>);
  }

 private:
  [[gnu::noinline]] void momenta_at(const PointOf<M, T>& point, const Dual<T>* v, Dual<T>* p) const {
    Row<Dual<T>, Momenta::memory_size> memory;
    memory[0] = Dual<T>(point.time);
    for (int i = 0; i < n; ++i) {
      memory[1 + i] = Dual<T>(point.values[i]);
      memory[1 + n + i] = v[i];
    }
    momenta_.run(memory);
    for (int i = 0; i < n; ++i) p[i] = memory[Momenta::first_output + i];
  }

  Momenta momenta_;
};

// Finds the velocities from a good guess, as a run needs them again and again. The Newton correction is straight-line
// code, and the solver with pivots and damping steps in only if that does not settle at once.
template <class M, Real T>
class VelocityFinder {
  using Correction = Evaluator<CanonicalProgram<M, false>, T>;
  static constexpr int n = M::structure.unknowns;

 public:
  explicit VelocityFinder(const ConstantsOf<M, T>& constants) : correction_(constants.item), transform_(constants) {}

  [[gnu::noinline]] Outcome operator()(PointOf<M, T>& point) const {
    Row<T, Correction::memory_size> memory;
    memory[0] = point.time;
    for (int i = 0; i < 3 * n; ++i) memory[1 + i] = point.values[i];
    // After a correction of this relative size, the error is about its square.
    const T small = std::sqrt(epsilon<T>) * std::sqrt(std::sqrt(epsilon<T>));
    for (int iteration = 0; iteration < 6; ++iteration) {
      correction_.run(memory);
      bool settled = true;
      for (int i = 0; i < n; ++i) {
        const T correction = memory[Correction::first_output + i];
        settled = settled && magnitude(correction) <= small * magnitude(memory[1 + n + i]);
        memory[1 + n + i] += correction;
      }
      if (settled) {
        for (int i = 0; i < n; ++i) point.values[n + i] = memory[1 + n + i];
        return {};
      }
    }
    Row<bool, n> all;
    for (bool& each : all.item) each = true;
    return transform_.find_velocities(point, all);
  }

 private:
  Correction correction_;
  LegendreTransform<M, T> transform_;
};

}  // namespace discretum::detail
