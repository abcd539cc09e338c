// Watches a run for its events, and carries them out.
#pragma once

#include <discretum/call/events.hpp>
#include <discretum/call/start.hpp>
#include <discretum/driver/probe.hpp>
#include <discretum/expression/symbols.hpp>
#include <discretum/model/watch_programs.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

struct Consequence {
  bool changed = false;
  int stopped_by = -1;
};

// The event at whose state a run begins, or -1, and the time that the state had.
struct Resumption {
  int event = -1;
  double time = 0;

  template <class... Arguments>
  static Resumption among(const Arguments&... arguments) {
    Resumption found;
    [[maybe_unused]] const auto take = [&]<class Argument>(const Argument& argument) {
      if constexpr (is_state<Argument>) found = {argument.which(), static_cast<double>(argument.time())};
      if constexpr (std::same_as<Argument, Resumption>) found = argument;
    };
    (take(arguments), ...);
    return found;
  }
};

// Reads the function of an event into a sample, with the switches within it.
template <class M, Expression E, Real T>
struct EventReader {
  static constexpr bool is_sound = Check<ReadoutSource<M, E>::lowered.diagnosis>::ok;
  static constexpr int functions = EventSource<M, E>::functions;

  template <class Sample>
  static void read(const E& function, const ConstantsOf<M, T>& constants, const PointOf<M, T>& point,
                   BaseOf<T> direction, int first, Sample& sample) {
    const Constants<T, number_count<E>, ExternalsOf<E>> own{detail::numbers_in<T>(function),
                                                            detail::externals_in(function)};
    if constexpr (is_sound)
      watching::read<EventSource<M, E>>(detail::joined(constants, own), point, direction, first, sample);
  }
};

template <class M, Expression E, Real T>
  requires(M::on_sites)
struct EventReader<M, E, T> {
  static constexpr int functions = 1;

  template <class Sample>
  static void read(const E& function, const ConstantsOf<M, T>& constants, const PointOf<M, T>& point,
                   BaseOf<T> direction, int first, Sample& sample) {
    using Slope = Reader<M, Applied<Syntax::derivative, E>, T>;
    sample.value[first] = plain(Reader<M, E, T>(function).elements(constants, point)[0]);
    sample.slope[first] = std::numeric_limits<BaseOf<T>>::quiet_NaN();
    if constexpr (Slope::can_compute())
      sample.slope[first] = direction * plain(Slope(D(function)).elements(constants, point)[0]);
  }
};

// `Stepping` is the scheme that takes the run's steps.
template <class Stepping, Real T, class... Arguments>
class Watch {
  using Flow = typename Stepping::Model;
  using M = typename NaturalChoice<Flow>::type;
  using R = BaseOf<T>;

  template <class Argument>
  static constexpr int functions_in() {
    if constexpr (kind_of<Argument> == Option::event) {
      return EventReader<Flow, typename Argument::Function, T>::functions;
    } else {
      return 0;
    }
  }

  static constexpr int n = (0 + ... + functions_in<Arguments>());
  using Sample = Reading<R, n>;
  using Search = ZeroSearch<R, n>;

 public:
  Watch(const ConsistentPoint<M, T>& start, const Ends<R>& ends, const Arguments&... arguments)
      : arguments_(arguments...), direction_(ends.to < ends.from ? -1 : 1), search_(wanted()) {
    const Sample at = read(start.constants, start.point);
    const Resumption resumed = Resumption::among(arguments...);
    const R tick = epsilon<R>() * larger(magnitude(at.time), static_cast<R>(magnitude(resumed.time)));
    search_.begin(at);
    each_event([&](const auto& /*event*/, int i, int f) {
      // The state at an event lies just past its zero, and the caller may have slowed or reversed it since.
      const R ticks = i == resumed.event ? 4096 : 16;
      const R blur = 4 * at.noise[f] + (is_finite(at.slope[f]) ? R(ticks * tick * magnitude(at.slope[f])) : R(0));
      if (at.value[f] == 0 || (resumed.event >= 0 && magnitude(at.value[f]) <= blur))
        search_.leave(f, Search::sign_of(at.slope[f]));
    });
  }

  // See ZeroSearch.
  [[nodiscard]] R trusted() const { return search_.trusted(); }
  void skip_to(const ConsistentPoint<M, T>& now, R trusted) {
    search_.skip_to(read(now.constants, now.point), trusted);
  }

  // Begins on the stretch that ends at `end`.
  void look_to(const ConsistentPoint<M, T>& end) { end_ = read(end.constants, end.point); }

  // Finds the next event of the stretch from `from` to `end`, and puts its point in `found`.
  bool next(const PointOf<M, T>& from, const ConsistentPoint<M, T>& end, ConsistentPoint<M, T>& found) {
    const auto move = [&](R time) {
      found.point = time == end.point.time ? end.point : from;
      stepping::move<Stepping, T>(end.constants, found.point, time);
    };
    const auto sample = [&](R time) {
      move(time);
      return read(end.constants, found.point);
    };
    for (bool any = false; !any;) {
      const Finding finding = search_.advance(end_, sample);
      if (finding == Finding::nothing) return false;
      if (finding == Finding::too_many_features) {
        throw Failure{
            StepError::Cause::step_too_long,
            "the function of an event oscillates too fast to be followed; take shorter steps, or slow it down",
            static_cast<double>(from.time)};
      }
      each_event([&](const auto& /*event*/, int /*i*/, int f) { any = any || search_.fired(f); });
    }
    found.constants = end.constants;
    move(search_.here().time);
    return true;
  }

  // Carries out the events that `next` found, in the order of the call. Each reads the state that the one before left,
  // and record(state) gets that.
  // `lag` is what the rates of the step that led here lack of the equations' own.
  template <class Lag, class Record>
  Consequence fire(ConsistentPoint<M, T>& now, [[maybe_unused]] const Lag& lag, Record record) {
    const ConsistentPoint<M, T> arrival = now;
    Consequence consequence;
    was_reset_ = {};
    each_event([&]<class Event>(const Event& event, int i, int f) {
      if (!search_.fired(f)) return;
      // If a reset has turned this function back, as a bounce does, its condition is about the way in.
      const bool is_turned =
          consequence.changed && read(now.constants, now.point).slope[f] * search_.here().slope[f] < 0;
      const auto is_allowed = [&](const auto&... actions) {
        return (allows(actions, is_turned ? arrival : now) && ...);
      };
      if (!std::apply(is_allowed, event.actions)) return;
      if (search_.stuck(f) && !Event::resets && !Event::stops) return;
      if (Event::resets && !Event::stops) count_reset(i, f);
      if constexpr (is_tangent<T> && (Event::resets || Event::stops)) {
        move_with_event(now, arrival, event.crossing.function, search_.here().slope[f], lag,
                        !consequence.changed && consequence.stopped_by < 0);
      }
      const State<M, T> state(now, i);
      record(state);
      std::apply(
          [&](const auto&... actions) {
            for_each_option<Option::observer>([&](const auto& observer) { observer(state); }, actions...);
            if constexpr (Event::resets) reset(now, Access::consistent(state), i, actions...);
          },
          event.actions);
      was_reset_[f] = Event::resets;
      consequence.changed = consequence.changed || Event::resets;
      if (Event::stops && consequence.stopped_by < 0) consequence.stopped_by = i;
    });
    return consequence;
  }

  // Goes on after resets. If a step on a grid begins here, the point keeps its delay for that.
  void resume(ConsistentPoint<M, T>& now, [[maybe_unused]] bool splits_step) {
    if constexpr (is_tangent<T>) {
      const T delay = now.point.delay;
      delay_to(now, T(0));
      now.point.delay = splits_step ? delay : T(0);
      if constexpr (M::structure.is_action() && !M::on_sites) {
        initialisation::make_consistent<true>(now, by_momentum_.item);
      } else if (const Outcome outcome = Consistency<Flow, T>(now.constants)(now.point); !outcome.ok()) {
        throw failure_of(M::table, outcome, static_cast<double>(now.point.time));
      }
    }
    look_again(now);
  }

  // Goes on from a point that has changed in no time. A function that has jumped over its zero is no event.
  void look_again(const ConsistentPoint<M, T>& now) {
    const Sample before = search_.here();
    const Sample after = read(now.constants, now.point);
    const Search arrived = search_;
    search_.begin(after);
    for (int f = 0; f < n; ++f) {
      const bool stayed = (arrived.just_crossed(f) || arrived.is_leaving(f)) &&
                          magnitude(after.value[f]) <= magnitude(before.value[f]) + after.noise[f];
      if (after.value[f] != 0 && !stayed) continue;
      // A function that its reset has brought to a halt is still on the side that it came from.
      const bool halted = was_reset_[f] && magnitude(after.slope[f]) <= 4 * epsilon<R>() * magnitude(before.slope[f]);
      search_.leave(f, Search::sign_of(halted ? -before.slope[f] : after.slope[f]));
      departure_[f] = magnitude(after.slope[f]);
    }
    was_reset_ = {};
  }

 private:
  // Gives the time of an event its derivatives. `lag` is what the discrete motion lacks of the model's rates.
  template <class Function, class Lag>
  void move_with_event(ConsistentPoint<M, T>& now, const ConsistentPoint<M, T>& arrival, const Function& expression,
                       R slope, const Lag& lag, bool is_first) {
    const Reader<Flow, Function, T> function(expression);
    PointOf<M, T> lagged = arrival.point;
    const std::span<T> values = lagged.writable();
    for (std::size_t k = 0; k < values.size(); ++k) values[k].slope[0] -= lag[k];
    const T value = function.elements(arrival.constants, arrival.point)[0];
    const R slower = value.slope[0] - function.elements(arrival.constants, lagged)[0].slope[0];
    delay_to(now, watching::delay_of(value, direction_ * slope - slower));
    if (is_first) watching::add_motion<Flow>(now.point, now.point.delay, [&](std::size_t k) { return R(-lag[k]); });
  }

  // Calls f(event, its place among the events, that of its function in a sample).
  template <class F>
  void each_event(F f) const {
    int i = 0;
    int first = 0;
    arguments_.template each<Option::event>([&]<class Event>(const Event& event) {
      f(event, i++, first);
      first += functions_in<Event>();
    });
  }

  [[nodiscard]] Row<int, n> wanted() const {
    Row<int, n> signs{};
    each_event([&](const auto& event, int /*i*/, int f) { signs[f] = event.crossing.from; });
    return signs;
  }

  [[nodiscard]] Sample read(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    Sample sample{point.time};
    each_event([&]<class Event>(const Event& event, int i, int f) {
      EventReader<Flow, typename Event::Function, T>::read(event.crossing.function, constants, point, direction_, f,
                                                           sample);
      if (!is_finite(sample.value[f])) {
        throw Failure{StepError::Cause::event_undefined,
                      join({"the function of event ", i, " is not finite; keep it within its domain"}),
                      static_cast<double>(point.time)};
      }
    });
    // A switch in a branch that is not taken may have no value.
    for (R& value : sample.value.item) value = is_finite(value) ? value : R(1);
    return sample;
  }

  // Gives the derivatives of a point for another movement of its time.
  static void delay_to(ConsistentPoint<M, T>& now, const T& delay) {
    const auto rates = Motion<Flow, T>::rates(now.constants, now.point);
    const T change = delay - std::exchange(now.point.delay, delay);
    if (!watching::add_motion<Flow>(now.point, change, [&](std::size_t i) { return rates[i]; }) || !is_finite(delay)) {
      throw Failure{StepError::Cause::not_differentiable,
                    "the run only grazes an event, or that holds an external function without its derivative; no "
                    "sensitivity exists there",
                    static_cast<double>(now.point.time)};
    }
  }

  template <class Action>
  static bool allows(const Action& action, const ConsistentPoint<M, T>& now) {
    if constexpr (is_when<Action>) {
      const R holds =
          plain(Reader<M, decltype(action.condition), T>(action.condition).elements(now.constants, now.point)[0]);
      if (!is_finite(holds))
        throw Failure{StepError::Cause::event_undefined,
                      "the condition of an event compares a NaN; keep it within its domain",
                      static_cast<double>(now.point.time)};
      return holds != 0;
    } else {
      return true;
    }
  }

  // Events pile up once they follow each other within the rounding of the time, or of the function: a ball cannot be
  // seen to leave a floor at height 10 by less than 10 epsilon.
  void count_reset(int i, int f) {
    constexpr int most_crowded = 100;
    const Sample& at = search_.here();
    const R flight = magnitude(at.time - std::exchange(last_reset_[f], at.time));
    const R excursion = flight * larger(magnitude(at.slope[f]), departure_[f]);
    const bool is_close =
        flight <= 1024 * search_.resolution() || excursion <= 1024 * (at.noise[f] + magnitude(at.value[f]));
    crowded_[f] = is_close ? crowded_[f] + 1 : 0;
    if (search_.stuck(f) || crowded_[f] > most_crowded) {
      throw Failure{StepError::Cause::events_pile_up,
                    join({"events pile up: event ", i,
                          " fires again and again in no time; stop the run, or limit the event with `when`"}),
                    static_cast<double>(at.time)};
    }
  }

  template <class... Actions>
  void reset(ConsistentPoint<M, T>& now, const ConsistentPoint<M, T>& old, int i, const Actions&... actions) {
    try {
      by_momentum_ = detail::revise(now, old, actions...);
    } catch (const InputError& error) {
      throw Failure{StepError::Cause::impossible_state,
                    join({"after the reset of event ", i, ", ", without_prefix(error)}),
                    static_cast<double>(old.point.time)};
    }
  }

  ArgumentList<Arguments...> arguments_;
  R direction_;
  Search search_;
  Sample end_;
  Row<R, n> last_reset_{};
  Row<R, n> departure_{};  // the speed with which each function left its last reset
  Row<int, n> crowded_{};
  Row<bool, n> was_reset_{};
  Row<bool, M::structure.unknowns> by_momentum_{};
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
