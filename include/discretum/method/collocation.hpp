// The equations of a collocation step, or of any implicit tableau, in four forms. Each is written for any pack, so that
// an iteration runs it on lanes and Newton's method on dual numbers.
//
// The iterate is a list of rates, each with one value per stage. A form has
//   rates, unknowns           how many rates there are, and how many of them, the first, determine the others;
//   role(k)                   what rate k is;
//   has_balance               whether residual k of each unknown is a momentum, and rate unknowns + k its force;
//   has_terms                 whether terms(frame, ..., k) gives the size of those within that momentum;
//   place(frame, rates, by)   sets the inputs of the Function at the stages that the rates imply, by the frame's
//                             weights or their drafts. `Whole` asks for all carried values, even if it reads none;
//   evaluate(...)             does that, and runs the Function;
//   residual(frame, ..., k)   equation k, after a whole `evaluate`; for a rate that is no unknown, its value;
//   prepare_iterate(...)      after `evaluate`, prepares the next iterate;
//   improved(frame, ..., k)   rate k of that iterate;
//   defect(frame, ..., k)     by how much that is less than the present one;
//   increment(...)            what the step adds to the carried values.
#pragma once

#include <discretum/method/stage_frame.hpp>
#include <discretum/model/programs.hpp>
#include <discretum/numeric/split_factor.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

struct RateRole {
  int driven = -1;         // the carried value that it moves
  int own_slot = -1;       // where a point holds its value
  bool judged = true;      // its change counts for convergence
  bool smooth = true;      // it can be extrapolated
  bool measured = true;    // its error counts for the tolerance
  bool by_itself = false;  // its error is relative to its own value, not to the one that it moves
  int driven_twice = -1;   // the carried value that it moves through another
  bool is_defect = true;   // the residual of its equation has its own units, and is not just any equation
  bool is_exact = false;   // Newton's matrix has the true row for that equation, wherever it was taken
};

// What most forms share: each rate is an output of the Function.
template <SpaceOfStages X, Outputs Which>
struct StageForm {
  using Space = X;
  using Cell = typename X::Cell;
  using Function = typename X::template Function<Which>;
  static constexpr Outputs outputs = Which;
  static constexpr bool has_balance = false;
  static constexpr bool has_terms = false;

  Function function;

  template <class F>
  DISCRETUM_KERNEL static typename F::L improved(F& frame, Cell cell, const typename F::L* /*rate*/, int k) {
    return frame.output(cell, k);
  }

  template <class F>
  DISCRETUM_KERNEL static typename F::L residual(F& frame, Cell cell, const typename F::L* rate, int k) {
    return Which == Outputs::residuals ? frame.output(cell, k) : rate[k] - frame.output(cell, k);
  }

  template <class F>
  DISCRETUM_KERNEL static typename F::L defect(F& frame, Cell cell, const typename F::L* rate, int k) {
    return residual(frame, cell, rate, k);
  }

  template <class F>
  DISCRETUM_KERNEL static void increment(const F& frame, Cell /*cell*/, const typename F::L* rate, typename F::T* out) {
    frame.template total<F::carried>(frame.weights.sum, rate, out);
  }

  template <class F, class All, class By>
  DISCRETUM_KERNEL void prepare_iterate(F& /*frame*/, const All& /*rates*/, const By& /*by*/) const {}

  // Turns the integrals of the rates' defects into errors of measured rates, times the length of the step.
  template <class F, class Gaps>
  DISCRETUM_KERNEL void gaps_in_rates(F& /*frame*/, Gaps& /*gaps*/) const {}

  static constexpr bool is_judged([[maybe_unused]] int slot) {
    if constexpr (requires { X::Model::has_scale; }) return X::Model::has_scale[slot];
    return true;
  }

  // The input that holds a carried value at the stages.
  static constexpr int input_of(int carried) { return carried; }
};

// y' = f(t, y). The rates are f at the stages. The momenta of a Hamiltonian take the conjugate weights.
template <SpaceOfStages X>
struct FirstOrderForm : StageForm<X, Outputs::slopes> {
  static constexpr int rates = X::Model::structure.carried;
  static constexpr int unknowns = rates;

  static constexpr RateRole role(int k) {
    return {.driven = k, .judged = FirstOrderForm::is_judged(carried_slots<typename X::Model>[k])};
  }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL void evaluate(F& frame, const All& all, const By& by) const {
    place<Whole>(frame, all, by);
    this->function.evaluate(frame);
  }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL static void place(F& frame, const All& all, const By& by) {
    constexpr int positions = X::Model::structure.form == Form::hamiltonian ? rates / 2 : rates;
    frame.space.each([&](typename X::Cell cell) DISCRETUM_FUSED {
      frame.template place<positions>(cell, 0, 0, by.position, all[cell].item);
      frame.template place<rates - positions>(cell, positions, positions, by.momentum, all[cell].item + positions);
    });
  }
};

// q'' = f(t, q, q'). The rates are the accelerations. One iteration reaches the positions, so it does the work of two.
// Only this form multiplies by the bare length, where a bias of the rounding would make the energy drift.
template <SpaceOfStages X>
struct SecondOrderForm : StageForm<X, Outputs::accelerations> {
  static constexpr int rates = X::Model::structure.carried / 2;
  static constexpr int unknowns = rates;

  static constexpr RateRole role(int k) { return {.driven = rates + k, .driven_twice = k}; }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL void evaluate(F& frame, const All& all, const By& by) const {
    place<Whole>(frame, all, by);
    this->function.evaluate(frame);
  }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL static void place(F& frame, const All& all, const By& by) {
    using L = typename F::L;
    frame.space.each([&](typename X::Cell cell) DISCRETUM_FUSED {
      F::template each_product<rates>([&](int k) DISCRETUM_FUSED {
        const L position = L::all(frame.y(cell, k));
        const L velocity = L::all(frame.y(cell, rates + k));
        if constexpr (std::same_as<By, typename F::Weights>) {
          const L mean_velocity = (frame.gain * all[cell][k]).mixed(by.twice, L::load(by.time) * velocity);
          frame.input(cell, k) = SplitFactor(frame.interval.length).times_plus(mean_velocity, position);
        } else {
          frame.input(cell, k) = by.twice(all[cell][k], position + by.elapsed * velocity);
        }
      });
      if constexpr (Whole || X::Model::structure.reads_velocity)
        frame.template place<rates>(cell, rates, rates, by.momentum, all[cell].item);
    });
  }

  template <class F>
  DISCRETUM_KERNEL static void increment(const F& frame, typename X::Cell cell, const typename F::L* rate,
                                         typename F::T* out) {
    using T = typename F::T;
    const SplitFactor length(frame.interval.length);
    frame.template total<rates>(frame.weights.drift, rate, out);
    frame.template total<rates>(frame.weights.sum, rate, out + rates);
    F::template each<rates>([&](int k)
                                DISCRETUM_FUSED { out[k] = length.times(T(frame.y(cell, rates + k) + out[k])); });
  }
};

// R(t_i, Y_i, W_i) = 0 for a stiff or implicit system, with Y_i = y + H sum_j a_ij W_j. Only Newton's method solves it.
template <SpaceOfStages X>
struct ResidualForm : StageForm<X, Outputs::residuals> {
  static constexpr int n = X::Model::structure.carried;
  static constexpr int rates = ResidualForm::Function::unknowns();
  static constexpr int unknowns = rates;

  static constexpr RateRole role(int k) {
    const int slot = ResidualForm::Function::own_slot(k);
    const bool judged = ResidualForm::is_judged(k < n ? carried_slots<typename X::Model>[k] : slot);
    RateRole own{
        .driven = k < n ? k : -1, .own_slot = slot, .judged = judged, .by_itself = k >= n, .is_defect = slot < 0};
    if constexpr (!X::is_extended) own.is_exact = ResidualForm::Function::has_constant_slopes(k);
    return own;
  }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL void evaluate(F& frame, const All& all, const By& by) const {
    place<Whole>(frame, all, by);
    this->function.evaluate(frame);
  }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL static void place(F& frame, const All& all, const By& by) {
    frame.space.each([&](typename X::Cell cell) DISCRETUM_FUSED {
      frame.template place<n>(cell, 0, 0, by.position, all[cell].item);
      F::template each<rates>([&](int k) DISCRETUM_FUSED { frame.input(cell, n + k) = all[cell][k]; });
    });
  }
};

// Any action. The rates are the velocities V, the multipliers U, and the forces F. At stage i,
//   Q_i = q + H sum_j a_ij V_j,   F_i = dL/dq(t_i, Q_i, V_i) + G_i' U_i,   dL/dv(t_i, Q_i, V_i) = p + H sum_j â_ij F_j,
// where G is the gradient of the constraints g. An iteration takes one Newton step for V on the last of these, with the
// mass matrix solved in the lanes.
//
// With constraints the nodes are Lobatto's, and g vanishes at all stages but the first, which is the start. The last U
// acts on no stage. It is zero here, and the kernel finds it afterwards from D(g) = 0.
template <SpaceOfStages X>
struct CanonicalForm : StageForm<X, Outputs::canonical> {
  using M = typename X::Model;
  using Cell = typename X::Cell;
  static constexpr int n = M::structure.unknowns;
  static constexpr int m = M::structure.constraints;
  static constexpr int unknowns = n + m;
  static constexpr int rates = unknowns + n;
  static constexpr bool has_balance = m == 0;
  static constexpr bool has_terms = !X::is_extended && M::derivation.weighs_momenta();

  // The rounding errors of g reach U and F divided by H^2, so those are judged through V.
  static constexpr RateRole role(int k) {
    if (k < n) return {.driven = k, .own_slot = n + k, .by_itself = true};
    if (k < unknowns) return {.judged = false, .smooth = false, .measured = false};
    return {.driven = k - m, .judged = m == 0, .measured = false};
  }

  static constexpr int input_of(int carried) { return carried < n ? carried : n + carried; }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL void evaluate(F& frame, const All& all, const By& by) const {
    place<Whole>(frame, all, by);
    this->function.evaluate(frame);
    if constexpr (Whole)
      frame.space.each([&](Cell cell) DISCRETUM_FUSED { place_momenta(frame, cell, all[cell].item + n, by); });
  }

  template <bool Whole, class F, class All, class By>
  DISCRETUM_KERNEL static void place(F& frame, const All& all, const By& by) {
    frame.space.each([&](Cell cell) DISCRETUM_FUSED {
      frame.template place<n>(cell, 0, 0, by.position, all[cell].item);
      F::template each<n>([&](int k) DISCRETUM_FUSED { frame.input(cell, n + k) = all[cell][k]; });
    });
  }

  template <class F, class By>
  DISCRETUM_KERNEL void prepare_iterate(F& frame, const typename F::Rates& all, const By& by) const {
    using L = typename F::L;
    frame.space.each([&](Cell cell) DISCRETUM_FUSED {
      // A change of U_j moves Q_i by H^2 (a â)_ij M^-1 G' times as much.
      F::template each<m>([&](int c) DISCRETUM_FUSED {
        L& multiplier = frame.output(cell, first_multiplier + c);
        multiplier = all[cell][n + c] +
                     multiplier.mixed(frame.weights.restoring) / L::all(frame.interval.length * frame.interval.length);
      });
      place_momenta(frame, cell, &frame.output(cell, first_multiplier), by);
    });
    this->function.evaluate_late(frame);
  }

  template <class F>
  DISCRETUM_KERNEL static typename F::L improved(F& frame, Cell cell, const typename F::L* rate, int k) {
    return k < n ? rate[k] + frame.output(cell, 2 * n + k)
                 : frame.output(cell, k < unknowns ? first_multiplier + k - n : k - unknowns);
  }

  template <class F>
  DISCRETUM_KERNEL static typename F::L defect(F& frame, Cell cell, const typename F::L* /*rate*/, int k) {
    return -frame.output(cell, 2 * n + k);
  }

  template <class F>
  DISCRETUM_KERNEL static typename F::L& terms(F& frame, Cell cell, int k) {
    return frame.output(cell, 3 * n + k);
  }

  template <class F>
  DISCRETUM_KERNEL static typename F::L imbalance(F& frame, Cell cell, int k) {
    return frame.output(cell, n + k) - frame.input(cell, 2 * n + k);
  }

  template <class F>
  static typename F::L residual(F& frame, Cell cell, const typename F::L* rate, int k) {
    if (k < n) return imbalance(frame, cell, k);
    if (k >= unknowns) return frame.output(cell, k - unknowns);
    typename F::L g = frame.output(cell, 2 * n + k);
    g.part[0] = rate[k].part[F::L::parts - 1];
    return g;
  }

  template <class F>
  DISCRETUM_KERNEL static void increment(const F& frame, Cell /*cell*/, const typename F::L* rate, typename F::T* out) {
    frame.template total<n>(frame.weights.sum, rate, out);
    frame.template total<n>(frame.weights.sum, rate + n + m, out + n);
  }

  // The gap in the momentum counts by the velocity that it stands for.
  template <class F, class Gaps>
  DISCRETUM_KERNEL void gaps_in_rates(F& frame, Gaps& gaps) const {
    const auto each = [&](auto body) DISCRETUM_FUSED {
      frame.space.each([&](Cell cell) DISCRETUM_FUSED {
        F::template each<n>([&](int k) DISCRETUM_FUSED { body(cell, k, gaps[cell][unknowns + k]); });
      });
    };
    each([&](Cell cell, int k, auto& gap)
             DISCRETUM_FUSED { frame.input(cell, 2 * n + k) = frame.output(cell, n + k) + F::L::all(gap); });
    this->function.evaluate_late(frame);
    each([&](Cell cell, int k, auto& gap)
             DISCRETUM_FUSED { gap = frame.interval.length * frame.output(cell, 2 * n + k)[0]; });
  }

 private:
  static constexpr int first_multiplier = m > 0 ? 3 * n + m : 0;

  template <class F, class By>
  DISCRETUM_KERNEL static void place_momenta(F& frame, Cell cell, const typename F::L* multiplier, const By& by) {
    F::template each<M::derivation.normals.size>([&](int e) DISCRETUM_FUSED {
      const MatrixEntry entry = Readable<normals_of<M>>::get()[e];
      frame.output(cell, entry.column) += frame.output(cell, first_multiplier + m + e) * multiplier[entry.row];
    });
    frame.template place<n>(cell, 2 * n, n, by.momentum, &frame.output(cell, 0));
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
