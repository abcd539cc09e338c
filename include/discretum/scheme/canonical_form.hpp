// The stage equations of any action. The rates are the velocities V, the multipliers U, and the forces F. At stage i,
//   Q_i = q + H sum_j a_ij V_j,   F_i = dL/dq(t_i, Q_i, V_i) + G_i' U_i,   dL/dv(t_i, Q_i, V_i) = p + H sum_j â_ij F_j,
// where G is the gradient of the constraints g. A sweep takes one Newton step for V on the last of these, with the mass
// matrix solved in the lanes.
//
// With constraints the nodes are Lobatto's, and g vanishes at all stages but the first, which is the start. The last U
// acts on no stage. It is zero here, and the kernel finds it afterwards from D(g) = 0.
#pragma once

#include <discretum/scheme/stage_frame.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T>
struct CanonicalForm : StageForm<M, T, canonical_step> {
  static constexpr int n = M::structure.unknowns;
  static constexpr int m = M::structure.constraints;
  static constexpr int unknowns = n + m;
  static constexpr int rates = unknowns + n;

  using StageForm<M, T, canonical_step>::StageForm;

  // The rounding errors of g reach U and F divided by H^2, so those are judged through V.
  static constexpr RateRole role(int k) {
    if (k < n) return {.driven = k, .own_slot = n + k, .by_itself = true};
    if (k < unknowns) return {.judged = false, .smooth = false, .measured = false};
    return {.driven = k - m, .judged = m == 0, .measured = false};
  }

  static constexpr int input_of(int carried) { return carried < n ? carried : n + carried; }

  template <bool Whole, class F>
  DISCRETUM_FUSED void evaluate(F& frame, const typename F::L* rate) const {
    run_at_stages(frame, rate);
    place_momenta(frame, rate + n);
  }

  template <class F>
  DISCRETUM_FUSED void sweep(F& frame, const typename F::L* rate) const {
    using L = typename F::L;
    run_at_stages(frame, rate);
    // A change of U_j moves Q_i by H^2 (a â)_ij M^-1 G' times as much.
    F::template each<m>([&](int c) DISCRETUM_FUSED {
      L& multiplier = frame.output(first_multiplier + c);
      multiplier = rate[n + c] + multiplier.mixed(frame.weights.restoring) / L::all(frame.length * frame.length);
    });
    place_momenta(frame, m > 0 ? &frame.output(first_multiplier) : rate);
    this->program.template run<Phase::late>(frame.memory);
  }

  template <class F>
  DISCRETUM_FUSED static typename F::L improved(const F& frame, const typename F::L* rate, int k) {
    return k < n ? rate[k] + frame.output(2 * n + k)
                 : frame.output(k < unknowns ? first_multiplier + k - n : k - unknowns);
  }

  template <class F>
  static typename F::L residual(const F& frame, const typename F::L* rate, int k) {
    if (k < n) return frame.output(n + k) - frame.memory[1 + 2 * n + k];
    if (k >= unknowns) return frame.output(k - unknowns);
    typename F::L g = frame.output(2 * n + k);
    g.part[0] = rate[k].part[F::L::parts - 1];
    return g;
  }

  template <class F>
  DISCRETUM_FUSED static void increment(const F& frame, const typename F::L* rate, T* out) {
    frame.template total<n>(frame.weights.sum, rate, out);
    frame.template total<n>(frame.weights.sum, rate + n + m, out + n);
  }

  // The gap in the momentum counts by the velocity that it stands for.
  template <class F>
  DISCRETUM_FUSED void gaps_in_rates(F& frame, Row<T, rates>& gaps) const {
    using L = typename F::L;
    F::template each<n>(
        [&](int k) DISCRETUM_FUSED { frame.memory[1 + 2 * n + k] = frame.output(n + k) + L::all(gaps[unknowns + k]); });
    this->program.template run<Phase::late>(frame.memory);
    F::template each<n>([&](int k) DISCRETUM_FUSED { gaps[unknowns + k] = frame.length * frame.output(2 * n + k)[0]; });
  }

 private:
  static constexpr int first_multiplier = m > 0 ? 3 * n + m : 0;

  template <class F>
  DISCRETUM_FUSED void run_at_stages(F& frame, const typename F::L* rate) const {
    frame.template place<n>(0, 0, frame.weights.position, rate);
    F::template each<n>([&](int k) DISCRETUM_FUSED { frame.memory[1 + n + k] = rate[k]; });
    this->program.sweep(frame.memory, frame.anchors);
  }

  template <class F>
  DISCRETUM_FUSED static void place_momenta(F& frame, const typename F::L* multiplier) {
    F::template each<M::derivation.normals.size>([&](int e) DISCRETUM_FUSED {
      const MatrixEntry entry = normals_of<M>[e];
      frame.output(entry.column) =
          frame.output(entry.column) + frame.output(first_multiplier + m + e) * multiplier[entry.row];
    });
    frame.template place<n>(2 * n, n, frame.weights.momentum, &frame.output(0));
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
