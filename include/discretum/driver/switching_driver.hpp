// A run under error control whose steps end on the switches of its model. Each step is taken with the switches locked,
// and then searched for the first that has changed. Beside what a Driver has, it has
//   turn(now)      to be called before each step: enters the regime that is due, and says whether there was one;
//   orient(now)    the same, after a reset and before `restart`.
// A step that is cut to nothing ends on no point.
#pragma once

#include <discretum/driver/adaptive_driver.hpp>
#include <discretum/driver/regime.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T>
class SwitchingDriver {
  using M = typename S::Model;
  using R = BaseOf<T>;
  using Sides = Regime<M, T>;

 public:
  using Stepping = SwitchedScheme<S>;
  static constexpr bool is_on_grid = false;

  template <class... Arguments>
  SwitchingDriver(const Adaptive<R>& span, const ConsistentPoint<M, T>& now, const Arguments&... arguments)
      : steps_(span, now, arguments...),
        regime_(span.to() < span.from() ? R(-1) : R(1)),
        search_(Row<int, Sides::functions>{}),
        end_(span.to()),
        time_(span.from()),
        checked_at_(span.from()) {}

  [[nodiscard]] bool finished() const { return time_ == end_; }
  [[nodiscard]] std::int64_t index() const { return index_; }
  [[nodiscard]] bool is_on_point() const { return on_point_; }
  [[nodiscard]] static std::int64_t points_before(R /*time*/) { return 0; }
  [[nodiscard]] R next_length() const { return steps_.next_length(); }
  [[nodiscard]] bool is_paused() const { return time_ == steps_.pause(); }
  void pause_at(R time) { steps_.pause_at(time); }

  // The jump that the last turn gave the tangents, if any.
  std::optional<typename Sides::Jump> take_jump() { return regime_.take_jump(); }

  [[nodiscard]] Statistics statistics() const {
    Statistics counts = steps_.statistics();
    counts.steps = index_;
    return counts;
  }

  bool turn(ConsistentPoint<M, T>& now) {
    const Due due = std::exchange(due_, Due::nothing);
    if (due == Due::nothing) return false;
    if (due == Due::start) regime_.start(now);
    if (due == Due::unlock) locked_ = now.constants;
    if (due == Due::unlock) regime_.unlock(now, search_);
    if (due == Due::pass) pass(now);
    restart(now);
    return true;
  }

  void orient(ConsistentPoint<M, T>& now) {
    due_ = Due::nothing;
    regime_.start(now);
  }

  void restart(const ConsistentPoint<M, T>& now) {
    time_ = now.point.time;
    steps_.restart(now);
    regime_.begin(search_, now);
  }

  std::optional<StepError> advance_one(ConsistentPoint<M, T>& now) {
    const PointOf<M, T> from = now.point;
    const R length = steps_.next_length();
    std::optional<StepError> error = steps_.advance_by(1, now);
    // A locked branch may have no value beyond its switch, as with sqrt(max(x, 0)).
    const bool is_stuck = error && (steps_.was_refused() || error->cause() == StepError::Cause::no_convergence);
    if (!regime_.is_unlocked() && (error ? is_stuck : steps_.met_no_value())) {
      steps_.propose(length);
      take_back(from, now, Due::unlock);
      return std::nullopt;
    }
    if (error) return Failure::of(*error).at_step(index_);
    on_point_ = true;
    if (crowded_ > most_crowded) {
      crowded_ = 0;
      due_ = Due::start;
    } else {
      cut_if_reachable(from, now);
    }
    time_ = now.point.time;
    on_point_ = on_point_ || finished();
    index_ += on_point_ ? 1 : 0;
    return std::nullopt;
  }

 private:
  enum class Due : std::uint8_t { nothing, start, pass, unlock };

  // After so many switches in no time, as where a function rests on its zero but for noise, one step is left to error
  // control.
  static constexpr int most_crowded = 8 + 2 * Sides::functions;
  static constexpr int no_time = 1024;  // resolutions, within which a zero is known to three digits at best

  // The pace of a run is judged after so many jumps.
  static constexpr int jumps_per_check = 4096;

  // A user's function need not keep its branch beyond a switch. A step that went far past one may then have seen little
  // of the stretch before it, so it is taken again, to this multiple of that stretch.
  static constexpr bool may_be_blind =
      std::ranges::any_of(M::tape, [](const Token& token) { return token.syntax == Syntax::defined; });
  static constexpr float overshoot = 1.05F;

  void take_back(const PointOf<M, T>& from, ConsistentPoint<M, T>& now, Due due) {
    now.point = from;
    due_ = due;
    on_point_ = false;
  }

  // No trial step may end just where a root meets zero, as when a tank runs dry. A step with the switches unlocked has
  // passed error control, so it then stands whole. Tangents need the place of the switch.
  void cut_if_reachable(const PointOf<M, T>& from, ConsistentPoint<M, T>& now) {
    try {
      cut_at_switch(from, now);
    } catch (const Failure& failure) {
      if (is_tangent<T> || !regime_.is_unlocked() || failure.cause != StepError::Cause::no_convergence) throw;
      due_ = Due::start;
    }
  }

  void cut_at_switch(const PointOf<M, T>& from, ConsistentPoint<M, T>& now) {
    const auto point_at = [&](R time) {
      PointOf<M, T> point = from;
      bool is_reached = false;
      const auto reaches = [&](const ConstantsOf<M, T>& constants) {
        PointOf<M, T> trial = from;
        if (!detail::probe<Stepping, T>(constants, trial, time, 0).ok()) return false;
        point = trial;
        is_reached = true;
        return true;
      };
      // A step to just past a jump would feel it, unless its switch is locked.
      if (regime_.is_unlocked() && !reaches(locked_))
        locked_ = Sides::with_jumps_locked(now.constants, locked_, reaches);
      if (!is_reached) stepping::move<Stepping, T>(now.constants, point, time);
      return point;
    };
    const auto sample = [&](R time) {
      if constexpr (M::structure.switches_read_state) return regime_.margins(now.constants, point_at(time));
      return regime_.margins(now.constants, {{time}, from.values});
    };
    const typename Sides::Search before = search_;
    const Finding finding = search_.advance(regime_.margins(now.constants, now.point), sample);
    if (finding == Finding::too_many_features) {
      throw Failure{StepError::Cause::too_many_steps,
                    "a condition of the model oscillates too fast to be followed; give a max_step, or slow it down",
                    static_cast<double>(from.time)};
    }
    const R time = search_.here().time;
    const R covered = magnitude(time - from.time);
    if (may_be_blind && finding == Finding::zero && covered > no_time * search_.resolution() &&
        covered * R(overshoot * overshoot) < magnitude(now.point.time - from.time)) {
      search_ = before;
      take_back(from, now, Due::nothing);
      steps_.restart(now);
      return steps_.propose(covered * R(overshoot));
    }
    crowded_ = finding == Finding::zero && covered <= no_time * search_.resolution() ? crowded_ + 1 : 0;
    if (finding == Finding::nothing) return;
    if constexpr (is_tangent<T>) {
      const R back = smaller(8 * search_.resolution(), covered);
      before_ = point_at(time > from.time ? time - back : time + back);
    }
    if (time != now.point.time) now.point = point_at(time);
    on_point_ = covered > 8 * search_.resolution();
    due_ = Due::pass;
  }

  void pass(ConsistentPoint<M, T>& now) {
    if (M::structure.may_stick && Sides::has_jump(search_) && ++jumps_ % jumps_per_check == 0) check_pace(now);
    ConsistentPoint<M, T> before{};
    if constexpr (is_tangent<T>) before = {now.constants, before_};
    regime_.pass(now, search_, before);
    if (crowded_ > most_crowded) regime_.unlock(now, search_);
  }

  void check_pace(const ConsistentPoint<M, T>& now) {
    const R interval = magnitude(now.point.time - std::exchange(checked_at_, now.point.time)) / jumps_per_check;
    if (steps_.may_stop() || !steps_.is_too_slow(interval)) return;
    throw Failure{StepError::Cause::too_many_steps,
                  join({"the run chatters about the switch where ",
                        Sides::conditions(now.constants, [&](int j) { return search_.fired(j); }), ", once in every ",
                        interval, "; smooth it, as tanh(x / width) does sign(x), or raise max_steps"}),
                  static_cast<double>(now.point.time)};
  }

  AdaptiveDriver<Stepping, T> steps_;
  Sides regime_;
  ConstantsOf<M, T> locked_{};  // while the switches are unlocked: with those locked that can be
  typename Sides::Search search_;
  std::conditional_t<is_tangent<T>, PointOf<M, T>, Unused> before_ = decltype(before_)();  // just short of the switch
  R end_;
  R time_;
  R checked_at_;
  std::int64_t index_ = 0;
  std::int64_t jumps_ = 0;
  int crowded_ = 0;
  Due due_ = Due::start;
  bool on_point_ = true;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
