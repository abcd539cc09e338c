// What the implicit kernels share: the state, the rates of the last step, and the iteration towards those of the next.
// The stages sit in lanes, so one pass over the model serves them all.
#pragma once

#include <discretum/method/noise_floors.hpp>
#include <discretum/method/simplified_newton.hpp>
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
  static constexpr bool by_newton = Form::outputs == Outputs::residuals;
  // A kernel that wraps this one takes a step again, from nearly the same start.
  static constexpr bool may_repeat =
      NaturalChoice<M>::type::structure.constraints > M::structure.constraints || M::structure.is_curved;
  static constexpr bool has_drafts = CanDraft<L> && !by_newton && !may_repeat && M::structure.constraints == 0;
  static constexpr bool has_floors =
      !by_newton && !X::is_extended && std::same_as<T, R> && M::structure.constraints == 0;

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

  // The change of a rate that rounding alone can cause. A stiff step divides the errors of its values by the small
  // eigenvalues of a.
  DISCRETUM_DEVICE static R rounding_level(bool is_stiff = by_newton) {
    return (is_stiff ? 8 * S * S : 8) * epsilon<T>();
  }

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

  // Iterates until `contraction` is content, or until settles(change, earlier stalls) says that a stall is the end.
  // floor(k) is added to the scale of rate k. The first `unwatched` iterations are drafts, or in a large system at
  // least spare the cost of measuring. note(iteration, change) hears of the others.
  //
  // A member of an ensemble that is done stands still while the others go on, so that they cannot change its result.
  template <class Solver, class Floor, class Settles, class Note = NoNote>
  DISCRETUM_KERNEL Iterated iterate(const Solver& solver, Fast& frame, Rates& rates, Contraction<Change> contraction,
                                    int most, Floor floor, Settles settles, int unwatched = 0, Note note = {}) {
    Rates scales(space_);
    if constexpr (Fast::unrolled || !Batch<V>) space_.each([&](Cell cell) DISCRETUM_FUSED { scales[cell] = {}; });
    Mask going(true);
    Mask converged(false);
    Mask scaled(false);
    Change stalls(0);
    const int most_stalls = most / iterations_per_stall;
    if constexpr (has_drafts) {
      if (unwatched > 0) run_drafts(frame, rates, unwatched);
    }
    for (int iteration = has_drafts ? unwatched + 1 : 1; iteration <= most; ++iteration) {
      const bool watched = Fast::unrolled || has_drafts || iteration > unwatched;
      if (Form::has_terms && iteration == 2) scaled = Mask(false);
      if (watched && !in_all_lanes(scaled))
        set_weights(frame, rates, scales, scaled, contraction.level(), floor, iteration > 1);
      run_model(frame, rates);
      const auto corrections = solver.corrections(frame, rates);
      const auto next = [&](Cell cell, int k)
                            DISCRETUM_FUSED { return solver.improved(corrections, frame, cell, rates[cell].item, k); };
      if constexpr (!Fast::unrolled && !has_drafts) {
        if (!watched) {
          each_rate([&](Cell cell, int k) DISCRETUM_FUSED { rates[cell][k] = next(cell, k); });
          continue;
        }
      }
      const Change change = improve(frame, rates, scales, going, contraction.level(), next);
      note(iteration, InLanes<Number> ? select(going, change, Change(0)) : change);
      // A value that starts from nothing, as a body at rest does, gets its scale only as the iteration reaches it.
      scaled = !(change > Change(2));
      // Floors can hide the first change of an iteration that diverges.
      if (floors_.is_active() && iteration == 1) continue;
      const Mask counts = going && (scaled || Mask(iteration > 4 + Form::rates));
      if (in_all_lanes(!counts)) continue;
      const auto [done, stalled] = contraction.judge(change, counts);
      converged = converged || done;
      if (!in_all_lanes(!stalled)) [[unlikely]] {
        floors_.raise();
        converged = converged || (stalled && settles(change, stalls));
        stalls = select(stalled, Change(stalls + Change(1)), stalls);
        going = going && stalls <= Change(static_cast<R>(most_stalls)) && change <= Change(infinity<R>());
      }
      going = going && !converged;
      if (in_all_lanes(!going)) return {converged, iteration};
    }
    return {converged, most};
  }

  // `yes` for the members of the mask, and `no` for the others.
  DISCRETUM_KERNEL static L masked([[maybe_unused]] const Mask& mask, const L& yes, [[maybe_unused]] const L& no) {
    if constexpr (InLanes<Number>) {
      return select(mask, yes, no);
    } else {
      return yes;  // one run does nothing once it is done
    }
  }

  // Whether the rates solve their equations to the rounding of the terms that the Jacobian shows.
  DISCRETUM_COLD bool is_within_noise(SimplifiedNewton<Form, E>& newton, const Rates& rates,
                                      const Interval<R>& interval) {
    Fast frame(space_, form_, weights(), y_, interval);
    newton.linearise(space_, interval.from, present(), work);
    run_model(frame, rates);
    State both = result(frame, rates);
    each<carried>([&](Cell cell, int j) {
      both[cell].value[j] = larger(magnitude(both[cell].value[j]), magnitude(y_[cell].value[j]));
    });
    // The Jacobian of an action is that of its accelerations.
    const R share = 2 * S * (Form::outputs == Outputs::canonical ? magnitude(interval.length) : R(1));
    return newton.is_noise(space_, both, share,
                           [&](Cell cell, int k) { return Form::defect(frame, cell, rates[cell].item, k); });
  }

  // It takes a copy of rates that can live in registers.
  DISCRETUM_COLD void measure_noise(const Rates rates, const Interval<R>& interval) {
    floors_.measure(form_, Fast(space_, form_, weights(), y_, interval), rates);
  }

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
    each_rate([&](Cell cell, int k) DISCRETUM_FUSED { rates_[cell][k] = rates[cell][k]; });
    last_length_ = length;
    floors_.fade();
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
      each_rate([&](Cell cell, int k)
                    DISCRETUM_FUSED { rates[cell][k] = Form::improved(frame, cell, rates[cell].item, k); });
    }
  }

  // Unrolled, it takes the outputs from their registers. A loop that only copies would also become a call.
  template <class Body>
  DISCRETUM_KERNEL void each_rate(Body body) const {
    space_.each([&](Cell cell) DISCRETUM_FUSED {
      repeat<Form::rates, (Fast::unrolled || (L::in_registers && L::parts * Form::rates <= 36))>(
          [&](int k) DISCRETUM_FUSED { body(cell, k); });
    });
  }

  // A derivative that a symmetry makes zero is no more than the rounding errors of the others, and never settles
  // relative to itself.
  DISCRETUM_KERNEL auto floor_of_derivatives([[maybe_unused]] const Rates& rates) const {
    if constexpr (is_tangent<T>) {
      constexpr int below_largest = 16;
      T most(0);
      each<Form::rates>([&](Cell cell, int k) { most = larger(magnitude(rates[cell][k][S - 1]), most); });
      most.value = 0;
      return most / T(below_largest);
    } else {
      return Unused{};
    }
  }

  // The weights turn the change of a rate into a relative change of the value that it drives. In an extended space a
  // small value has the rounding errors of its large neighbours, so its scale includes those.
  template <class Floor>
  DISCRETUM_KERNEL void set_weights(Fast& frame, const Rates& rates, Rates& weights, const Mask& kept, R level,
                                    Floor floor, [[maybe_unused]] bool has_run) const {
    const Time frequency = Time(1) / magnitude(frame.interval.length);
    [[maybe_unused]] const auto of_derivatives = floor_of_derivatives(rates);
    const auto least_of = [&](int k) DISCRETUM_FUSED -> Time {
      return Time(floor(k)) + Time(floors_.at(k, level)) + Time(tiny<T>());
    };
    const auto of_value = [&](Cell cell, int k) DISCRETUM_FUSED -> T {
      return Form::role(k).driven < 0 ? T(0) : T(magnitude(y_[cell].value[Form::role(k).driven]) * frequency);
    };
    if constexpr (Batch<V> && !Fast::unrolled && !X::is_extended && !Form::has_terms) {
      // What all stages share is worked out apart, for many rates at once.
      Row<T, Form::rates> shared;
      for (int k = 0; k < Form::rates; ++k) shared[k] = of_value({}, k) + least_of(k);
      for (int k = 0; k < Form::rates; ++k) weights.value[k] = scaling::weight(magnitude(rates.value[k]), shared[k]);
      return;
    }
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const auto size = [&](Cell cell, int p) DISCRETUM_FUSED -> V {
        const V own = V(of_value(cell, k)) + magnitude(rates[cell][k].part[p]);
        if constexpr (Form::has_terms) {
          if (has_run && k >= Form::unknowns)
            return own + magnitude(Form::terms(frame, cell, k - Form::unknowns).part[p]) *
                             V(Time(frequency * Time(rounding_level()) / Time(level)));
        }
        return own;
      };
      V shared(0);
      if constexpr (X::is_extended) {
        space_.each([&](Cell cell) { shared = larger(larger(size(cell, 0), size(cell, L::parts - 1)), shared); });
        // At rest in a strained place, the accelerations are nothing but the rounding errors of the forces.
        if (const int position = Form::role(k).driven_twice; position >= 0) {
          const R share = detail::apply<fn::Sqrt>(epsilon<R>()) * frequency * frequency;
          space_.each([&](Cell cell) { shared = larger(V(magnitude(y_[cell].value[position]) * share), shared); });
        }
        shared = V(space_.largest(shared) * (rounding_level() / level));
      }
      if constexpr (is_tangent<T>) shared += of_derivatives * T(rounding_level() / level);
      const Time least = least_of(k);
      space_.each([&](Cell cell) DISCRETUM_FUSED {
        const L own = L::from_parts([&](int p) DISCRETUM_FUSED {
          return scaling::weight(X::is_extended || is_tangent<T> ? V(size(cell, p) + shared) : size(cell, p), least);
        });
        weights[cell][k] = masked(!kept, own, weights[cell][k]);
      });
    });
  }

  // Replaces the rates by the next iterate, and returns the largest relative change. A NaN may go unseen here, but not
  // in the step's result.
  //
  // A mass matrix magnifies the rounding of the momenta by its condition number, and a velocity may be no more than
  // that. So the velocities are also done once the momenta balance to rounding.
  template <class Next>
  DISCRETUM_KERNEL Change improve(Fast& frame, Rates& rates, const Rates& weights, const Mask& going, R level,
                                  Next next) const {
    using Size = scaling::Relative<V>;
    Size worst(0);
    Size rest(0);  // a second chain of maxima halves the wait for the verdict
    Size of_velocities(0);
    Size of_momenta(0);
    const auto note = [](Size& most, const L& change, const L& weight) DISCRETUM_FUSED {
      repeat<L::parts, L::in_registers>(
          [&](int p) DISCRETUM_FUSED { most = larger(scaling::relative(change.part[p], weight.part[p]), most); });
    };
    each_rate([&](Cell cell, int k) DISCRETUM_FUSED {
      const L improved = next(cell, k);
      if (Form::has_balance && k < Form::unknowns) {
        note(of_velocities, improved - rates[cell][k], weights[cell][k]);
        if constexpr (Form::has_balance)
          note(of_momenta, Form::imbalance(frame, cell, k), weights[cell][Form::unknowns + k]);
      } else if (Form::role(k).judged) {
        note(Fast::unrolled || k % 2 == 0 ? worst : rest, improved - rates[cell][k], weights[cell][k]);
      }
      rates[cell][k] = masked(going, improved, rates[cell][k]);
    });
    if constexpr (!Fast::unrolled) worst = larger(rest, worst);
    if constexpr (Form::has_balance) {
      // At rest, forces that cancel never settle relative to themselves. They then count by the velocities that they
      // move.
      if constexpr (X::is_extended)
        worst = -larger(Size(of_velocities * Size(R(-1 / detail::apply<fn::Sqrt>(epsilon<R>())))), Size(-worst));
      const Size as_change(Time(Time(-level) / (Time(rounding_level()) * magnitude(frame.interval.length))));
      worst = larger(Size(-larger(Size(-of_velocities), Size(of_momenta * as_change))), worst);
    }
    if constexpr (InLanes<Number>) {
      return worst.part[0];
    } else {
      return space_.largest(largest_lane(worst));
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
  std::conditional_t<has_floors, NoiseFloors<Form, S>, NoFloors<R>> floors_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
