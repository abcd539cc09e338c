// A run from start to end: which points are kept, and what happens between them.
#pragma once

#include <discretum/core/memory.hpp>
#include <discretum/driver/blame.hpp>
#include <discretum/driver/driver.hpp>
#include <discretum/driver/watch.hpp>
#include <discretum/run/path.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// What a run reports its progress to, if nobody asks.
struct NoMeter {
  using Meter = NoMeter;

  static constexpr std::int64_t due() { return std::numeric_limits<std::int64_t>::max(); }

  template <class Share>
  static void passed(std::int64_t /*points*/, bool /*is_last*/, Share /*share*/) {}
};

// The values that are held over parts of a span. <discretum/gradient.hpp> defines it.
template <class M, Real T>
class Controls;

// `storage` is null if nothing is to be kept. A journal among the arguments hears of all that a gradient must retrace:
// see adjoint/journal.hpp.
template <class S, Real T, Driver<ConsistentPoint<typename S::Model, T>, BaseOf<T>> Loop, class... Arguments>
class Run {
 protected:
  using M = typename S::Model;
  using R = BaseOf<T>;
  static constexpr bool has_events = count_of<Option::event, Arguments...> > 0;
  static constexpr bool has_times = count_of<Option::at_times, Arguments...> > 0;
  static constexpr bool is_observed = count_of<Option::observer, Arguments...> > 0;
  static constexpr bool has_controls = (is_scheduled<Arguments> || ...) || count_of<Option::controls, Arguments...> > 0;
  static constexpr bool has_journal = count_of<Option::journal, Arguments...> > 0;
  using Stepping = typename Loop::Stepping;
  static constexpr bool has_switches = !std::same_as<Stepping, S>;

 public:
  Run(Loop& driver, ConsistentPoint<M, T>& now, Ends<R> ends, PathStorage<M, T>* storage, const Arguments&... arguments)
      : driver_(driver),
        now_(now),
        ends_(ends),
        storage_(storage),
        arguments_(arguments...),
        controls_(now, ends, arguments...) {
    if constexpr (has_controls && Loop::is_on_grid && count_of<Option::controls, Arguments...> == 0)
      controls_.template require_points<typename S::Tag>(driver.grid());
    for_each_option<Option::every>([&](Every every) { stride_ = every.stride; }, arguments...);
    for_each_option<Option::at_times>([&](const auto& times) { check_times(times); }, arguments...);
    if (storage == nullptr && !is_observed) {
      stride_ = std::numeric_limits<std::int64_t>::max();
      time_count_ = 0;
    }
  }

  // Leaves the last point in `now`. After a failure, the last kept point is the one where the failed step began.
  std::optional<StepError> run() {
    return guarded([&] { return travel(); });
  }

  // The event that ended the run, or -1.
  [[nodiscard]] int stopped_by() const { return stopped_by_; }

 protected:
  // Returns the error of a part of the run, with its cause.
  template <class Part>
  std::optional<StepError> guarded(Part part) {
    try {
      std::optional<StepError> error;
      try {
        error = part();
      } catch (const Failure& failure) {
        error = failure.at_step(larger(driver_.index() - 1, std::int64_t{0}));
      }
      if (error)
        Blame<M, T>::explain(*error, now_, ends_.to < ends_.from ? -driver_.next_length() : driver_.next_length());
      if (storage_ != nullptr) storage_->stopped_by = stopped_by_;
      return error;
    } catch (const OutOfMemory& error) {
      return out_of_memory(without_prefix(error));
    } catch (const std::bad_alloc&) {
      return out_of_memory("the work space of the step does not fit in memory; give fewer sites");
    }
  }

  std::optional<StepError> travel() {
    if constexpr (has_events || has_times || has_switches || has_controls || has_journal) {
      return run_by_stretches();
    } else {
      keep(now_);
      for (std::int64_t left = stride_; !driver_.finished();) {
        const std::int64_t before = driver_.index();
        std::optional<StepError> error = advance_by(left);
        left -= driver_.index() - before;
        if (left == 0 || (left < stride_ && (error || driver_.finished()))) {
          keep(now_);
          left = stride_;
        }
        if (error) return error;
      }
      return std::nullopt;
    }
  }

  // Of a path with many points, it is their number that is to blame.
  DISCRETUM_COLD StepError out_of_memory(const char* cause) const {
    constexpr std::size_t many = 8;
    const std::size_t kept = storage_ == nullptr ? 0 : storage_->points.size() + storage_->events.size();
    const std::string reason = kept < many ? join({cause})
                                           : join({"the path does not fit in memory after ", kept,
                                                   " points and events; keep fewer with every(n), or call advance"});
    return Failure{StepError::Cause::out_of_memory, reason, static_cast<double>(now_.point.time)}.at_step(
        driver_.index());
  }

  // The system may promise a growing list more memory than it has.
  template <class Value>
  static void store(std::vector<Value>& list, const Value& value, std::size_t bytes) {
    const bool grows = M::on_sites || list.size() == list.capacity();
    if (grows && !fits_in_memory(list.size(), M::on_sites ? bytes + bytes / 4 : 3 * sizeof value))
      throw std::bad_alloc();
    list.push_back(value);
  }

  void report(std::int64_t points) {
    meter_.passed(points, driver_.finished(), [&] {
      return ends_.to == ends_.from ? 1.0
                                    : static_cast<double>((now_.point.time - ends_.from) / (ends_.to - ends_.from));
    });
  }

  // At most so many points.
  std::optional<StepError> advance_by(std::int64_t count) {
    const std::int64_t before = driver_.index();
    std::optional<StepError> error = driver_.advance_by(smaller(count, meter_.due()), now_);
    report(driver_.index() - before);
    return error;
  }

  void keep(const ConsistentPoint<M, T>& consistent) {
    if (storage_ != nullptr) store(storage_->points, consistent.point, bytes_of(consistent.point));
    if constexpr (is_observed) {
      const State<M, T> state(consistent);
      arguments_.template each<Option::observer>([&](const auto& observer) { observer(state); });
    }
  }

  template <class List>
  void check_times(const List& times) {
    time_count_ = times.size();
    for (std::size_t k = 0; k < time_count_; ++k) {
      const R time = time_at(k);
      if (!ends_.holds(time))
        reject({"at_times has ", time, ", but the run goes from ", ends_.from, " to ", ends_.to,
                "; give times between them"});
      if (k > 0 && ends_.before(time, time_at(k - 1)))
        reject({"at_times has ", time, " after ", time_at(k - 1), "; sort them in the order of the run"});
    }
  }

  [[nodiscard]] R time_at(std::size_t k) const {
    R time = 0;
    arguments_.template each<Option::at_times>([&](const auto& times) { time = times.template at<R>(k); });
    return time;
  }

  // Keeps the given times that lie before `limit`, by steps from a point.
  void keep_times_before(R limit, const PointOf<M, T>& from) {
    for (; next_time_ < time_count_ && ends_.before(time_at(next_time_), limit); ++next_time_) {
      ConsistentPoint<M, T> consistent{now_.constants, from};
      stepping::move<Stepping, T>(consistent.constants, consistent.point, time_at(next_time_));
      keep(consistent);
    }
  }

  // Keeps `now` if it is due. The last point stands in for times that miss it by rounding.
  void keep_now(bool is_last) {
    if constexpr (has_times) {
      for (; next_time_ < time_count_ && (driver_.finished() || !ends_.before(now_.point.time, time_at(next_time_)));
           ++next_time_) {
        ConsistentPoint<M, T> consistent = now_;
        consistent.point.time = time_at(next_time_);
        if (stopped_by_ >= 0 && ends_.before(now_.point.time, consistent.point.time)) break;
        keep(consistent);
      }
    } else {
      is_kept_ = is_last || (driver_.is_on_point() && driver_.index() % stride_ == 0);
      if (is_kept_) keep(now_);
    }
  }

  auto make_watch() const {
    if constexpr (has_events) {
      return arguments_.unpack(
          [&](const auto&... all) { return Watch<Stepping, T, Arguments...>(now_, ends_, all...); });
    } else {
      return nullptr;
    }
  }

  [[nodiscard]] auto& journal() const { return *arguments_.template first_or<Option::journal>(nullptr).journal; }

  std::optional<StepError> run_by_stretches() {
    if constexpr (has_controls) driver_.pause_at(controls_.next_change(now_.point.time));
    try {
      turn();
    } catch (const Failure&) {
      keep_now(false);
      throw;
    }
    keep_now(false);
    auto watch = make_watch();
    while (!driver_.finished() && stopped_by_ < 0) {
      if constexpr (has_journal) {
        if (!journal().mark(driver_, now_, watch, next_time_)) break;
      }
      if (std::optional<StepError> error = go_on(watch)) return error;
    }
    return std::nullopt;
  }

  template <class Watcher>
  std::optional<StepError> go_on(Watcher& watch) {
    if constexpr (!has_events && !has_switches && (Loop::is_on_grid || !has_journal)) {
      std::int64_t idle = !has_times                 ? stride_ - driver_.index() % stride_
                          : next_time_ < time_count_ ? driver_.points_before(time_at(next_time_))
                                                     : std::numeric_limits<std::int64_t>::max();
      if constexpr (has_journal) idle = smaller(idle, journal().idle_points(driver_.index()));
      if (idle > 0) return coast(idle, watch);
    }
    return take_stretch(watch);
  }

  // Passes points between which nothing can happen.
  template <class Watcher>
  std::optional<StepError> coast(std::int64_t count, Watcher& watch) {
    const std::int64_t before = driver_.index();
    if constexpr (has_journal) journal().depart(now_, driver_);
    if (std::optional<StepError> error = advance_by(count)) {
      if (!has_times && (driver_.index() != before || !is_kept_)) keep(now_);
      return error;
    }
    if constexpr (has_journal) journal().arrive(now_, driver_);
    try {
      change_controls(watch);
    } catch (const Failure&) {
      keep_now(true);
      throw;
    }
    keep_now(driver_.finished());
    return std::nullopt;
  }

  template <class Watcher>
  std::optional<StepError> take_stretch(Watcher& watch) {
    ConsistentPoint<M, T> from = now_;
    const bool from_is_kept = has_times || is_kept_;
    try {
      if (turn()) from = now_;
      if constexpr (has_journal) journal().depart(now_, driver_);
      if (std::optional<StepError> error = driver_.advance_one(now_)) {
        if (!from_is_kept) keep(from);
        return error;
      }
      if constexpr (has_events) search(watch, from.point);
      if constexpr (has_journal) {
        if (!was_cut_) journal().arrive(now_, driver_);
      }
      report(1);
      if (!was_cut_) keep_times_before(now_.point.time, from.point);
      change_controls(watch);
    } catch (const Failure&) {
      if (!from_is_kept) keep(from);
      now_ = from;
      throw;
    }
    keep_now(driver_.finished() || stopped_by_ >= 0);
    return std::nullopt;
  }

  template <class Watcher>
  void change_controls([[maybe_unused]] Watcher& watch) {
    if constexpr (has_controls) {
      if (!driver_.is_paused() || stopped_by_ >= 0 || !controls_.change_at(now_.point.time)) return;
      turn();
      now_ = controls_.template changed<Arguments...>(now_);
      if constexpr (has_journal) journal().change(now_.point.time);
      driver_.pause_at(controls_.next_change(now_.point.time));
      orient();
      if constexpr (has_events) watch.look_again(now_);
      if (!driver_.finished()) driver_.restart(now_);
      note_restart();
    }
  }

  // Carries out the events of the last stretch. A reset or a stop cuts it short.
  template <class Watcher>
  void search(Watcher& watch, const PointOf<M, T>& from) {
    was_cut_ = false;
    const R end = now_.point.time;
    watch.look_to(now_);
    for (ConsistentPoint<M, T> found; !was_cut_ && watch.next(from, now_, found);) {
      keep_times_before(found.point.time, from);
      if constexpr (has_journal) journal().meet(found);
      auto lag = found.point.zero_rates();
      if constexpr (is_tangent<T> && Loop::is_on_grid)
        lag = stepping::rates_of_split<S, T>(found.constants, from, found.point.time, false);
      const Consequence consequence = watch.fire(found, lag, [&](const State<M, T>& state) {
        if (storage_ != nullptr) store(storage_->events, state, bytes_of(found.point));
        if constexpr (has_journal) journal().fire(state);
      });
      stopped_by_ = consequence.stopped_by;
      was_cut_ = consequence.changed || stopped_by_ >= 0;
      if (was_cut_) now_ = found;
      if constexpr (has_journal) {
        if (was_cut_) journal().cut(now_, stopped_by_ >= 0, now_.point.time != end);
      }
      if (!consequence.changed) continue;
      if (stopped_by_ < 0) {
        orient();
        watch.resume(now_, Loop::is_on_grid && now_.point.time != end);
        driver_.restart(now_);
      }
      note_restart();
    }
  }

  bool turn() {
    if constexpr (has_switches) {
      if (!driver_.turn(now_)) return false;
      if constexpr (has_journal) journal().turn(now_, driver_.take_jump());
      note_restart();
    }
    return has_switches;
  }

  void orient() {
    if constexpr (has_switches) driver_.orient(now_);
    if constexpr (has_switches && has_journal) journal().turn(now_, driver_.take_jump());
  }

  // A thinned path needs only the last restart before each of its points.
  void note_restart() {
    if (storage_ == nullptr) return;
    auto& restarts = storage_->restarts;
    if (storage_->thinned && !restarts.empty() && restarts.back().next_point == storage_->points.size())
      restarts.pop_back();
    store(restarts, {now_, storage_->points.size()}, bytes_of(now_.point));
  }

  Loop& driver_;
  ConsistentPoint<M, T>& now_;
  Ends<R> ends_;
  PathStorage<M, T>* storage_;
  ArgumentList<Arguments...> arguments_;
  std::conditional_t<has_controls, Controls<M, T>, Unused> controls_;
  typename OptionIn<Option::progress, NoMeter, Arguments...>::Meter meter_;
  std::int64_t stride_ = 1;
  std::size_t time_count_ = 0;
  std::size_t next_time_ = 0;
  int stopped_by_ = -1;
  bool is_kept_ = false;
  bool was_cut_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
