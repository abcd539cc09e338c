// The loop of a run under error control. Its points are the ends of its steps. See grid_walker.hpp for what a walker
// has.
#pragma once

#include <discretum/run/adaptive.hpp>
#include <discretum/run/controller.hpp>
#include <discretum/run/path.hpp>

namespace discretum::detail {

// The largest value and the largest derivative at a moment, in units of the tolerance.
template <class M, Real T>
  requires(!M::on_sites)
DISCRETUM_COLD Row<BaseOf<T>, 2> starting_pace(const Moment<M, T>& now, const Tolerances<BaseOf<T>>& tolerances) {
  constexpr int count = M::structure.is_action() ? M::structure.unknowns : M::structure.carried;
  Row<T, count> slopes;
  if constexpr (M::structure.is_action()) {
    for (int j = 0; j < count; ++j) slopes[j] = now.point.values[count + j];
  } else {
    Outcome outcome;
    slopes =
        Slopes<M, T, all_slopes, count>(now.constants, now.point)(now.point.time, carried_by<M, T>(now.point), outcome);
  }
  Row<BaseOf<T>, 2> pace{};
  for (int j = 0; j < count; ++j) {
    const T size = magnitude(now.point.values[carried_slots<M>[j]]);
    const T gauge = gauge_of(size * tolerances.relative, tolerances.absolute[carried_slots<M>[j]] + tiny<T>());
    pace = {larger(gauged(size, gauge), pace[0]), larger(gauged(slopes[j], gauge), pace[1])};
  }
  return pace;
}

// The next of a user's breakpoints, by the type of their range erased.
template <Real R>
class Breakpoints {
 public:
  template <class List>
  void take(const List& list) {
    list_ = &list;
    count_ = list.size();
    at_ = [](const void* self, std::size_t k) { return static_cast<const List*>(self)->template at<R>(k); };
    for (std::size_t k = 0; k < count_; ++k) {
      if (!is_finite(at(k))) reject({"breakpoint ", k, " is ", at(k), "; give finite times"});
      rising_ = rising_ && (k == 0 || at(k - 1) <= at(k));
    }
  }

  // The first after `time`, or the end.
  [[nodiscard]] R after(R time, const Ends<R>& ends) const {
    std::size_t first = 0;
    std::size_t end = count_;
    if (rising_) {
      const std::size_t place =
          first_failing(count_, [&](std::size_t k) { return ends.to < ends.from ? at(k) < time : at(k) <= time; });
      first = larger(place, std::size_t{1}) - 1;
      end = smaller(place + 1, count_);
    }
    R next = ends.to;
    for (std::size_t k = first; k < end; ++k)
      next = ends.before(time, at(k)) && ends.before(at(k), next) ? at(k) : next;
    return next;
  }

  [[nodiscard]] bool any() const { return count_ > 0; }

 private:
  [[nodiscard]] R at(std::size_t k) const { return at_(list_, k); }

  const void* list_ = nullptr;
  R (*at_)(const void*, std::size_t) = nullptr;
  std::size_t count_ = 0;
  bool rising_ = true;
};

template <class S, Real T>
class AdaptiveWalker {
  using M = typename S::Model;
  using R = BaseOf<T>;
  using Kernel = typename Kernels<M, T, typename S::Tag>::Controlled;

 public:
  template <class... Arguments>
  AdaptiveWalker(const Adaptive<R>& span, const Moment<M, T>& now, const Arguments&... arguments)
      : kernel_(now.constants, now.point),
        complete_(now.constants),
        ends_{span.from(), span.to()},
        time_(span.from()),
        relative_(larger(static_cast<R>(span.tolerance().relative), epsilon<T>())) {
    for (R& each : absolute_.item) each = static_cast<R>(span.tolerance().absolute);
    for_each_option<Option::tolerance>([&](const auto& own) { take_tolerance(own); }, arguments...);
    for_each_option<Option::max_step>([&](MaxStep limit) { longest_ = static_cast<R>(limit.length); }, arguments...);
    for_each_option<Option::max_steps>([&](MaxSteps limit) { most_steps_ = most_stiff_steps_ = limit.count; },
                                       arguments...);
    for_each_option<Option::breakpoints>([&](const auto& list) { breakpoints_.take(list); }, arguments...);
    stop_ = breakpoints_.after(time_, ends_);
    length_ = first_length(now);
  }

  [[nodiscard]] bool finished() const { return time_ == ends_.to; }
  [[nodiscard]] std::int64_t index() const { return counts_.steps; }
  [[nodiscard]] static bool is_on_point() { return true; }
  [[nodiscard]] static std::int64_t points_before(R /*time*/) { return 0; }

  [[nodiscard]] Statistics statistics() const {
    return {counts_.steps, counts_.rejected, counts_.evaluations + kernel_.work.evaluations,
            counts_.jacobians + kernel_.work.jacobians};
  }

  [[gnu::noinline]] std::optional<StepError> walk(std::int64_t count, Moment<M, T>& now) {
    std::optional<StepError> error;
    for (std::int64_t taken = 0; taken < count && !finished() && !error; ++taken) {
      if (time_ == stop_) [[unlikely]]
        error = pass_breakpoint(now);
      if (!error) error = take_step();
    }
    if (const Outcome outcome = read(now.point); !outcome.ok()) {
      counts_.steps = read_at_;
      return step_error<M>(outcome, time_, counts_.steps);
    }
    read_at_ = counts_.steps;
    return error;
  }

  std::optional<StepError> walk_one(Moment<M, T>& now) { return walk(1, now); }

  void restart(const Moment<M, T>& now) {
    time_ = now.point.time;
    renew(now.constants, now.point);
  }

 private:
  [[nodiscard]] Tolerances<R> tolerances() const { return {relative_, absolute_.item}; }

  template <class Own>
  void take_tolerance(const Own& own) {
    for (Target target = target_in<typename Own::Symbol>; target.slot_in(M::table) >= 0; ++target.derivative) {
      for (int i = 0; i < target.shape.size(); ++i)
        absolute_[target.slot_in(M::table) + i] = static_cast<R>(own.absolute);
    }
  }

  // The time in which the solution changes by its own size, times the share of that which the order allows.
  DISCRETUM_COLD R first_length(const Moment<M, T>& now) const {
    const R span = magnitude(ends_.to - ends_.from);
    const Row<R, 2> pace = starting_pace(now, tolerances());
    const R size = larger(pace[0], R(100));
    const R length = size / pace[1] * detail::apply<fn::Pow>(size, R(-1) / Kernel::error_order) / 4;
    const R least = larger(1024 * epsilon<T>() * magnitude(time_), tiny<T>() / epsilon<T>());
    return larger(is_finite(length) && length > 0 ? smaller(length, span / 100) : span / 10000, least);
  }

  Outcome read(PointOf<M, T>& point) const {
    point.time = time_;
    kernel_.unload(point);
    return complete_(point);
  }

  void renew(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) {
    counts_ = statistics();
    kernel_ = Kernel(constants, point);
    complete_ = Completion<M, T>(constants);
    controller_ = fresh_controller();
    stop_ = breakpoints_.after(time_, ends_);
  }

  DISCRETUM_COLD std::optional<StepError> pass_breakpoint(Moment<M, T>& now) {
    now.point.time = detail::nudged(time_, ends_.to);
    kernel_.unload(now.point);
    if (const Outcome outcome = complete_(now.point); !outcome.ok())
      return step_error<M>(outcome, time_, counts_.steps);
    renew(now.constants, now.point);
    on_breakpoint_ = true;
    return std::nullopt;
  }

  DISCRETUM_FUSED std::optional<StepError> take_step() {
    if (counts_.steps >= most_steps_ || (counts_.steps % 65536 == 65535 && is_hopeless())) [[unlikely]]
      return too_many_steps();
    for (;;) {
      length_ = smaller(length_, longest_);
      if (!(length_ > 4 * epsilon<T>() * magnitude(time_) + tiny<T>())) [[unlikely]]
        return too_short();
      const bool lands = magnitude(stop_ - time_) <= smaller(length_ * R(1.01), longest_);
      const R to = lands ? stop_ : stop_ > time_ ? time_ + length_ : time_ - length_;
      Interval<R> interval{time_, to, to - time_};
      if (breakpoints_.any()) [[unlikely]] {
        if (on_breakpoint_ || counts_.steps == 0) interval.from = detail::nudged(time_, to);
        if (lands) interval.to = detail::nudged(to, time_);
      }
      R error = 0;
      const Outcome outcome = kernel_.attempt(interval, tolerances(), error);
      const R taken = magnitude(interval.length);
      if (outcome.ok()) [[likely]] {
        R factor = controller_.after_success(error, taken);
        if constexpr (requires { kernel_.keeps_factors(); }) {
          if (kernel_.keeps_factors() && factor >= 1 && factor <= R(1.2)) factor = 1;
        }
        length_ = lands ? larger(length_, taken * factor) : taken * factor;
        time_ = to;
        on_breakpoint_ = false;
        ++counts_.steps;
        return std::nullopt;
      }
      last_refusal_ = outcome;
      ++counts_.rejected;
      length_ = smaller(taken, length_) * controller_.after_refusal(error);
    }
  }

  [[nodiscard]] bool is_hopeless() const {
    return kernel_.seems_stiff() && magnitude(ends_.to - time_) > length_ * static_cast<R>(most_stiff_steps_);
  }

  [[nodiscard]] DISCRETUM_COLD StepError too_many_steps() const {
    const bool may_be_stiff = S::kernel_kind != KernelKind::newton;
    const char* hint = kernel_.seems_stiff() ? "the problem is stiff, so use Radau, or "
                       : may_be_stiff        ? "if the problem is stiff use Radau, or "
                                             : "";
    const std::string cause =
        join({"too many steps are needed, now of length ", length_, "; ", hint, "raise max_steps or the tolerance"});
    return step_error(cause, static_cast<double>(time_), counts_.steps);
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
    return step_error(cause, static_cast<double>(time_), counts_.steps);
  }

  // The error of a long collocation step leaps from one to the next. A wide margin halves the refusals.
  static Controller<R> fresh_controller() {
    return {Kernel::error_order, S::kernel_kind != KernelKind::tableau,
            R(S::kernel_kind == KernelKind::lanes ? 0.75 : 0.9)};
  }

  Kernel kernel_;
  Completion<M, T> complete_;
  Ends<R> ends_;
  R time_;
  R relative_;
  Row<R, M::structure.state_size> absolute_;
  Controller<R> controller_ = fresh_controller();
  Breakpoints<R> breakpoints_;
  R stop_ = 0;  // the next breakpoint, or the end
  R length_ = 0;
  R longest_ = infinity<R>();
  std::int64_t most_steps_ = 1'000'000'000;
  std::int64_t most_stiff_steps_ = 50'000'000;  // that may lie ahead of a run that stability holds back
  std::int64_t read_at_ = 0;
  Statistics counts_;
  Outcome last_refusal_;
  bool on_breakpoint_ = false;
};

}  // namespace discretum::detail
