// What the implicit kernels share: the carried values, the rates of the last step, and sweeps towards those of the
// next. The stages sit in SIMD lanes, so one pass over the model serves them all.
#pragma once

#include <discretum/numeric/compensated.hpp>
#include <discretum/numeric/gauge.hpp>
#include <discretum/scheme/contraction.hpp>
#include <discretum/scheme/stage_frame.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, Collocation E>
class StageIteration {
 protected:
  using M = typename Form::Model;
  using T = typename Form::Scalar;
  using R = BaseOf<T>;
  static constexpr int S = stages_of<E>;
  static constexpr int carried = M::structure.carried;
  using V = PackFor<T, S>;
  using L = Lanes<V, S>;
  using Fast = Frame<Form, V, S>;
  using Rates = Row<L, Form::rates>;

 public:
  static constexpr bool is_small = false;
  Work work;

  StageIteration(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : form_(constants), y_{carried_by<M, T>(start)}, before_(y_.value) {
    for (int k = 0; k < Form::rates; ++k)
      rates_[k] = L::all(Form::role(k).own_slot < 0 ? T(0) : start.values[Form::role(k).own_slot]);
  }

  void unload(PointOf<M, T>& point) const {
    put_carried<M, T>(y_.value, point);
    unload_rates(S - 1, point);
  }

  void unload_stage(int stage, const Interval<R>& interval, PointOf<M, T>& point) const {
    Fast frame(form_, weights(), before_, interval);
    form_.template evaluate<true>(frame, rates_.item);
    for (int j = 0; j < carried; ++j) point.values[carried_slots<M>[j]] = frame.memory[1 + Form::input_of(j)][stage];
    unload_rates(stage, point);
  }

 protected:
  // The change of a rate that rounding alone can cause. A stiff step divides the errors of its values by the small
  // eigenvalues of a.
  static R rounding_level() { return (Form::has_jacobian ? 8 * S * S : 8) * epsilon<T>(); }

  DISCRETUM_FUSED static const StageWeights<R, S>& weights() {
    return stage_weights<E, R, M::structure.is_variational()>();
  }

  struct NoNote {
    DISCRETUM_FUSED void operator()(int /*sweep*/, const R& /*change*/) const {}
  };

  // Far beyond the last step, its polynomial is no guide.
  [[nodiscard]] bool extrapolates(R length) const { return magnitude(length) <= 3 * magnitude(last_length_); }

  // The polynomial of the last step, carried on.
  DISCRETUM_FUSED void predict(Rates& rates, R length) const {
    if (length == last_length_) [[likely]]
      return extrapolate(rates, weights().ahead);
    predict_unequal(rates, length);
  }

  // All stages on the start of the step: an extrapolated guess can lead a stiff problem to a false root.
  DISCRETUM_FUSED void stand_still(Rates& rates) const {
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      rates[k] = Form::role(k).own_slot < 0 ? L::all(T(0)) : L::all(rates_[k][S - 1]);
    });
  }

  // y, then the rates at the last stage.
  DISCRETUM_FUSED Row<T, carried + Form::rates> present() const {
    Row<T, carried + Form::rates> at;
    for (int j = 0; j < carried; ++j) at[j] = y_.value[j];
    for (int k = 0; k < Form::rates; ++k) at[carried + k] = rates_[k][S - 1];
    return at;
  }

  // Turns the change of a rate into a relative change of the value that it drives. floor(k) is added to the size.
  template <class Floor>
  DISCRETUM_FUSED void set_gauges(const Fast& frame, const Rates& rates, Rates& gauges, Floor floor) const {
    const R frequency = 1 / magnitude(frame.length);
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const RateRole role = Form::role(k);
      const V size(role.driven < 0 ? T(0) : magnitude(y_.value[role.driven]) * frequency);
      const R least = floor(k) + tiny<T>();
      gauges[k] =
          L::from_parts([&](int p) DISCRETUM_FUSED { return gauge_of(size + magnitude(rates[k].part[p]), least); });
    });
  }

  // Replaces the rates by the next iterate, and returns the largest relative change in each lane. A NaN may go unseen
  // here, but not in the step's result.
  template <bool MeasuredOnly = false>
  DISCRETUM_FUSED GaugedOf<V> sweep(Fast& frame, Rates& rates, const Rates& gauges) {
    run_model(frame, rates);
    return improve<MeasuredOnly>(frame, rates, gauges);
  }

  // Sweeps until `contraction` is content, or until settles(change, earlier stalls) says that a stall is the end.
  // Returns the number of sweeps, or 0 if they go nowhere. In a large system, the first `unwatched` sweeps spare the
  // cost of measuring. note(sweep, change) hears of the others.
  template <class Floor, class Settles, class Note = NoNote>
  DISCRETUM_FUSED int iterate(Fast& frame, Rates& rates, Contraction<R> contraction, int most_sweeps, Floor floor,
                              Settles settles, int unwatched = 0, Note note = {}) {
    Rates gauges{};
    bool gauged = false;
    for (int sweeps = 1, stalls = 0; sweeps <= most_sweeps && stalls <= most_sweeps / 20; ++sweeps) {
      const bool watched = Fast::unrolled || sweeps > unwatched;
      if (watched && !gauged) set_gauges(frame, rates, gauges, floor);
      run_model(frame, rates);
      if constexpr (!Fast::unrolled) {
        if (!watched) {
          each_rate([&](int k) DISCRETUM_FUSED { rates[k] = Form::improved(frame, rates.item, k); });
          continue;
        }
      }
      const R change = largest_lane(improve<false>(frame, rates, gauges));
      note(sweeps, change);
      // A value that starts from nothing, as a body at rest does, gets its scale only as the iteration reaches it.
      gauged = change <= 2;
      if (!gauged && sweeps <= 4 + Form::rates) continue;
      const Verdict verdict = contraction.judge(change);
      if (verdict == Verdict::converged) return sweeps;
      if (verdict == Verdict::stalled) [[unlikely]] {
        if (settles(change, stalls)) return sweeps;
        ++stalls;
      }
    }
    return 0;
  }

  DISCRETUM_FUSED CompensatedSum<T, carried> result(const Fast& frame, const Rates& rates) const {
    Row<T, carried> increment;
    Form::increment(frame, rates.item, increment.item);
    return y_.plus(increment);
  }

  DISCRETUM_FUSED void commit(const CompensatedSum<T, carried>& next, const Rates& rates, R length) {
    if constexpr (Definition<E>::block > 1) before_ = y_.value;
    y_ = next;
    each_rate([&](int k) DISCRETUM_FUSED { rates_[k] = rates[k]; });
    last_length_ = length;
  }

  // The slot of a point that a rate belongs to.
  static int slot_of_rate(int k) {
    static constexpr Row<int, Form::rates> slots = [] {
      Row<int, Form::rates> all{};
      for (int i = 0; i < Form::rates; ++i) {
        const RateRole role = Form::role(i);
        all[i] = role.driven >= 0 ? carried_slots<M>[role.driven] : larger(role.own_slot, 0);
      }
      return all;
    }();
    return slots[k >= 0 && k < Form::rates ? k : 0];
  }

  Rates rates_;  // of the last step
  Form form_;
  CompensatedSum<T, carried> y_;

 private:
  // Unrolled, it takes the outputs from their registers. A loop that only copies would also become a call.
  template <class Body>
  DISCRETUM_FUSED static void each_rate(Body body) {
    repeat<Form::rates, (Fast::unrolled || (L::in_registers && L::parts * Form::rates <= 36))>(body);
  }

  DISCRETUM_FUSED void run_model(Fast& frame, const Rates& rates) {
    form_.sweep(frame, rates.item);
    work.evaluations += S;
  }

  template <bool MeasuredOnly>
  DISCRETUM_FUSED static GaugedOf<V> improve(const Fast& frame, Rates& rates, const Rates& gauges) {
    GaugedOf<V> largest(0);
    each_rate([&](int k) DISCRETUM_FUSED {
      const L next = Form::improved(frame, rates.item, k);
      if (MeasuredOnly ? Form::role(k).measured : Form::role(k).judged) {
        const L change = next - rates[k];
        repeat<L::parts, L::in_registers>(
            [&](int p) DISCRETUM_FUSED { largest = larger(gauged(change.part[p], gauges[k].part[p]), largest); });
      }
      rates[k] = next;
    });
    return largest;
  }

  void unload_rates(int stage, PointOf<M, T>& point) const {
    for (int k = 0; k < Form::rates; ++k) {
      if (Form::role(k).own_slot >= 0) point.values[Form::role(k).own_slot] = rates_[k][stage];
    }
  }

  template <class Columns>
  DISCRETUM_FUSED void extrapolate(Rates& rates, const Columns& columns) const {
    Fast::template each<Form::rates>(
        [&](int k) DISCRETUM_FUSED { rates[k] = Form::role(k).smooth ? rates_[k].mixed(columns) : rates_[k]; });
  }

  // The Lagrange basis of the last step at the new nodes, in the product form.
  DISCRETUM_FUSED void predict_unequal(Rates& rates, R length) const {
    using Plain = Lanes<PackFor<R, S>, S>;
    const R ratio = extrapolates(length) ? length / last_length_ : R(0);
    const Plain x = Plain::all(R(1)) + Plain::all(ratio) * Plain::load(weights().time);
    Row<Plain, S> basis;
    Plain product = Plain::all(R(1));
    repeat<S, Plain::in_registers>([&](int j) DISCRETUM_FUSED {
      basis[j] = product * Plain::all(weights().barycentric[j]);
      product = product * (x - Plain::all(weights().time[j]));
    });
    typename StageWeights<R, S>::Matrix columns;
    product = Plain::all(R(1));
    repeat<S, Plain::in_registers>([&](int i) DISCRETUM_FUSED {
      (basis[S - 1 - i] * product).store(columns[S - 1 - i]);
      product = product * (x - Plain::all(weights().time[S - 1 - i]));
    });
    extrapolate(rates, columns);
  }

  Row<T, carried> before_;
  R last_length_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
