// Damped Newton for r(z) = 0, with the exact Jacobian from dual numbers.
//
// An equation is solved when its residual is within the rounding error of its own terms. No tolerance is involved, so
// the units of the unknowns do not matter.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/lu.hpp>
#include <discretum/numeric/outcome.hpp>
#include <discretum/numeric/storage.hpp>
#include <discretum/numeric/tangent.hpp>

namespace discretum::detail {

// A reference to a callable residual(const Dual<T>* z, Dual<T>* r). It lets all models share one compiled solver.
template <Real T>
class ResidualRef {
 public:
  template <class Residual>
  explicit ResidualRef(const Residual* residual)
      : residual_(residual),
        call_([](const void* self, const Dual<T>* z, Dual<T>* r) { (*static_cast<const Residual*>(self))(z, r); }) {}

  void operator()(const Dual<T>* z, Dual<T>* r) const { call_(residual_, z, r); }

 private:
  const void* residual_;
  void (*call_)(const void*, const Dual<T>*, Dual<T>*);
};

// Evaluates a system of equations and its Jacobian.
template <Real T>
struct System {
  ResidualRef<T> residual;
  int size;
  Dual<T>* in;
  Dual<T>* out;

  // Fills `out` at z, with the slopes along the unknowns from `first` on.
  DISCRETUM_COLD void evaluate(const T* z, int first = 0) const {
    for (int i = 0; i < size; ++i) {
      in[i] = Dual<T>(z[i]);
      in[i].noise = magnitude(z[i]) + tiny<T>();
      if (i >= first && i < first + Dual<T>::directions) in[i].slope[i - first] = 1;
    }
    residual(in, out);
  }

  // `out` must hold evaluate(z). An infinite slope, as of sqrt at 0, is no guide for a step, and is left out.
  DISCRETUM_COLD void differentiate(const T* z, const DenseLU<T>& matrix) const {
    for (int first = 0; first < size; first += Dual<T>::directions) {
      if (first > 0) evaluate(z, first);
      for (int i = 0; i < size; ++i) {
        for (int j = first; j < size && j < first + Dual<T>::directions; ++j) {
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
  Determinant first;
  Determinant last;
  bool only_looks = false;  // stop at the first
};

template <Real T>
class Newton {
 public:
  static constexpr int vectors = 3;

  // `scratch` holds vectors * size numbers.
  Newton(System<T> equations, DenseLU<T> matrix, T* scratch)
      : equations_(equations),
        matrix_(matrix),
        step_(scratch),
        scale_(step_ + equations.size),
        trial_(scale_ + equations.size) {}

  // Improves z from a guess to the solution. The last correction comes free with the previous factorisation.
  // With a fresh one, it also makes the derivatives of a tangent exact.
  //
  // With a `leash`, it gives up unless the guess is so near a solution that it can reach no other: it takes few whole
  // steps, and the determinant, which knows no units, hardly changes.
  DISCRETUM_COLD Outcome solve(T* z, Leash* leash = nullptr) const {
    equations_.evaluate(z);
    for (int iteration = 0;; ++iteration) {
      const Outcome outcome = equations_.judge();
      if (outcome.cause == Cause::not_finite ||
          (!outcome.ok() && iteration == (leash ? most_on_leash : most_iterations)))
        return outcome;
      if (!outcome.ok() || iteration == 0 || is_tangent<T>) {
        equations_.differentiate(z, matrix_);
        read_scales();
        const int column = matrix_.factor(scale_, T(0));
        if (column >= 0) return outcome.ok() && !is_tangent<T> ? outcome : Outcome{Cause::singular, column};
        if (leash != nullptr) {
          leash->last = matrix_.determinant();
          if (iteration == 0) leash->first = leash->last;
          if (leash->only_looks || !leash->last.is_near(leash->first, 2)) return {Cause::folds, outcome.culprit};
        }
      }
      for (int i = 0; i < equations_.size; ++i) step_[i] = -equations_.out[i].value;
      matrix_.solve(step_);
      if (!outcome.ok() && leash != nullptr) static_cast<void>(try_fraction(z, 1));
      if (!outcome.ok() && leash == nullptr && !search(z)) return outcome;
      for (int i = 0; i < equations_.size; ++i) z[i] = outcome.ok() ? z[i] + step_[i] : trial_[i];
      if (outcome.ok()) return outcome;
    }
  }

 private:
  static constexpr int most_iterations = 200;
  static constexpr int most_on_leash = 10;
  static constexpr int most_halvings = 60;
  static constexpr int most_refusals = 8;

  void read_scales() const {
    for (int i = 0; i < equations_.size; ++i) scale_[i] = equations_.noise(i);
  }

  [[nodiscard]] DISCRETUM_COLD T merit() const {
    T sum(0);
    for (int i = 0; i < equations_.size; ++i) sum += magnitude(equations_.out[i].value) / scale_[i];
    return sum;
  }

  DISCRETUM_COLD Outcome try_fraction(const T* z, BaseOf<T> fraction) const {
    for (int i = 0; i < equations_.size; ++i) trial_[i] = z[i] + fraction * step_[i];
    equations_.evaluate(trial_);
    return equations_.judge();
  }

  // Leaves in trial_ the longest halving of the step that lowers the residual. An equation whose terms are all zero
  // now has no scale yet, and any step seems to harm it. So if none helps, the longest that stays finite is taken.
  bool search(const T* z) const {
    read_scales();
    const T before = merit();
    BaseOf<T> longest = 0;
    BaseOf<T> fraction = 1;
    for (int halvings = 0, refusals = 0; halvings < most_halvings && refusals < most_refusals; ++halvings) {
      const Outcome outcome = try_fraction(z, fraction);
      if (outcome.cause != Cause::not_finite) {
        if (outcome.ok() || merit() < before) return true;
        if (refusals++ == 0) longest = fraction;
      }
      fraction /= 2;
    }
    return longest > 0 && try_fraction(z, longest).cause != Cause::not_finite;
  }

  System<T> equations_;
  DenseLU<T> matrix_;
  T* step_;
  T* scale_;
  T* trial_;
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
  Storage<Dual<T>, std::size_t{2} * N> duals;
  Storage<T, std::size_t{Newton<T>::vectors} * N> scratch;
  MatrixStorage<T, N> storage;
  return Newton<T>({residual, N, duals.data(), duals.data() + N}, storage.matrix(), scratch.data())
      .solve(z.item, leash);
}

template <Real T, int N>
DISCRETUM_COLD Outcome judge_solution(ResidualRef<T> residual, const Row<T, N>& z) {
  Storage<Dual<T>, std::size_t{2} * N> duals;
  const System<T> equations{residual, N, duals.data(), duals.data() + N};
  equations.evaluate(z.item);
  return equations.judge();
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
  Storage<Dual<T>, std::size_t{2} * N> duals;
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
