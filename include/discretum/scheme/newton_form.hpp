// The stage equations R(t_i, Y_i, W_i) = 0 of a stiff or implicit system, with Y_i = y + H sum_j a_ij W_j.
//
// A sweep is a step of simplified Newton: one Jacobian serves all stages, and later steps too while it works well. In
// the eigenbasis of a, the matrix is R_w + H m R_y for each eigenvalue m, and those sit in SIMD lanes as well.
#pragma once

#include <discretum/embedding/eigenbasis.hpp>
#include <discretum/model/linearisation.hpp>
#include <discretum/numeric/conserved_sums.hpp>
#include <discretum/scheme/stage_frame.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Collocation E>
class NewtonForm : public StageForm<M, T, residuals> {
  using R = BaseOf<T>;
  using Source = JacobianSource<M>;
  using Basis = Eigenbasis<R, stages_of<E>>;
  using LU = SparseLU<PackFor<T, stages_of<E>>, Basis::modes, Source::size, Source::plan>;
  using Modes = typename LU::L;
  static constexpr int n = M::structure.carried;

 public:
  static constexpr int rates = Source::size;
  static constexpr int unknowns = rates;
  static constexpr bool has_jacobian = true;

  explicit NewtonForm(const ConstantsOf<M, T>& constants)
      : StageForm<M, T, residuals>(constants), linearise_(constants), basis_(&eigenbasis<E, R>()) {}

  static constexpr RateRole role(int k) {
    return {.driven = k < n ? k : -1, .own_slot = Source::own_slots[k], .by_itself = k >= n};
  }

  // Makes the factors ready for a step from `at`, which holds y and w.
  DISCRETUM_FUSED void prepare(const Interval<R>& interval, const Row<T, n + rates>& at, Work& work) {
    const bool renews = stale_ && !fresh_;
    if (renews) {
      jacobian_ = linearise_.template outputs<Source::count>(interval.from, at);
      // An infinite slope, as of sqrt at 0, is no guide for a step.
      if (!all_finite(jacobian_)) [[unlikely]] {
        for (T& entry : jacobian_.item) entry = is_finite(entry) ? entry : T(0);
      }
      ++work.jacobians;
      fastest_ = 0;
      repeat<Source::count, (Source::count <= 100)>([&](int e) DISCRETUM_FUSED {
        const JacobianEntry entry = Source::entries[e];
        if (is_explicit && !entry.by_w && entry.row == entry.column)
          fastest_ = larger(magnitude(plain(jacobian_[e])), fastest_);
      });
      fresh_ = true;
    }
    if (renews || magnitude(interval.length - factored_length_) > R(1e-6) * magnitude(interval.length) || must_pivot_)
      factor(interval.length, at);
  }

  void note_success(bool slow) {
    stale_ = slow;
    fresh_ = must_pivot_ = false;
  }

  // Blames the age of the Jacobian first, and the order of the pivots if that keeps failing.
  void note_failure(bool repeated) {
    must_pivot_ = fresh_ && repeated;
    stale_ = true;
  }

  [[nodiscard]] bool keeps_factors() const { return !stale_; }

  // Whether a mode grows so fast that a shorter step has a singular matrix. The root nearest the start is then a stray
  // one.
  [[nodiscard]] bool is_past_pole() const { return is_explicit && basis_->values.im[0] == 0 && lu_.has_turned(); }

  // The relative error that the rounding of the rates can cause in a step of this length.
  [[nodiscard]] DISCRETUM_FUSED R noise_over(R length) const { return epsilon<T>() * fastest_ * magnitude(length); }

  // Whether all these rates are zero but for the rounding of their terms at y. Their derivatives might not be.
  template <class Rates>
  [[nodiscard]] bool is_noise(const Rates& all, const Row<T, n>& y) const {
    const Row<R, n> noise = noise_of_rates(y);
    for (int i = 0; i < n * stages_of<E>; ++i) {
      if (!(magnitude(plain(all[i / stages_of<E>][i % stages_of<E>])) <= noise[i / stages_of<E>])) return false;
    }
    return !is_tangent<T>;
  }

  // Takes out of `next` what rounding has added to the sums that the equations keep, and returns its relative size.
  DISCRETUM_COLD R restore_sums(const Row<T, n>& y, Row<T, n>& next, R length) {
    if (!is_explicit) return 0;
    if (!sums_.is_known()) {
      sums_.find([&](auto add) {
        for (int e = 0; e < Source::count; ++e) {
          if (!Source::entries[e].by_w)
            add(Source::entries[e].row, Source::entries[e].column, plain(jacobian_[e]), magnitude(plain(jacobian_[e])));
        }
      });
    }
    Row<R, n> before;
    Row<R, n> after;
    const Row<R, n> earlier_noise = noise_of_rates(y);
    Row<R, n> noise = noise_of_rates(next);
    for (int k = 0; k < n; ++k) {
      before[k] = plain(y[k]);
      after[k] = plain(next[k]);
      noise[k] = 4 * magnitude(length) * larger(noise[k], earlier_noise[k]);
    }
    const Row<R, n> change = sums_.correction(before, after, noise);
    R largest = 0;
    for (int k = 0; k < n; ++k) {
      next[k] += T(change[k]);
      largest = larger(magnitude(change[k]) / (magnitude(before[k]) + magnitude(after[k]) + tiny<T>()), largest);
    }
    return largest;
  }

  template <bool Whole, class F>
  DISCRETUM_FUSED void evaluate(F& frame, const typename F::L* rate) const {
    frame.template place<n>(0, 0, frame.weights.position, rate);
    F::template each<rates>([&](int k) DISCRETUM_FUSED { frame.memory[1 + n + k] = rate[k]; });
    this->program.sweep(frame.memory, frame.anchors);
  }

  template <class F>
  DISCRETUM_FUSED void sweep(F& frame, const typename F::L* rate) const {
    evaluate<false>(frame, rate);
    Row<typename LU::Z, rates> z;
    F::template each<rates>([&](int k) DISCRETUM_FUSED {
      z[k] = {frame.output(k).template mixed<Basis::modes>(basis_->into.re),
              frame.output(k).template mixed<Basis::modes>(basis_->into.im)};
    });
    lu_.solve(z);
    F::template each<rates>([&](int k) DISCRETUM_FUSED {
      frame.output(k) =
          z[k].re.template mixed<stages_of<E>>(basis_->back.re) - z[k].im.template mixed<stages_of<E>>(basis_->back.im);
    });
  }

  template <class F>
  DISCRETUM_FUSED static typename F::L improved(const F& frame, const typename F::L* rate, int k) {
    return rate[k] - frame.output(k);
  }

  template <class F>
  static typename F::L residual(const F& frame, const typename F::L* /*rate*/, int k) {
    return frame.output(k);
  }

  template <class L>
  DISCRETUM_FUSED T at_start(const L& rate) const {
    return (rate * L::load(basis_->at_start)).total();
  }

  // A residual through the inverse of each mode's matrix.
  DISCRETUM_FUSED Row<typename LU::Z, rates> filtered(const Row<T, rates>& residual) const {
    Row<typename LU::Z, rates> z;
    repeat<rates, (rates <= 12)>([&](int k) DISCRETUM_FUSED { z[k] = {Modes::all(residual[k]), Modes::all(R(0))}; });
    lu_.solve(z);
    return z;
  }

  // Two estimates of the error of value k, from its filtered defect. Those of carried values are per length of the
  // step.
  DISCRETUM_FUSED Complex<T> first_mode(const typename LU::Z& z, int k) const {
    const Complex<T> first{z.re[0], z.im[0]};
    return k < n ? first * Complex<T>{basis_->values.re[0], basis_->values.im[0]} : first;
  }

  DISCRETUM_FUSED T error_of_modes(const typename LU::Z& z) const {
    return (z.re * Modes::load(basis_->error.re) - z.im * Modes::load(basis_->error.im)).total();
  }

 private:
  static constexpr bool is_explicit = M::structure.form == Form::equations;

  [[nodiscard]] Row<R, n> noise_of_rates(const Row<T, n>& y) const {
    Row<R, n> noise{};
    for (int e = 0; is_explicit && e < Source::count; ++e) {
      const JacobianEntry entry = Source::entries[e];
      if (!entry.by_w) noise[entry.row] += 2 * epsilon<T>() * magnitude(plain(jacobian_[e]) * plain(y[entry.column]));
    }
    return noise;
  }

  [[gnu::noinline]] void factor(R length, const Row<T, n + rates>& at) {
    const Complex<Modes> shift{Modes::all(length) * Modes::load(basis_->values.re),
                               Modes::all(length) * Modes::load(basis_->values.im)};
    const auto fill = [&](typename LU::Z* a) DISCRETUM_FUSED {
      repeat<Source::count, (Modes::in_registers && Source::count <= 100)>([&](int e) DISCRETUM_FUSED {
        const JacobianEntry entry = Source::entries[e];
        const Modes value = Modes::all(jacobian_[e]);
        typename LU::Z& target = a[entry.row * rates + entry.column];
        target.re = entry.by_w ? target.re + value : target.re + shift.re * value;
        if (!entry.by_w) target.im = target.im + shift.im * value;
      });
    };
    lu_.factor(fill, must_pivot_,
               [&](int j) { return magnitude(plain(at[n + j])) + (j < n ? magnitude(plain(at[j]) / length) : 0); });
    factored_length_ = length;
  }

  Evaluator<Source, T> linearise_;
  const Basis* basis_;
  Row<T, Source::count> jacobian_{};
  LU lu_;
  ConservedSums<R, n> sums_;
  R fastest_ = 0;  // the largest rate of decay on the diagonal
  R factored_length_ = 0;
  bool stale_ = true;
  bool fresh_ = false;  // the Jacobian belongs to the present point
  bool must_pivot_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
