// The stage equations R(t_i, Y_i, W_i) = 0 of a stiff or implicit system, with Y_i = y + H sum_j a_ij W_j.
//
// A sweep is a step of simplified Newton: one Jacobian serves all stages, and later steps too while it works well. In
// the eigenbasis of a, the matrix is R_w + H m R_y for each eigenvalue m, and those sit in SIMD lanes as well.
#pragma once

#include <discretum/embedding/eigenbasis.hpp>
#include <discretum/model/linearisation.hpp>
#include <discretum/scheme/stage_frame.hpp>

namespace discretum::detail {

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

  // The residual at `at`, filtered by the inverse of the first mode's matrix, so that what is stiff does not count.
  // Multiplied by H, it estimates the error of the carried values (Hairer and Wanner).
  DISCRETUM_FUSED Row<Complex<T>, rates> filtered_defect(R time, const Row<T, n + rates>& at) const {
    const Row<T, rates> defect = this->program.template outputs<rates>(time, at);
    Row<typename LU::Z, rates> z;
    repeat<rates, (rates <= 12)>([&](int k) DISCRETUM_FUSED { z[k] = {Modes::all(defect[k]), Modes::all(R(0))}; });
    lu_.solve(z);
    const Complex<T> value{basis_->values.re[0], basis_->values.im[0]};
    Row<Complex<T>, rates> filtered;
    repeat<rates, (rates <= 12)>([&](int k) DISCRETUM_FUSED {
      filtered[k] = {z[k].re[0], z[k].im[0]};
      if (k < n) filtered[k] = filtered[k] * value;
    });
    return filtered;
  }

 private:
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
  R factored_length_ = 0;
  bool stale_ = true;
  bool fresh_ = false;  // the Jacobian belongs to the present point
  bool must_pivot_ = false;
};

}  // namespace discretum::detail
