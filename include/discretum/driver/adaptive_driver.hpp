// The loop of a run under error control. Its points are the ends of its steps.
#pragma once

#include <bit>
#include <discretum/call/events.hpp>
#include <discretum/driver/breakpoints.hpp>
#include <discretum/driver/controller.hpp>
#include <discretum/driver/first_step.hpp>
#include <discretum/driver/own_tolerances.hpp>
#include <discretum/driver/rough_step.hpp>
#include <discretum/driver/seeds.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T>
class AdaptiveDriver {
  using Flow = typename S::Model;
  using M = typename NaturalChoice<Flow>::type;
  using R = BaseOf<T>;
  using Kernel = typename Kernels<Flow, T, typename S::Tag>::Controlled;
  static_assert(ControlledMethod<Kernel, R>);

 public:
  using Stepping = S;
  static constexpr bool is_on_grid = false;

  template <class... Arguments>
  AdaptiveDriver(const Adaptive<R>& span, const ConsistentPoint<M, T>& now, const Arguments&... arguments)
      : kernel_(now.constants, now.point),
        make_consistent_(now.constants),
        rough_(now.constants),
        ends_{span.from(), span.to()},
        time_(span.from()),
        relative_(larger(static_cast<R>(span.tolerance().relative), epsilon<T>())),
        absolute_(own_tolerances::absolute<M, R>(span, arguments...)) {
    for_each_option<Option::max_step>([&](MaxStep limit) { longest_ = static_cast<R>(limit.length); }, arguments...);
    for_each_option<Option::max_steps>([&](MaxSteps limit) { most_steps_ = most_stiff_steps_ = limit.count; },
                                       arguments...);
    for_each_option<Option::breakpoints>([&](const auto& list) { breakpoints_.take(list); }, arguments...);
    for_each_option<Option::event>([&]<class Event>(const Event& /*event*/) { may_stop_ = may_stop_ || Event::stops; },
                                   arguments...);
    if (!may_stop_) check_feasible();
    for (const R& each : absolute_.item) is_relative_ = is_relative_ || each == 0;
    given_ = absolute_;
    if constexpr (may_have_seeds)
      has_seeds_ = seeds_.find(now, given_) && seeds_.follow(now.constants, now.point, relative_, absolute_);
    pause_at(ends_.to);
    length_ = first_length(now);
  }

  [[nodiscard]] bool finished() const { return time_ == ends_.to; }
  [[nodiscard]] std::int64_t index() const { return counts_.steps; }
  [[nodiscard]] static bool is_on_point() { return true; }
  [[nodiscard]] static std::int64_t points_before(R /*time*/) { return 0; }

  // After a failure this reaches as far as the attempts that failed.
  [[nodiscard]] R next_length() const { return larger(length_, refused_length_); }

  [[nodiscard]] bool may_stop() const { return may_stop_; }

  void propose(R length) { length_ = length; }
  [[nodiscard]] R pause() const { return pause_; }
  [[nodiscard]] bool is_paused() const { return time_ == pause_; }

  void pause_at(R time) {
    pause_ = ends_.before(time, ends_.to) ? time : ends_.to;
    stop_ = breakpoints_.after(time_, {ends_.from, pause_});
  }

  // Whether an attempt at the last step was refused, and whether one was for a value that is not finite.
  [[nodiscard]] bool was_refused() const { return refused_length_ > 0; }
  [[nodiscard]] bool met_no_value() const { return met_no_value_; }

  // Whether the rest of the span is out of reach for steps that something other than the error holds to this length.
  [[nodiscard]] bool is_too_slow(R length) const {
    return magnitude(ends_.to - time_) > length * static_cast<R>(most_stiff_steps_);
  }

  [[nodiscard]] Statistics statistics() const {
    return {counts_.steps, counts_.rejected, counts_.evaluations + kernel_.work.evaluations,
            counts_.jacobians + kernel_.work.jacobians};
  }

  [[gnu::noinline]] std::optional<StepError> advance_by(std::int64_t count, ConsistentPoint<M, T>& now) {
    std::optional<StepError> error;
    for (std::int64_t taken = 0; taken < count && !is_paused() && !error; ++taken) {
      if (time_ == stop_) [[unlikely]]
        error = pass_breakpoint(now);
      if (!error) error = is_relative_ || has_seeds_ ? take_relative_step(now) : take_step();
    }
    if (const Outcome outcome = read(now.point); !outcome.ok()) {
      counts_.steps = read_at_;
      return step_error<M>(outcome, time_, counts_.steps);
    }
    read_at_ = counts_.steps;
    return error;
  }

  std::optional<StepError> advance_one(ConsistentPoint<M, T>& now) { return advance_by(1, now); }

  void restart(const ConsistentPoint<M, T>& now) {
    time_ = now.point.time;
    renew(now.constants, now.point);
    on_breakpoint_ = true;
  }

  // What the lanes of an ensemble need, which take its steps for it.
  [[nodiscard]] Tolerances<R> tolerances() const { return {relative_, absolute_.item}; }
  [[nodiscard]] R longest() const { return longest_; }
  [[nodiscard]] std::int64_t most_steps() const { return most_steps_; }
  [[nodiscard]] std::int64_t most_stiff_steps() const { return most_stiff_steps_; }

  // How many steps may be taken elsewhere before this has to look at the run.
  [[nodiscard]] std::int64_t steps_to_lend() const {
    const bool needs_care = is_relative_ || has_seeds_ || breakpoints_.any() ||
                            (counts_.steps >= steps_per_check - 1 && is_too_slow(length_));
    return needs_care ? 0 : smaller(most_steps_ - counts_.steps, steps_per_check - 1);
  }

  // Steps elsewhere have come to a time, with these counts since the last call. Before it steps itself, it needs a
  // restart.
  void follow(R time, const Statistics& more) {
    time_ = time;
    read_at_ = counts_.steps += more.steps;
    counts_.rejected += more.rejected;
    counts_.evaluations += more.evaluations;
    counts_.jacobians += more.jacobians;
  }

 private:
  static constexpr bool may_be_rough = M::structure.form == Form::implicit && S::kernel_kind == KernelKind::newton;
  static constexpr bool may_have_seeds = Seeds<M, T>::are_possible;
  static constexpr int refusals_before_rough = 8;  // which have shortened the step a hundred thousand times
  static constexpr std::int64_t usual_most_steps = 1'000'000'000;
  static constexpr std::int64_t steps_per_check = 65536;  // of whether the run can hope to reach its end
  static constexpr double idle_growth = 1.2;              // up to this, a longer step gains less than new factors cost
  static constexpr double least_speeding = 1.05;          // of the steps, that is more than their scatter
  static constexpr int clear_ticks = 1024;   // roundings of the time, so that a trial step has three digits
  static constexpr int out_of_reach = 1000;  // times the limit on steps, which no speeding up is likely to undo

  DISCRETUM_COLD void check_feasible() const {
    const R needed = magnitude(ends_.to - ends_.from) / longest_;
    if (needed > static_cast<R>(larger(most_steps_, usual_most_steps))) {
      reject({"a max_step of ", longest_, " needs ", needed, " steps from ", ends_.from, " to ", ends_.to,
              ", and the limit is ", most_steps_, "; raise max_step or max_steps"});
    }
  }

  // The time in which the solution changes by its own size, times the share of that which the order allows.
  DISCRETUM_COLD R first_length(const ConsistentPoint<M, T>& now) const {
    const R span = magnitude(ends_.to - ends_.from);
    const Row<R, 2> pace = starting_pace(now, tolerances());
    // The start says nothing of what comes later, so the step is a small share of the span; a smaller one with no pace.
    constexpr int parts = 100;
    const R size = larger(pace[0], R(parts));
    const R length = size / pace[1] * detail::apply<fn::Pow>(size, R(-1) / Kernel::error_order) / 4;
    const R least = larger(clear_ticks * epsilon<T>() * magnitude(time_), tiny<T>() / epsilon<T>());
    return larger(is_finite(length) && length > 0 ? smaller(length, span / parts) : span / (parts * parts), least);
  }

  Outcome read(PointOf<M, T>& point) const {
    point.time = time_;
    kernel_.unload(point);
    return make_consistent_(point);
  }

  void renew(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) {
    counts_ = statistics();
    kernel_ = Kernel(constants, point);
    make_consistent_ = Consistency<Flow, T>(constants);
    if constexpr (may_be_rough) rough_.constants = constants;
    controller_ = fresh_controller();
    pause_at(pause_);
  }

  DISCRETUM_COLD std::optional<StepError> pass_breakpoint(ConsistentPoint<M, T>& now) {
    now.point.time = detail::nudged(time_, ends_.to);
    kernel_.unload(now.point);
    if (const Outcome outcome = make_consistent_(now.point); !outcome.ok())
      return step_error<M>(outcome, time_, counts_.steps);
    renew(now.constants, now.point);
    on_breakpoint_ = true;
    return std::nullopt;
  }

  // Tries a step, and chooses the length of the next.
  [[gnu::noinline]] bool attempt(const Interval<R>& interval, bool is_cut_short) {
    R error = 0;
    const Outcome outcome = kernel_.attempt(interval, tolerances(), error);
    const R taken = magnitude(interval.length);
    if (outcome.ok()) [[likely]] {
      R factor = controller_.after_success(error, taken);
      if constexpr (requires { kernel_.keeps_factors(); }) {
        if (kernel_.keeps_factors() && factor >= 1 && factor <= R(idle_growth)) factor = 1;
      }
      length_ = is_cut_short ? larger(length_, taken * factor) : taken * factor;
      return true;
    }
    last_refusal_ = outcome;
    met_no_value_ = met_no_value_ || outcome.cause == Cause::not_finite;
    refused_length_ = larger(taken, refused_length_);
    ++counts_.rejected;
    length_ = smaller(taken, length_) * controller_.after_refusal(error);
    return false;
  }

  std::optional<StepError> take_step() {
    if (counts_.steps >= most_steps_ || (counts_.steps % steps_per_check == steps_per_check - 1 && is_hopeless()))
        [[unlikely]]
      return too_many_steps();
    refused_length_ = 0;
    met_no_value_ = false;
    for (int refusals = 0; is_resolved(); ++refusals) {
      if (R to = time_; try_step(to)) [[likely]]
        return arrive(to);
      if (may_be_rough && refusals == refusals_before_rough && takes_rough_step()) return std::nullopt;
    }
    if (may_be_rough && takes_rough_step()) return std::nullopt;
    return take_substeps();
  }

  // It is as short as the times allow, and grows only while no other step succeeds.
  DISCRETUM_COLD bool takes_rough_step() {
    if constexpr (may_be_rough) {
      constexpr int growth = 4;
      PointOf<M, T> point{};
      const R least = clear_ticks * epsilon<T>() * (time_ != 0 ? magnitude(time_) : magnitude(ends_.to));
      R length = larger(rough_at_ == counts_.steps ? R(growth * rough_length_) : R(0), least);
      for (bool is_known = read(point).ok(); is_known && length >= least; length /= growth) {
        const R distance = magnitude(stop_ - time_);
        rough_length_ = smaller(smaller(length, longest_), distance);
        const R to = rough_length_ == distance ? stop_ : stop_ > time_ ? time_ + rough_length_ : time_ - rough_length_;
        if (!rough_(point, to, tolerances())) continue;
        static_cast<void>(arrive(to));
        renew(ConstantsOf<M, T>(rough_.constants), point);
        rough_at_ = counts_.steps;
        length_ = rough_length_;
        return true;
      }
    }
    return false;
  }

  // Whether the times are fine enough for the next step.
  [[nodiscard]] bool is_resolved() const { return Controller<R>::resolves(time_, smaller(length_, longest_)); }

  bool try_step(R& to) {
    length_ = smaller(length_, longest_);
    const bool lands = Controller<R>::lands(R(stop_ - time_), length_, longest_);
    to = lands ? stop_ : stop_ > time_ ? time_ + length_ : time_ - length_;
    Interval<R> interval{time_, to, to - time_};
    if (breakpoints_.any()) [[unlikely]] {
      if (on_breakpoint_ || counts_.steps == 0) interval.from = detail::nudged(time_, to);
      if (lands) interval.to = detail::nudged(to, time_);
    }
    return attempt(interval, lands);
  }

  std::optional<StepError> arrive(R time) {
    time_ = time;
    on_breakpoint_ = false;
    ++counts_.steps;
    return std::nullopt;
  }

  // Far from t = 0, a step may have to be shorter than the gap between two times. Such steps count from the last time,
  // and those that fill one gap make one step of the run.
  DISCRETUM_COLD std::optional<StepError> take_substeps() {
    const R to = detail::nudged(time_, stop_);
    const R gap = magnitude(to - time_);
    const auto before = std::make_unique<Kernel>(kernel_);
    for (R covered = 0; covered < gap;) {
      if (substeps_ >= most_steps_) {
        kernel_ = std::move(*before);
        return too_many_steps();
      }
      const R length = smaller(smaller(length_, longest_), gap - covered);
      const bool is_last = length == gap - covered;
      if (!(length_ > 4 * epsilon<T>() * covered + tiny<T>()) ||
          (++substeps_ % steps_per_check == 0 && is_too_slow(length_))) {
        kernel_ = std::move(*before);
        return too_short();
      }
      if (attempt({time_, is_last ? to : time_, to > time_ ? length : -length}, is_last))
        covered = is_last ? gap : covered + length;
    }
    return arrive(to);
  }

  // A value that grows from zero like a high power of the time errs by a fixed share of itself in a first step of any
  // length. So if such steps are refused, its tolerance gets a floor for a while.
  DISCRETUM_COLD std::optional<StepError> take_relative_step(const ConsistentPoint<M, T>& now) {
    constexpr int patience = 3;  // refusals that are put down to other causes
    if (has_floors_ && ends_.before(time_, floors_until_)) return take_step();
    absolute_ = given_;
    has_floors_ = false;
    PointOf<M, T> from = now.point;
    if (counts_.steps >= most_steps_ || !read(from).ok()) return take_step();
    if constexpr (may_have_seeds) has_seeds_ = has_seeds_ && seeds_.follow(now.constants, from, relative_, absolute_);
    Row<bool, M::structure.state_size> starved{};
    bool any = false;
    for (int i = 0; i < M::structure.state_size; ++i) {
      starved[i] =
          given_[i] == 0 && over_ranks<M>(now.constants, R(GrowthFromZero<M, T>::has_zero(from, i) ? 1 : 0)) > 0;
      any = any || starved[i];
    }
    const R proposed = length_;
    for (int refusals = 0; any && refusals < patience && is_resolved(); ++refusals) {
      if (R to = time_; try_step(to)) return arrive(to);
    }
    length_ = proposed;
    if (any) set_floors(now.constants, from, starved);
    return take_step();
  }

  // The floor is the size that the value has after a trial step, in which its error does not count.
  DISCRETUM_COLD void set_floors(const ConstantsOf<M, T>& constants, const PointOf<M, T>& from,
                                 const Row<bool, M::structure.state_size>& starved) {
    constexpr int parts = 4096;  // any method that can cover the span in reasonable time is about stable on one
    const R reach = magnitude(ends_.to - ends_.from) / parts;
    const R boundless = 1 / detail::apply<fn::Sqrt>(tiny<T>());
    Row<R, M::structure.state_size> sizes{};
    // An iteration ends before it reaches a value that only values without a size drive. So each round finds more.
    for (int round = 0, known = -1; round <= M::structure.state_size; ++round) {
      int count = 0;
      for (int i = 0; i < M::structure.state_size; ++i) {
        absolute_[i] = !starved[i] ? given_[i] : sizes[i] > 0 ? R(4 * sizes[i]) : boundless;
        count += sizes[i] > 0 ? 1 : 0;
      }
      if (count <= std::exchange(known, count)) break;
      length_ = larger(reach, clear_ticks * epsilon<T>() * magnitude(time_));
      bool taken = false;
      while (!taken && is_resolved()) taken = try_step(floors_until_);
      absolute_ = given_;
      if (!taken) return;
      PointOf<M, T> trial = from;
      kernel_.unload(trial);
      sizes = GrowthFromZero<M, T>::between(from, trial);
      for (R& size : sizes.item) size = over_ranks<M>(constants, size);
      renew(constants, from);
    }
    for (int i = 0; i < M::structure.state_size; ++i) absolute_[i] = starved[i] ? R(relative_ * sizes[i]) : given_[i];
    has_floors_ = true;
    length_ = magnitude(floors_until_ - time_);
  }

  // A run may speed up by many orders, so it is given up only if it has not done so while its steps doubled in number.
  // The further its end is out of reach, the sooner: once it has taken the share of the limit that the limit is of the
  // steps that it needs. A limit that the user has set is kept to, unless the end is very far.
  [[nodiscard]] DISCRETUM_COLD bool is_hopeless() {
    const R mean = magnitude(time_ - std::exchange(checked_at_, time_)) / steps_per_check;
    bool is_stalled = false;
    if (std::has_single_bit(static_cast<std::uint64_t>(counts_.steps + 1))) {
      const auto most = static_cast<R>(most_steps_);
      const R reach = most_steps_ == usual_most_steps
                          ? smaller(R(most / static_cast<R>(counts_.steps)), R(out_of_reach))
                          : R(out_of_reach);
      is_stalled = mean < R(least_speeding) * std::exchange(checked_length_, mean) && !may_stop_ &&
                   magnitude(ends_.to - time_) > reach * mean * most;
    }
    return is_stalled || (kernel_.seems_stiff() && is_too_slow(length_));
  }

  [[nodiscard]] DISCRETUM_COLD StepError too_many_steps() const {
    // The step of an action is an iteration with any embedding.
    const char* stiff = M::structure.is_action() ? "use Radau on its equations of motion" : "use Radau";
    const std::string hint = S::kernel_kind == KernelKind::newton ? ""
                             : kernel_.seems_stiff()              ? join({"the problem is stiff, so ", stiff, ", or "})
                                                                  : join({"if the problem is stiff ", stiff, ", or "});
    const std::string cause = join({"too many steps are needed, now of length ", length_, ", to reach ", ends_.to, "; ",
                                    hint, "shorten the span, or raise max_steps or the tolerance"});
    return Failure{StepError::Cause::too_many_steps, cause, static_cast<double>(time_)}.at_step(counts_.steps);
  }

  [[nodiscard]] DISCRETUM_COLD StepError too_short() const {
    std::string cause = join({"the step is too small, ", length_, "; "});
    if (last_refusal_.cause == Cause::not_finite) {
      append(cause, {M::table.slot_name(last_refusal_.culprit),
                     " is not finite beyond it: the solution blows up or leaves the model's domain"});
    } else {
      append(cause,
             {length_ == longest_
                  ? "raise max_step"
                  : "the solution may blow up or the model jump here; if it jumps, give breakpoints or an event"});
    }
    return Failure{StepError::Cause::step_too_small, cause, static_cast<double>(time_)}.at_step(counts_.steps);
  }

  static Controller<R> fresh_controller() { return Controller<R>::template of<S::kernel_kind, Kernel::error_order>(); }

  Kernel kernel_;
  Consistency<Flow, T> make_consistent_;
  std::conditional_t<may_be_rough, RoughStep<Flow, T>, Unused> rough_;
  std::conditional_t<may_have_seeds, Seeds<M, T>, Unused> seeds_{};
  Ends<R> ends_;
  R time_;
  R relative_;
  Row<R, M::structure.state_size> absolute_;
  Row<R, M::structure.state_size> given_;  // the absolute tolerances, without the floors of a start from zero
  R floors_until_ = 0;
  Controller<R> controller_ = fresh_controller();
  Breakpoints<R> breakpoints_;
  R checked_at_ = time_;
  R checked_length_ = 0;
  R pause_ = 0;
  R stop_ = 0;  // the next breakpoint, or the pause
  R length_ = 0;
  R refused_length_ = 0;  // of the first refused attempt at the last step
  R longest_ = infinity<R>();
  std::int64_t most_steps_ = usual_most_steps;
  std::int64_t most_stiff_steps_ = 50'000'000;  // that may lie ahead of a run that stability holds back
  std::int64_t read_at_ = 0;
  Statistics counts_;
  Outcome last_refusal_;
  std::int64_t substeps_ = 0;
  std::int64_t rough_at_ = -1;  // the count of steps after the last rough one
  R rough_length_ = 0;
  bool on_breakpoint_ = false;
  bool met_no_value_ = false;
  bool is_relative_ = false;  // some absolute tolerance is zero
  bool has_floors_ = false;
  bool has_seeds_ = false;
  bool may_stop_ = false;  // at an event, so that the span says nothing of the work
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
