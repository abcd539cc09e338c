// A step of a first-order action, as one of its LiftedModel. That starts from z - m with the shift m, and ends with a
// shift s, which is added to z. With s = -m the step is symmetric. It is symplectic but for terms in the square of m,
// which is as small as the step's error. This is the symmetric projection of Kraus (Projected variational integrators
// for degenerate Lagrangian systems, 2017).
#pragma once

#include <discretum/method/implicit_kernel.hpp>
#include <discretum/model/lifted_model.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The result depends on m only by its product with the step's error. So its iteration ends at half the digits, and on
// most steps before it has begun.
template <Real R>
class ShiftJudge {
 public:
  bool ends(R change, R whole, R scale) {
    const bool stalls = !(change < R(0.9) * std::exchange(last_, change));
    return change * whole <= epsilon<R>() * scale * scale || stalls;
  }

 private:
  R last_ = infinity<R>();
};

// `Inner` is a kernel of the LiftedModel of M, on this form.
template <class M, class Form, Embedding E, class Inner>
class LiftedKernel : public Inner {
  using Iteration = StageIteration<Form, E>;
  using Lifted = LiftedModel<M>;
  using T = typename Form::Space::Number;
  using R = BaseOf<T>;
  static constexpr int n = Lifted::size;
  static constexpr int carried = Lifted::structure.carried;

 public:
  // The ends of the last step of the inner kernel.
  PointOf<Lifted, T> first{};
  PointOf<Lifted, T> last{};

  LiftedKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : Inner(constants, lifted(start)), momenta_(constants), complete_(constants) {}

  // The further arguments go to each step of the inner kernel.
  template <class... Further>
  [[gnu::noinline]] Outcome step(const Interval<R>& interval, Further... further) {
    const CompensatedSum<T, carried> start = state();
    Row<T, n> shift{};
    for (ShiftJudge<R> judge;;) {
      begin(interval.from, shift);
      Outcome outcome = Inner::step(interval, further...);
      if (outcome.ok()) {
        last.time = interval.to;
        Inner::unload(last);
        outcome = complete_(last);
      }
      Iteration::repeats_step_ = outcome.ok() && !improve(shift, judge);
      if (outcome.ok() && !Iteration::repeats_step_) break;
      state() = start;
      if (!outcome.ok()) return {outcome.cause, larger(Lifted::natural_slots[larger(outcome.culprit, 0)], 0)};
    }
    move(&last.values[Lifted::first_shift], R(1));
    return {};
  }

  void unload(PointOf<M, T>& point) const {
    PointOf<Lifted, T> own{};
    Inner::unload(own);
    for (int slot = 0; slot < own.slots; ++slot) {
      if (Lifted::natural_slots[slot] >= 0) point.values[Lifted::natural_slots[slot]] = own.values[slot];
    }
  }

 private:
  static PointOf<Lifted, T> lifted(const PointOf<M, T>& point) {
    PointOf<Lifted, T> own{{point.time}, {}};
    for (int slot = 0; slot < own.slots; ++slot) {
      if (Lifted::natural_slots[slot] >= 0) own.values[slot] = point.values[Lifted::natural_slots[slot]];
    }
    return own;
  }

  CompensatedSum<T, carried>& state() { return Iteration::y_[{}]; }

  static int carried_at(int slot) {
    return static_cast<int>(std::ranges::find(carried_slots<Lifted>.item, slot) - carried_slots<Lifted>.item);
  }

  void move(const T* shift, R sign) {
    Row<T, carried> change{};
    for (int j = 0; j < n; ++j) change[carried_at(Lifted::own_slots[j])] = sign * shift[j];
    state() = state().plus(change);
  }

  void begin(R time, const Row<T, n>& shift) {
    move(shift.item, R(-1));
    first.time = time;
    Inner::unload(first);
    std::copy_n(shift.item, n, &first.values[Lifted::first_shift]);
    const Row<T, n> p = momenta_.template outputs<n>(T(time), first.values);
    for (int j = 0, at = carried_at(Lifted::first_momentum); j < n; ++j) {
      state().value[at + j] = p[j];
      state().lost[at + j] = T(0);
    }
  }

  // Returns whether the shift was good enough.
  bool improve(Row<T, n>& shift, ShiftJudge<R>& judge) const {
    Row<R, 3> sizes{};
    for (int j = 0; j < n; ++j) {
      const T change = (shift[j] + last.values[Lifted::first_shift + j]) / R(2);
      shift[j] -= change;
      const int slot = Lifted::own_slots[j];
      sizes = {larger(magnitude(plain(change)), sizes[0]), larger(magnitude(plain(shift[j])), sizes[1]),
               larger(magnitude(plain(first.values[slot])) + magnitude(plain(last.values[slot])), sizes[2])};
    }
    return judge.ends(sizes[0], sizes[1], sizes[2] / 8);
  }

  ProgramOf<Lifted, lifting::lifted_momenta, T> momenta_;
  Consistency<Lifted, T> complete_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
