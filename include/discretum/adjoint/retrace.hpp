// The driver that walks back: it runs forward with a journal, and then takes derivatives through its entries in
// reverse.
//
// At an event or a switch, the time s solves g = 0. So whatever derivative s has gained goes on to all that g reads:
//   bar -= (bar by s) / (g by s) * (the derivatives of g).
// On a grid both derivatives by s are those of the discrete steps around it. Under error control they are those of the
// flow, which a leg of no length gives.
#pragma once

#include <discretum/adjoint/controls.hpp>
#include <discretum/adjoint/leg_adjoint.hpp>
#include <discretum/adjoint/reset_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// The run is on numbers U, and the derivatives are numbers T. Its options must outlive it.
template <class S, class Span, Real U, Real T, Wanted W, class Integrals, class... Options>
class Retrace {
  using M = typename S::Model;
  using R = BaseOf<T>;
  using Loop = typename SpanTraits<Span>::template Loop<S, U>;
  using Legs = LegAdjoint<typename Loop::Stepping, T, W, Integrals>;
  using Log = Journal<M, U, T, Definition<typename S::Tag>::block>;
  using Bar = Cotangent<M, T>;

 public:
  using Flow = typename Loop::Stepping::Model;
  using Point = PointAdjoint<Flow, T, W>;

  // What a pass backward finds beside its cotangent.
  struct Harvest {
    const Timetable<R>& timetable;
    T* by_controls;
    T by_stretch = T(0);  // by a share of the distance of all times from the start of the timetable
    bool is_finite = true;
  };

  // With `repeats` it is walked back several times. `silent` mutes the observers among the options.
  Retrace(const Span& span, ConsistentPoint<M, U> start, std::span<const R> observations, bool repeats, bool* silent,
          const Options&... options)
      : span_(span),
        ends_(detail::ends_of(span)),
        start_(std::move(start)),
        times_(observations),
        options_(options...),
        silent_(silent),
        legs_(grid(), ends_, tolerance()),
        journal_(grid(), ends_, {observations, steps_in_cache(), halves_steps}, start_),
        repeats_(repeats) {}

  Retrace(const Retrace&) = delete;
  Retrace& operator=(const Retrace&) = delete;
  ~Retrace() = default;

  [[nodiscard]] const State<M, T>& end() const { return end_; }
  [[nodiscard]] const ConsistentPoint<M, T>& first() const { return journal_.first(); }

  std::optional<StepError> forward() {
    ConsistentPoint<M, U> now = start_;
    int stopped_by = -1;
    std::optional<StepError> error;
    if constexpr (records_at_once)
      error = record_all(now);
    else
      error = run(now, stopped_by);
    end_ = State<M, T>(Log::kept(now), stopped_by);
    return error;
  }

  // From the end to the start. see(k, point, bar) adds observation k, and passed(time) hears of the progress. A failure
  // is thrown as a Failure.
  template <class See, class Passed>
  void backward(Bar& bar, Integrals* integrals, Harvest& harvest, See see, Passed passed) {
    std::size_t unseen = times_.size();
    const auto take_observations = [&](const Leg<M, T>& leg) {
      const R from = leg.start.point.time;
      while (unseen > 0 &&
             (!ends_.before(times_[unseen - 1], from) || magnitude(times_[unseen - 1] - from) <= ends_.slack())) {
        legs_.observe(leg, times_[unseen - 1], bar, [&](const ConsistentPoint<M, T>& at, Bar& own) {
          for (const R time = times_[unseen - 1]; unseen > 0 && times_[unseen - 1] == time; --unseen)
            see(unseen - 1, at, own);
        });
      }
    };
    const ConsistentPoint<M, T>& last = Access::consistent(end_);
    if (unseen > 0 && ends_.before(last.point.time, times_.back()) &&
        magnitude(times_.back() - last.point.time) > ends_.slack()) {
      throw Failure{StepError::Cause::stopped_early,
                    join({"event ", end_.which(), " stops the run before the data at t = ", times_.back(),
                          "; drop those data, or the stop"}),
                    static_cast<double>(last.point.time)};
    }
    take_observations({last, last.point.time});
    for (std::size_t chapter = journal_.chapters(); chapter-- > 0;) {
      if constexpr (!records_at_once) {
        if (chapter != journal_.chapter()) replay(chapter);
      }
      const auto& entries = journal_.entries();
      records_.resize(keeps_records() ? entries.size() : 1);
      for (std::size_t k = entries.size(); k-- > 0;) {
        const Leg<M, T>* leg = std::get_if<0>(&entries[k]);
        if (leg != nullptr) {
          back(*leg, record_for(k), bar, integrals, harvest);
        } else if (const auto* passage = std::get_if<1>(&entries[k])) {
          if constexpr (W.time) pass(**passage, record_for(k), bar, integrals);
          if (Loop::is_on_grid) leg = &(*passage)->arrival;
        } else {
          take_controls(std::get<2>(entries[k]).time, false, bar, harvest);
        }
        if (leg == nullptr) continue;
        take_observations(*leg);
        require_finite(bar, leg->start.point.time);
        passed(leg->start.point.time);
      }
    }
  }

  // The derivatives by a time that moves only with the whole span.
  static void take_time(R time, const T& by_time, Harvest& harvest) {
    if (time != harvest.timetable.ends.from) harvest.by_stretch += by_time * T(time - harvest.timetable.ends.from);
  }

  // Moves the derivatives by held parameters to the values that begin at this time, or with `all` that hold there.
  void take_controls(R time, bool all, Bar& bar, Harvest& harvest) const {
    for (const Schedule& schedule : harvest.timetable.schedules) {
      if (!all && !harvest.timetable.changes_at(schedule, time)) continue;
      const Variable& variable = M::table[schedule.variable];
      T* const own = variable.on_sites ? &bar.sums.fields[extent().of(first_field_channel(M::table, schedule.variable))]
                                       : &bar.sums.constants[variable.first];
      T* const to = harvest.by_controls + schedule.start_of(harvest.timetable.part_at(schedule, time));
      for (std::size_t i = 0; i < schedule.size; ++i) {
        harvest.is_finite = harvest.is_finite && is_finite(own[i]);
        to[i] += std::exchange(own[i], T(0));
      }
    }
  }

 private:
  static constexpr bool halves_steps = !Loop::is_on_grid && Integrals::count > 0;
  // A pass for second derivatives repeats a run in which nothing cuts a step. So it needs no driver, and its first
  // steps can serve as the records.
  static constexpr bool records_at_once = Loop::is_on_grid && is_tangent<T>;
  static constexpr std::size_t bytes_of_cache = 256 << 10;

  [[nodiscard]] Extent<M> extent() const { return Extent<M>(start_.constants); }

  [[nodiscard]] const Grid<R>* grid() const {
    if constexpr (Loop::is_on_grid) return &span_;
    return nullptr;
  }

  [[nodiscard]] Tolerance tolerance() const {
    if constexpr (!Loop::is_on_grid) return span_.tolerance();
    return {};
  }

  [[nodiscard]] std::int64_t steps_in_cache() const {
    return static_cast<std::int64_t>(1 + bytes_of_cache / Legs::bytes_of_step(extent()));
  }

  [[nodiscard]] bool keeps_records() const {
    return (repeats_ || records_at_once) && journal_.chapters() == 1 && steps_ <= 4 * steps_in_cache();
  }

  typename Legs::Stored& record_for(std::size_t entry) {
    if (keeps_records()) return records_[entry];
    records_[0].steps.clear();
    return records_[0];
  }

  std::optional<StepError> run(ConsistentPoint<M, U>& now, int& stopped_by) {
    return options_.unpack([&](const Options&... options) {
      const auto driver = memory::for_run([&] { return std::make_unique<Loop>(span_, now, options...); });
      Run<S, U, Loop, typename Log::Argument, Options...> whole(*driver, now, ends_, nullptr, argument_, options...);
      std::optional<StepError> error = whole.run();
      stopped_by = whole.stopped_by();
      steps_ = driver->index();
      return error;
    });
  }

  std::optional<StepError> record_all(ConsistentPoint<M, T>& now) {
    steps_ = span_.step() == 0 ? 0 : span_.intervals();
    std::int64_t index = 0;
    try {
      while (index < steps_) {
        Leg<M, T> leg{now, 0, index, index + journal_.idle_points(index)};
        options_.template each<Option::controls>([&](const auto& given) {
          leg.last = smaller(ends_.point_before(span_, given.controls->next_change(now.point.time)), leg.last);
        });
        leg.end = span_.time(leg.last);
        journal_.add(leg);
        records_.resize(keeps_records() ? journal_.entries().size() : 1);
        now = legs_.end_of(leg, record_for(records_.size() - 1));
        index = leg.last;
        options_.template each<Option::controls>([&](const auto& given) {
          if (!given.controls->change_at(leg.end)) return;
          now = given.controls->template changed<Options...>(now);
          journal_.change(leg.end);
        });
      }
      return std::nullopt;
    } catch (const Failure& failure) {
      return failure.at_step(index);
    }
  }

  void replay(std::size_t chapter) {
    journal_.reopen(chapter);
    *silent_ = true;
    ConsistentPoint<M, U> now = start_;
    int stopped_by = -1;
    if (const std::optional<StepError> error = run(now, stopped_by)) throw StepError(*error);
  }

  static void require_finite(const Bar& bar, R time) {
    T poison(0);
    for (std::size_t i = 0; i < bar.carried.size(); ++i) poison += T(0) * bar.carried[i];
    if (is_finite(poison)) return;
    no_derivative("check that the model and the cost are smooth there; a chaotic run needs a shorter span", time);
  }

  void back(const Leg<M, T>& leg, typename Legs::Stored& record, Bar& bar, Integrals* integrals, Harvest& harvest) {
    T by_end = std::exchange(bar.time, T(0));
    if (halves_steps && integrals != nullptr && leg.end != leg.start.point.time) {
      if constexpr (halves_steps) legs_.back_by_halves(leg, bar, *integrals);
    } else {
      by_end += legs_.back(leg, record, bar, integrals);
    }
    take_time(leg.end, by_end, harvest);
  }

  template <class F>
  void with_event(int which, F f) const {
    int i = 0;
    options_.template each<Option::event>([&]<class Event>(const Event& event) {
      if constexpr (Event::resets || Event::stops) {
        if (i == which) f(event);
      }
      ++i;
    });
  }

  // Events that fire together each have their own time, with legs of no length between them.
  [[gnu::noinline]] void pass(const Passage<M, T>& passage, typename Legs::Stored& record, Bar& bar,
                              Integrals* integrals) {
    std::vector<std::pair<int, T>> delays;
    typename Legs::Stored none;
    const ConsistentPoint<M, T>* after = &passage.after;
    for (std::size_t k = passage.fired.size(); k-- > 0;) {
      with_event(passage.fired[k].which(), [&]<class Event>(const Event& event) {
        if (!delays.empty()) {
          const T by_time = bar.time;
          delays.back().second = by_time + legs_.back({*after, after->point.time}, none, bar, integrals);
        }
        const ConsistentPoint<M, T>& before = Access::consistent(passage.fired[k]);
        if constexpr (Event::resets) ResetAdjoint<Flow, T, W>(before, *after, bar).undo(event.actions);
        after = &before;
        delays.emplace_back(passage.fired[k].which(), T(0));
      });
    }
    if (delays.empty()) delays.emplace_back(-1, T(0));
    const T by_time = bar.time;
    delays.back().second = by_time + legs_.back(passage.arrival, record, bar, integrals);
    for (const auto& [which, by_delay] : delays) {
      Bar function = function_at(passage, which);
      const T explicitly = function.time;
      const T share = -by_delay / (explicitly + legs_.back(passage.arrival, record, function, nullptr));
      bool moves = false;
      function.each([&](const T& x) { moves = moves || x != T(0); });
      if (!moves && function.time == T(0)) continue;
      if (!is_finite(share)) {
        no_derivative("the run only grazes an event or a switch, or that needs the derivative of an external function",
                      passage.zero.point.time);
      }
      bar.add(share, function);
    }
  }

  // The derivatives of the function of an event, or with -1 of the switch.
  Bar function_at(const Passage<M, T>& passage, int which) const {
    const Point zero(passage.zero);
    Bar function(zero.extent());
    const T weight(1);
    with_event(which, [&]<class Event>(const Event& event) {
      using Function = typename Event::Function;
      zero.template read<Use::weighted, Function>(captures_of<T>(event.crossing.function), &weight, weight, function);
    });
    if constexpr (!std::same_as<Flow, M>) {
      if (which >= 0) return function;
      Row<T, M::structure.switches> weights{};
      weights[passage.which_switch] = weight;
      zero.template read<Use::switches, Nothing>({}, weights.item, weight, function);
    }
    return function;
  }

  Span span_;
  Ends<R> ends_;
  ConsistentPoint<M, U> start_;
  std::span<const R> times_;
  ArgumentList<Options...> options_;
  bool* silent_;
  Legs legs_;
  Log journal_;
  typename Log::Argument argument_{&journal_};
  State<M, T> end_;
  std::vector<typename Legs::Stored> records_;
  std::int64_t steps_ = 0;
  bool repeats_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
