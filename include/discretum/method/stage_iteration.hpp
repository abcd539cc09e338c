// What the implicit kernels share: the state, the rates of the last step, and the iteration towards those of the next.
// The stages sit in lanes, so one pass over the model serves them all.
#pragma once

#include <discretum/method/simplified_newton.hpp>
#include <discretum/method/stage_balance.hpp>
#include <discretum/model/invariants.hpp>
#include <discretum/solver/contraction.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, Embedding E>
class StageIteration {
 protected:
  using X = typename Form::Space;
  using M = typename X::Model;
  using Cell = typename X::Cell;
  using Number = typename X::Number;
  using T = typename X::Scalar;
  using R = BaseOf<T>;
  static constexpr int S = stages_of<E>;
  static constexpr int carried = M::structure.carried;
  using V = PackFor<T, S>;
  using L = Lanes<V, S>;
  using Fast = Frame<Form, V, S>;
  using Rates = typename Fast::Rates;
  using State = typename Fast::State;
  template <int N>
  using Numbers = typename X::template PerCell<Row<T, N>>;
  // How far an iteration is from its end. Each member of an ensemble has its own.
  using Change = typename MemberChoice<Number>::type;
  using Time = TimeOf<X>;
  static constexpr bool has_own_times = requires { typename X::Time; };
  using Mask = MaskOf<Change>;
  using Scales = StageScales<Form, S>;
  using Balance = StageBalance<Form, S>;
  static constexpr bool by_newton = Form::outputs == Outputs::residuals;
  // A kernel that wraps this one takes a step again, from nearly the same start.
  static constexpr bool may_repeat =
      NaturalChoice<M>::type::structure.constraints > M::structure.constraints || M::structure.is_curved;
  static constexpr bool has_drafts = CanDraft<L> && !by_newton && !may_repeat && M::structure.constraints == 0;

 public:
  static constexpr bool is_small = false;
  Work work;

  StageIteration(const ConstantsOf<M, Number>& constants, const PointOf<M, Number>& start)
      : space_(constants),
        rates_(space_),
        form_{{typename Form::Function(constants)}},
        y_(space_),
        before_(space_),
        invariants_(constants) {
    space_.read(start, [&](Cell cell, const typename X::Slots& slots) {
      y_[cell] = {};
      for (int j = 0; j < carried; ++j) y_[cell].value[j] = slots[carried_slots<M>[j]];
      for (int k = 0; k < Form::rates; ++k)
        rates_[cell][k] = L::all(Form::role(k).own_slot < 0 ? T(0) : slots[Form::role(k).own_slot]);
    });
    if constexpr (has_inner_points) before_ = y_;
  }

  void unload(PointOf<M, Number>& point) const {
    unload(S - 1, point, [&](Cell cell, int j) DISCRETUM_FUSED { return y_[cell].value[j]; });
  }

  void unload_stage(int stage, const Interval<R>& interval, PointOf<M, Number>& point) const {
    Fast frame(space_, form_, weights(), before_, interval);
    form_.template evaluate<true>(frame, rates_, frame.weights);
    unload(stage, point, [&](Cell cell, int j) { return frame.input(cell, Form::input_of(j))[stage]; });
  }

  template <class When>
  void adopt(const Mask& mask, const StageIteration& fresh, const When& /*time*/) {
    form_ = fresh.form_;
    Adoption::of(mask, y_.value.value, fresh.y_.value.value);
    Adoption::of(mask, y_.value.lost, fresh.y_.value.lost);
    Adoption::of(mask, rates_.value, fresh.rates_.value);
    if constexpr (has_own_times) last_length_ = select(mask, Time(0), last_length_);
  }

 protected:
  // The iteration that takes each iterate as the form gives it.
  struct FixedPoint {
    static constexpr bool has_matrix = false;
    DISCRETUM_KERNEL static bool corrections(Fast& /*frame*/, const Rates& /*rates*/) { return false; }
    DISCRETUM_KERNEL static L improved(bool /*corrections*/, Fast& frame, Cell cell, const L* rate, int k) {
      return Form::improved(frame, cell, rate, k);
    }
  };

  struct NoNote {
    DISCRETUM_KERNEL void operator()(int /*iteration*/, const Change& /*change*/) const {}
  };

  struct Iterated {
    Mask converged;
    int iterations;
  };

  DISCRETUM_DEVICE static R rounding_level() { return Scales::rounding_level(); }

  DISCRETUM_KERNEL static const StageWeights<R, S>& weights() {
    return stage_weights<E, R, M::structure.is_variational()>();
  }

  // Calls f(cell, k) for each of N values of each cell.
  template <int N, class F>
  DISCRETUM_KERNEL void each(F f) const {
    space_.each([&](Cell cell) DISCRETUM_FUSED { Fast::template each<N>([&](int k) DISCRETUM_FUSED { f(cell, k); }); });
  }

  // The largest of f(cell, k) over those.
  template <int N, class F>
  DISCRETUM_KERNEL Time largest(F f) const {
    scaling::Relative<T> worst(0);
    each<N>([&](Cell cell, int k) DISCRETUM_FUSED { worst = larger(scaling::Relative<T>(f(cell, k)), worst); });
    return space_.largest(worst);
  }

  // Far beyond the last step, its polynomial is no guide.
  [[nodiscard]] DISCRETUM_KERNEL MaskOf<Time> extrapolates(Time length) const {
    return magnitude(length) <= Time(3) * magnitude(last_length_);
  }

  // The polynomial of the last step, carried on.
  DISCRETUM_KERNEL void predict(Rates& rates, Time length) const {
    if constexpr (may_repeat) {
      if (repeats_step_) {
        rates = rates_;
        return;
      }
    }
    if ((!has_own_times && in_all_lanes(length == last_length_)) || !has_polynomial) [[likely]]
      return extrapolate(rates, weights().ahead);
    predict_unequal(rates, length);
  }

  // All stages on the start of the step: an extrapolated guess can lead a stiff problem to a false root.
  DISCRETUM_KERNEL void stand_still(Rates& rates) const {
    each<Form::rates>([&](Cell cell, int k) DISCRETUM_FUSED {
      rates[cell][k] = Form::role(k).own_slot < 0 ? L::all(T(0)) : L::all(rates_[cell][k][S - 1]);
    });
  }

  // y, then the rates at the last stage.
  DISCRETUM_KERNEL Numbers<carried + Form::rates> present() const {
    Numbers<carried + Form::rates> at(space_);
    space_.each([&](Cell cell) DISCRETUM_FUSED {
      for (int j = 0; j < carried; ++j) at[cell][j] = y_[cell].value[j];
      for (int k = 0; k < Form::rates; ++k) at[cell][carried + k] = rates_[cell][k][S - 1];
    });
    return at;
  }

  template <class All, class By>
  DISCRETUM_KERNEL void run_model(Fast& frame, const All& rates, const By& by) {
    form_.template evaluate<false>(frame, rates, by);
    form_.prepare_iterate(frame, rates, by);
    work.evaluations += S;
  }

  DISCRETUM_KERNEL void run_model(Fast& frame, const Rates& rates) { run_model(frame, rates, frame.weights); }

  // Iterates until `contraction` is content, and after Newton's method the residuals are too; see solver/evidence.hpp.
  // floor(k) is added to the scale of rate k. At a stall that noise does not explain, goes_on(change) says whether to
  // try further. The first `unwatched` iterations are drafts, or in a large system at least spare the cost of
  // measuring. note(iteration, change) hears of the others.
  //
  // A member of an ensemble that is done stands still while the others go on, so that they cannot change its result.
  template <class Solver, class Floor, class GoesOn, class Note = NoNote>
  DISCRETUM_KERNEL Iterated iterate(const Solver& solver, Fast& frame, Rates& rates, Contraction<Change> contraction,
                                    int most, Floor floor, GoesOn goes_on, int unwatched = 0, Note note = {}) {
    Rates relative(space_);
    if constexpr (Fast::unrolled || !Batch<V>) space_.each([&](Cell cell) DISCRETUM_FUSED { relative[cell] = {}; });
    std::conditional_t<Solver::has_matrix, typename Balance::History, Unused> residuals(space_);
    Mask seasoned(false);
    const R level = contraction.level();
    Mask going(true);
    Mask converged(false);
    Mask scaled(false);
    Change stalls(0);
    Change last_change(0);
    const int most_stalls = most / iterations_per_stall;
    if constexpr (has_drafts) {
      if (unwatched > 0) run_drafts(frame, rates, unwatched);
    }
    int iteration = has_drafts ? unwatched : 0;
    while (iteration < most) {
      ++iteration;
      const bool watched = Fast::unrolled || has_drafts || iteration > unwatched;
      if (Form::has_terms && iteration == 2) scaled = Mask(false);
      if (watched && !in_all_lanes(scaled)) scales_.weigh(frame, rates, relative, scaled, level, floor, iteration > 1);
      run_model(frame, rates);
      if constexpr (Solver::has_matrix) {
        residuals.note(going, frame, rates);
        seasoned = seasoned || (going && Mask(iteration > 2));
      }
      const auto corrections = solver.corrections(frame, rates);
      const auto next = [&](Cell cell, int k)
                            DISCRETUM_FUSED { return solver.improved(corrections, frame, cell, rates[cell].item, k); };
      if constexpr (!Fast::unrolled && !has_drafts) {
        if (!watched) {
          Scales::each_rate(space_, [&](Cell cell, int k) DISCRETUM_FUSED { rates[cell][k] = next(cell, k); });
          continue;
        }
      }
      const Change change = Scales::template improve<Floor::is_tolerance>(frame, rates, relative, going, level, next);
      note(iteration, InLanes<Number> ? select(going, change, Change(0)) : change);
      // A value that starts from nothing, as a body at rest does, gets its scale only as the iteration reaches it.
      scaled = !(change > Change(2));
      const Mask counts = going && (scaled || Mask(iteration > rounds_to_scale + Form::rates));
      // Or it is noise, and gets none.
      const auto is_noise = [&]() DISCRETUM_FUSED {
        if constexpr (InLanes<Number>)
          return false;
        else
          return is_finite(change) && contraction.is_noise([&] {
            return scales_.find_noise(rounds(solver, frame.interval), rates, relative, level);
          });
      };
      if (in_all_lanes(!counts)) {
        if (iteration == rounds_to_scale) [[unlikely]]
          static_cast<void>(is_noise());
        continue;
      }
      auto [done, stalled] = contraction.judge(change, counts);
      if constexpr (Solver::has_matrix) {
        if (iteration == 1 && !in_all_lanes(!done))
          done = done && Balance::is_plain(space_, residuals.last, relative, level);
        last_change = select(going, change, last_change);
      }
      converged = converged || done;
      if (!in_all_lanes(!stalled)) [[unlikely]] {
        if (is_noise()) {
          scaled = Mask(false);
          continue;
        }
        stalls = select(stalled, Change(stalls + Change(1)), stalls);
        going = going && stalls <= Change(static_cast<R>(most_stalls)) && change <= Change(infinity<R>()) &&
                Mask(goes_on(change));
      }
      going = going && !converged;
      if (in_all_lanes(!going)) break;
    }
    if constexpr (Solver::has_matrix) {
      const Change reach = Change(level) / (last_change + Change(tiny<R>()));
      converged = Balance::confirm(converged, seasoned, rounds(solver, frame.interval), frame, rates, residuals,
                                   relative, level, reach);
    }
    return {converged, iteration};
  }

  template <class Solver>
  DISCRETUM_KERNEL StageRounds<Form, S, Solver> rounds(const Solver& solver, const Interval<Time>& interval) {
    return {space_, form_, solver, weights(), y_, interval, work};
  }

  // After a step has failed, since noise may have been measured far from any solution.
  void forget_noise() { scales_.forget_noise(); }

  DISCRETUM_KERNEL State result(const Fast& frame, const Rates& rates) const {
    State next(space_);
    space_.each([&](Cell cell) DISCRETUM_FUSED {
      Row<T, carried> increment;
      Form::increment(frame, cell, rates[cell].item, increment.item);
      next[cell] = y_[cell].plus(increment);
    });
    return next;
  }

  // Moves the end of a step onto the invariants.
  Outcome keep_invariants(State& next, const Rates& rates, R time) {
    PointOf<M, Number> point{{time}, {}};
    put_carried<M, T>(next[{}].value, point);
    for (int k = 0; k < Form::rates; ++k) {
      if (Form::role(k).own_slot >= 0) point.values[Form::role(k).own_slot] = rates[{}][k][S - 1];
    }
    arrival_ = point;
    const Outcome outcome = invariants_.restore(point, [](const PointOf<M, Number>& /*iterate*/) {});
    next[{}].value = carried_by<M, T>(point);
    return outcome;
  }

  DISCRETUM_KERNEL void commit(const State& next, const Rates& rates, R length) {
    if constexpr (has_inner_points) before_ = y_;
    y_ = next;
    Scales::each_rate(space_, [&](Cell cell, int k) DISCRETUM_FUSED { rates_[cell][k] = rates[cell][k]; });
    last_length_ = length;
    if constexpr (!InLanes<Number>) {
      const FixedPoint any;
      if (scales_.has_noise()) [[unlikely]]
        scales_.fade_noise(rounds(any, {0, length, length}), rates_);
    }
  }

  DISCRETUM_KERNEL void commit_members(const Mask& mask, const State& next, const Rates& rates, Time length) {
    Adoption::of(mask, y_.value.value, next.value.value);
    Adoption::of(mask, y_.value.lost, next.value.lost);
    Adoption::of(mask, rates_.value, rates.value);
    last_length_ = select(mask, length, last_length_);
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

  // An iteration is given up once it has stalled in more than one of so many of the rounds that it may take.
  static constexpr int iterations_per_stall = 20;
  // In so many rounds a change passes from forces to velocities to positions, and back.
  static constexpr int rounds_to_scale = 4;

  X space_;
  Rates rates_;  // of the last step
  Form form_;
  State y_;

  static constexpr bool has_invariants = M::structure.invariants > 0;
  std::conditional_t<has_invariants, PointOf<M, Number>, Unused> arrival_{};  // before that move
  std::conditional_t<may_repeat, bool, Unused> repeats_step_{};

 private:
  static constexpr bool has_polynomial = tableau_of<E>.has_distinct_nodes();
  static constexpr bool has_inner_points = Definition<E>::block > 1;

  // The rates of one cell, wherever they lie.
  struct RatesAt {
    const L* item;
    DISCRETUM_FUSED const RatesAt& operator[](Cell /*cell*/) const { return *this; }
    DISCRETUM_FUSED const L& operator[](int k) const { return item[k]; }
  };

  // Where each rate is an output in memory, a round reads those of the one before with no copy.
  DISCRETUM_FUSED void run_drafts(Fast& frame, Rates& rates, int count) {
    constexpr bool reads_outputs = !Fast::unrolled && !X::is_extended && Form::outputs != Outputs::canonical;
    const DraftWeights<Fast> drafts(frame);
    for (int round = 0; round < count; ++round) {
      if constexpr (reads_outputs) {
        run_model(frame, RatesAt{round == 0 ? rates.value.item : &frame.output({}, 0)}, drafts);
        if (round + 1 < count) continue;
      } else {
        run_model(frame, rates, drafts);
      }
      Scales::each_rate(space_, [&](Cell cell, int k) DISCRETUM_FUSED {
        rates[cell][k] = Form::improved(frame, cell, rates[cell].item, k);
      });
    }
  }

  template <class Value>
  DISCRETUM_KERNEL void unload(int stage, PointOf<M, Number>& point, Value value) const {
    space_.write(point, [&](Cell cell, typename X::Slots& slots) DISCRETUM_FUSED {
      repeat<carried, (carried <= 16)>(
          [&](int j) DISCRETUM_FUSED { slots[Readable<carried_slots<M>>::get()[j]] = value(cell, j); });
      for (int k = 0; k < Form::rates; ++k) {
        if (Form::role(k).own_slot >= 0) slots[Form::role(k).own_slot] = rates_[cell][k][stage];
      }
    });
  }

  template <class Columns>
  DISCRETUM_KERNEL void extrapolate(Rates& rates, const Columns& columns) const {
    Fast::mix(space_, columns, rates_, rates);
    if constexpr (M::structure.constraints > 0) {
      each<Form::rates>([&](Cell cell, int k) DISCRETUM_FUSED {
        if (!Form::role(k).smooth) rates[cell][k] = rates_[cell][k];
      });
    }
  }

  // The Lagrange basis of the last step at the new nodes, in the product form.
  DISCRETUM_KERNEL void predict_unequal(Rates& rates, Time length) const {
    using Weight = std::conditional_t<has_own_times, T, R>;
    using Plain = Lanes<PackFor<Weight, S>, S>;
    const Time ratio = select(extrapolates(length), Time(length / last_length_), Time(0));
    const Plain x = Plain::all(R(1)) + Plain::all(ratio) * Plain::load(weights().time);
    Row<Plain, S> basis;
    Plain product = Plain::all(R(1));
    repeat<S, Plain::in_registers>([&](int j) DISCRETUM_FUSED {
      basis[j] = product * Plain::all(weights().barycentric[j]);
      product = product * (x - Plain::all(weights().time[j]));
    });
    Weight columns[static_cast<std::size_t>(S)][static_cast<std::size_t>(padded<Weight, S>)];
    product = Plain::all(R(1));
    repeat<S, Plain::in_registers>([&](int i) DISCRETUM_FUSED {
      (basis[S - 1 - i] * product).store(columns[S - 1 - i]);
      product = product * (x - Plain::all(weights().time[S - 1 - i]));
    });
    extrapolate(rates, columns);
  }

  std::conditional_t<has_inner_points, State, Unused> before_;
  std::conditional_t<has_invariants, Invariants<M, T>, Unused> invariants_;
  Time last_length_ = Time(0);
  Scales scales_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
