// Watches a run for its events, and carries them out.
#pragma once

#include <discretum/expression/symbols.hpp>
#include <discretum/numeric/zero_search.hpp>
#include <discretum/run/events.hpp>
#include <discretum/run/probe.hpp>
#include <discretum/run/start.hpp>

namespace discretum::detail {

struct Consequence {
  bool changed = false;
  int stopped_by = -1;
};

// A failure is thrown as a Trouble, which never leaves the library. A user's callback may throw anything, and that
// passes.
struct Trouble {
  std::string cause;
  double time;
};

template <class S, Real T, class... Arguments>
class Watch {
  using M = typename S::Model;
  using R = BaseOf<T>;
  static constexpr int n = count_of<Option::event, Arguments...>;
  using Sample = Reading<R, n>;

 public:
  Watch(const Moment<M, T>& start, const Ends<R>& ends, const Arguments&... arguments)
      : arguments_(arguments...),
        direction_(ends.to < ends.from ? -1 : 1),
        search_(wanted(), read(start.constants, start.point)) {}

  // Begins on the stretch that ends at `end`.
  void look_to(const Moment<M, T>& end) { end_ = read(end.constants, end.point); }

  // Finds the next event of the stretch from `from` to `end`, and puts its moment in `found`.
  bool next(const PointOf<M, T>& from, const Moment<M, T>& end, Moment<M, T>& found) {
    const auto move = [&](R time) {
      found.point = time == end.point.time ? end.point : from;
      if (const Outcome outcome = detail::probe<S, T>(end.constants, found.point, time); !outcome.ok()) {
        throw Trouble{cause_of(M::table, outcome), static_cast<double>(from.time)};
      }
    };
    const auto sample = [&](R time) {
      move(time);
      return read(end.constants, found.point);
    };
    if (!search_.advance(end_, sample)) return false;
    found.constants = end.constants;
    move(search_.time());
    return true;
  }

  // Carries out the events that `next` found, in the order of the call. record(state) gets each before any reset.
  template <class Record>
  Consequence fire(Moment<M, T>& now, Record record) {
    const Moment<M, T> old = now;
    Consequence consequence;
    each_event([&]<class Event>(const Event& event, int i) {
      if (!search_.fired(i) ||
          !std::apply([&](const auto&... actions) { return (allows(actions, old) && ...); }, event.actions))
        return;
      if (search_.stuck(i) && !Event::resets && !Event::stops) return;
      if (Event::resets && !Event::stops) count_reset(i, old.point.time);
      const State<M, T> state(old, i);
      record(state);
      std::apply(
          [&](const auto&... actions) {
            for_each_option<Option::observer>([&](const auto& observer) { observer(state); }, actions...);
            if constexpr (Event::resets) reset(now, old, i, actions...);
          },
          event.actions);
      consequence.changed = consequence.changed || Event::resets;
      if (Event::stops && consequence.stopped_by < 0) consequence.stopped_by = i;
    });
    if (consequence.changed && consequence.stopped_by < 0) search_.restart(read(now.constants, now.point));
    return consequence;
  }

 private:
  template <class F>
  void each_event(F f) const {
    int i = 0;
    std::apply(
        [&](const auto&... all) { for_each_option<Option::event>([&](const auto& event) { f(event, i++); }, all...); },
        arguments_);
  }

  [[nodiscard]] Row<int, n> wanted() const {
    Row<int, n> signs;
    each_event([&](const auto& event, int i) { signs[i] = event.crossing.from; });
    return signs;
  }

  [[nodiscard]] Sample read(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    Sample sample{point.time, {}, {}};
    each_event([&]<class Event>(const Event& event, int i) {
      using E = typename Event::Function;
      using Slope = Reader<M, Applied<Syntax::derivative, E>, T>;
      sample.value[i] = Reader<M, E, T>(event.crossing.function).elements(constants, point)[0];
      sample.slope[i] = std::numeric_limits<R>::quiet_NaN();
      if constexpr (Slope::can_compute())
        sample.slope[i] = direction_ * Slope(D(event.crossing.function)).elements(constants, point)[0];
      if (!is_finite(sample.value[i])) {
        throw Trouble{join({"the function of event ", i, " is not finite; keep it within its domain"}),
                      static_cast<double>(point.time)};
      }
    });
    return sample;
  }

  template <class Action>
  static bool allows(const Action& action, const Moment<M, T>& now) {
    if constexpr (is_when<Action>) {
      const T holds = Reader<M, decltype(action.condition), T>(action.condition).elements(now.constants, now.point)[0];
      if (!is_finite(holds))
        throw Trouble{"the condition of an event compares a NaN; keep it within its domain",
                      static_cast<double>(now.point.time)};
      return holds != 0;
    } else {
      return true;
    }
  }

  void count_reset(int i, R time) {
    crowded_ = magnitude(time - last_reset_) <= 1024 * search_.resolution() ? crowded_ + 1 : 0;
    last_reset_ = time;
    if (search_.stuck(i) || crowded_ > 100) {
      throw Trouble{join({"events pile up: event ", i,
                          " fires again and again in no time; stop the run, or limit the event with `when`"}),
                    static_cast<double>(time)};
    }
  }

  template <class... Actions>
  static void reset(Moment<M, T>& now, const Moment<M, T>& old, int i, const Actions&... actions) {
    try {
      detail::revise(now, old, actions...);
    } catch (const InputError& error) {
      throw Trouble{join({"after the reset of event ", i, ", ", without_prefix(error)}),
                    static_cast<double>(old.point.time)};
    }
  }

  std::tuple<const Arguments&...> arguments_;
  R direction_;
  ZeroSearch<R, n> search_;
  Sample end_{};
  R last_reset_ = infinity<R>();
  int crowded_ = 0;
};

}  // namespace discretum::detail
