// A run that is taken one step at a time, as in a control loop.
#pragma once

#include <discretum/core/memory.hpp>
#include <discretum/driver/blame.hpp>
#include <discretum/run/span.hpp>

namespace discretum {
namespace detail {

inline namespace DISCRETUM_TARGET {

template <class S, Real T>
class Stepper {
  using M = typename S::Model;
  static constexpr int block = Definition<typename S::Tag>::block;

 public:
  Stepper(const ConsistentPoint<M, T>& start, T interval)
      : now_(start),
        kernel_(start.constants, start.point),
        make_consistent_(start.constants),
        length_(checked(interval) * block),
        origin_(start.point.time) {}

  [[nodiscard]] State<M, T> state() const { return State<M, T>(now_); }

  // One block, of intervals of the stepper's own length or of the given one. After a failure nothing has changed.
  void step() { raise(try_step()); }

  template <Number H>
  void step(H interval) {
    raise(try_step(interval));
  }

  // As step, but returns the error. Times are counted from the last uneven step, so that rounding does not add up.
  [[nodiscard]] std::optional<StepError> try_step() {
    std::optional<StepError> error =
        take({now_.point.time, origin_ + static_cast<T>(even_steps_ + 1) * length_, length_});
    if (!error) ++even_steps_;
    return error;
  }

  template <Number H>
  [[nodiscard]] std::optional<StepError> try_step(H interval) {
    const T length = checked(static_cast<T>(interval)) * block;
    std::optional<StepError> error = take({now_.point.time, now_.point.time + length, length});
    if (!error) {
      origin_ = now_.point.time;
      even_steps_ = 0;
    }
    return error;
  }

  // Changes parameters, positions or velocities. A value may be an expression, which is read from the present state.
  template <class... Changes>
    requires(is_binding<Changes> && ...)
  void set(const Changes&... changes) {
    ConsistentPoint<M, T> next = now_;
    joint::call<M>([&] { return detail::revise(next, now_, changes...); }, now_.constants);
    kernel_ = KernelOf<S, T>(next.constants, next.point);
    make_consistent_ = Consistency<M, T>(next.constants);
    now_ = std::move(next);
  }

 private:
  static T checked(T interval) {
    if (!is_finite(interval)) reject({"the stepper's interval is ", interval, "; give a finite one"});
    return interval;
  }

  static void raise(const std::optional<StepError>& error) {
    if (error) throw StepError(*error);
  }

  [[gnu::noinline]] std::optional<StepError> take(const Interval<T>& interval) {
    return joint::call<M>([&] { return memory::for_run([&] { return take_on_copy(interval); }); }, now_.constants);
  }

  std::optional<StepError> take_on_copy(const Interval<T>& interval) {
    if (interval.length == 0) return std::nullopt;
    KernelOf<S, T> kernel = kernel_;
    PointOf<M, T> point = now_.point;
    Outcome outcome = kernel.step(interval);
    if (outcome.ok()) {
      point.time = interval.to;
      kernel.unload(point);
      outcome = make_consistent_(point);
    }
    if (!outcome.ok()) {
      StepError error = step_error<M>(outcome, now_.point.time, steps_);
      Blame<M, T>::explain(error, now_, interval.length);
      return error;
    }
    kernel_ = std::move(kernel);
    now_.point = std::move(point);
    ++steps_;
    return std::nullopt;
  }

  ConsistentPoint<M, T> now_;
  KernelOf<S, T> kernel_;
  Consistency<M, T> make_consistent_;
  T length_;
  T origin_;
  std::int64_t even_steps_ = 0;
  std::int64_t steps_ = 0;
};

// The value of `t`, or else the time of a state, or else 0.
template <Real T, class... Arguments>
T first_time(const Arguments&... arguments) {
  T time = 0;
  for (const bool from_state : {true, false}) {
    [[maybe_unused]] const auto take = [&]<class Argument>(const Argument& argument) {
      if constexpr (is_state<Argument>) {
        if (from_state) time = static_cast<T>(argument.time());
      } else if constexpr (target_bound<Argument>.symbol.syntax == Syntax::time) {
        if (!from_state) time = static_cast<T>(argument.value);
      }
    };
    (take(arguments), ...);
  }
  if (!is_finite(time)) reject({"t is ", time, "; give it a finite value"});
  return time;
}

}  // namespace DISCRETUM_TARGET
}  // namespace detail

inline namespace DISCRETUM_TARGET {

template <detail::SchemeType S, detail::Number H, class... Arguments>
auto stepper(const S& scheme, H interval, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::check_call<S, Arguments...>({.keeps_points = false, .events = false})>::ok) {
    using T = detail::ScalarFor<H, Arguments...>;
    const auto make = [&] {
      return detail::Stepper<S, T>(detail::start_of<T>(scheme, detail::first_time<T>(arguments...), arguments...),
                                   static_cast<T>(interval));
    };
    return detail::joint::call<typename S::Model>([&] { return detail::memory::for_run(make); }, arguments...);
  } else {
    return detail::BrokenResult{};
  }
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
