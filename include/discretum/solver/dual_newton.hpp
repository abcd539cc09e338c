// A problem for Newton's method: r(z) = 0, with the exact Jacobian from dual numbers.
//
// An equation is solved when its residual is within the rounding error of its own terms. No tolerance is involved, so
// the units of the unknowns do not matter.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/outcome.hpp>
#include <discretum/numeric/storage.hpp>
#include <discretum/solver/dense_lu.hpp>
#include <discretum/solver/newton.hpp>

namespace discretum::detail {

// A reference to a callable residual(const NoisyDual<T>* z, NoisyDual<T>* r). It lets all models share one compiled
// solver.
template <Real T>
class ResidualRef {
 public:
  template <class Residual>
  explicit ResidualRef(const Residual* residual)
      : residual_(residual), call_([](const void* self, const NoisyDual<T>* z, NoisyDual<T>* r) {
          (*static_cast<const Residual*>(self))(z, r);
        }) {}

  void operator()(const NoisyDual<T>* z, NoisyDual<T>* r) const { call_(residual_, z, r); }

 private:
  const void* residual_;
  void (*call_)(const void*, const NoisyDual<T>*, NoisyDual<T>*);
};

// Evaluates a system of equations and its Jacobian.
template <Real T>
struct System {
  ResidualRef<T> residual;
  int size;
  NoisyDual<T>* in;
  NoisyDual<T>* out;

  // Fills `out` at z, with the slopes along the unknowns from `first` on.
  DISCRETUM_COLD void evaluate(const T* z, int first = 0) const {
    for (int i = 0; i < size; ++i) {
      in[i] = NoisyDual<T>(z[i]);
      in[i].noise = magnitude(z[i]) + tiny<T>();
      if (i >= first && i < first + NoisyDual<T>::directions) in[i].slope[i - first] = 1;
    }
    residual(in, out);
  }

  // `out` must hold evaluate(z). An infinite slope, as of sqrt at 0, is no guide for a step, and is left out.
  DISCRETUM_COLD void differentiate(const T* z, const DenseLU<T>& matrix) const {
    for (int first = 0; first < size; first += NoisyDual<T>::directions) {
      if (first > 0) evaluate(z, first);
      for (int i = 0; i < size; ++i) {
        for (int j = first; j < size && j < first + NoisyDual<T>::directions; ++j) {
          const T slope = out[i].slope[j - first];
          matrix(i, j) = is_finite(slope) ? slope : T(i == j ? 1 : 0);
        }
      }
    }
  }

  [[nodiscard]] T noise(int i) const { return is_finite(out[i].noise) ? out[i].noise + tiny<T>() : tiny<T>(); }

  // Whether `out` is solved, and if not, which equation is furthest from it.
  [[nodiscard]] DISCRETUM_COLD Outcome judge() const {
    Outcome outcome;
    BaseOf<T> worst = 2 * epsilon<T>();
    for (int i = 0; i < size; ++i) {
      if (!is_finite(out[i].value)) return {Cause::not_finite, i};
      const BaseOf<T> excess = magnitude(plain(out[i].value)) / plain(noise(i));
      if (excess > worst) {
        worst = excess;
        outcome = {Cause::no_convergence, i};
      }
    }
    return outcome;
  }
};

// The determinants of Newton's matrix at the guess and at the last iterate.
struct Leash {
  static constexpr double reach = 2;  // determinants within this factor are taken to lie on one branch

  Determinant first;
  Determinant last;
  bool only_looks = false;  // stop at the first
};

// It improves z from a guess to the solution. The last correction comes free with the previous factorisation. With a
// fresh one, it also makes the derivatives of a tangent exact.
//
// With a `leash`, it gives up unless the guess is so near a solution that it can reach no other: it takes few whole
// steps, and the determinant, which knows no units, hardly changes.
template <Real T>
class DualProblem {
 public:
  static constexpr int vectors = 3;

  // `scratch` holds vectors * size numbers.
  DualProblem(System<T> equations, DenseLU<T> matrix, T* scratch, T* z, Leash* leash)
      : equations_(equations),
        matrix_(matrix),
        z_(z),
        step_(scratch),
        scale_(step_ + equations.size),
        trial_(scale_ + equations.size),
        leash_(leash) {}

  // Far from a root, a step may gain only a fixed factor. Sixty halvings make any step shorter than rounding.
  DISCRETUM_COLD Outcome solve() {
    equations_.evaluate(z_);
    return (leash_ != nullptr ? Newton{10} : Newton{200, 60, 8}).solve(*this);
  }

  DISCRETUM_COLD Correction correct(int iteration) {
    const Outcome outcome = equations_.judge();
    if (outcome.cause == Cause::not_finite) return {outcome, true};
    if (!outcome.ok() || iteration == 0 || is_tangent<T>) {
      equations_.differentiate(z_, matrix_);
      if constexpr (!is_tangent<T>) hold_flat_roots();
      read_scales();
      const int column = matrix_.factor(scale_, T(0));
      if (column >= 0 && outcome.ok() && !is_tangent<T>) return {outcome, true};
      if (column >= 0) return {{Cause::singular, column}, true};
      if (leash_ != nullptr) {
        leash_->last = matrix_.determinant();
        if (iteration == 0) leash_->first = leash_->last;
        if (leash_->only_looks || !leash_->last.is_near(leash_->first, Leash::reach))
          return {{Cause::folds, outcome.culprit}, true};
      }
    }
    for (int i = 0; i < equations_.size; ++i) step_[i] = -equations_.out[i].value;
    matrix_.solve(step_);
    for (int i = 0; outcome.ok() && i < equations_.size; ++i) z_[i] += step_[i];
    read_scales();
    before_ = merit();
    return {outcome, outcome.ok()};
  }

  DISCRETUM_COLD Trial try_step(float share) {
    for (int i = 0; i < equations_.size; ++i) trial_[i] = z_[i] + BaseOf<T>(share) * step_[i];
    equations_.evaluate(trial_);
    const Outcome outcome = equations_.judge();
    if (leash_ != nullptr) return Trial::better;
    return outcome.cause == Cause::not_finite  ? Trial::not_finite
           : outcome.ok() || merit() < before_ ? Trial::better
                                               : Trial::no_better;
  }

  void move() {
    for (int i = 0; i < equations_.size; ++i) z_[i] = trial_[i];
  }

 private:
  // An equation that holds exactly and has no slope, as z |z| = 0 at 0, keeps its unknown where it is.
  void hold_flat_roots() const {
    for (int i = 0; i < equations_.size; ++i) {
      bool is_flat = equations_.out[i].value == T(0);
      for (int j = 0; is_flat && j < equations_.size; ++j) is_flat = matrix_(i, j) == T(0);
      if (is_flat) matrix_(i, i) = T(1);
    }
  }

  void read_scales() const {
    for (int i = 0; i < equations_.size; ++i) scale_[i] = equations_.noise(i);
  }

  [[nodiscard]] DISCRETUM_COLD T merit() const {
    T sum(0);
    for (int i = 0; i < equations_.size; ++i) sum += magnitude(equations_.out[i].value) / scale_[i];
    return sum;
  }

  System<T> equations_;
  DenseLU<T> matrix_;
  T* z_;
  T* step_;
  T* scale_;
  T* trial_;
  Leash* leash_;
  T before_{};
};

template <Real T, int N>
class MatrixStorage {
 public:
  DenseLU<T> matrix() { return {N, entries_.data(), pivots_.item}; }

 private:
  Storage<T, std::size_t{N} * N> entries_;
  Row<int, N> pivots_;
};

template <Real T, int N>
DISCRETUM_COLD Outcome solve_by_newton(ResidualRef<T> residual, Row<T, N>& z, Leash* leash = nullptr) {
  Storage<NoisyDual<T>, std::size_t{2} * N> duals;
  Storage<T, std::size_t{DualProblem<T>::vectors} * N> scratch;
  MatrixStorage<T, N> storage;
  return DualProblem<T>({residual, N, duals.data(), duals.data() + N}, storage.matrix(), scratch.data(), z.item, leash)
      .solve();
}

// As solve_by_newton, but other guesses follow if the given one fails, as it does where the matrix is singular.
template <Real T, int N>
DISCRETUM_COLD Outcome search_by_newton(ResidualRef<T> residual, Row<T, N>& z) {
  Row<T, N> guess = z;
  const Outcome first = solve_by_newton(residual, guess);
  bool found = first.ok();
  for (const float value : {0.0F, 0.5F, -0.5F}) {
    if (found) break;
    for (T& each : guess.item) each = T(value);
    found = solve_by_newton(residual, guess).ok();
  }
  if (found) z = guess;
  return found ? Outcome{} : first;
}

// Factors the Jacobian at z. Returns the unknown in which it is singular to rounding, or -1.
template <Real T, int N>
DISCRETUM_COLD int factor_jacobian(ResidualRef<T> residual, const Row<T, N>& z, const DenseLU<T>& matrix) {
  Storage<NoisyDual<T>, std::size_t{2} * N> duals;
  const System<T> equations{residual, N, duals.data(), duals.data() + N};
  equations.evaluate(z.item);
  equations.differentiate(z.item, matrix);
  Row<T, N> scale;
  for (int i = 0; i < N; ++i) {
    scale[i] = matrix(i, i) == T(0) ? T(1) : T(detail::apply<fn::Sqrt>(magnitude(plain(matrix(i, i)))));
  }
  return matrix.factor(scale.item, T(8 * epsilon<T>()));
}

}  // namespace discretum::detail
