// Many runs of one scheme, in SIMD lanes and on threads.
#pragma once

#include <discretum/core/parallel.hpp>
#include <discretum/ensemble/crew.hpp>
#include <discretum/ensemble/each.hpp>
#include <discretum/ensemble/results.hpp>
#include <discretum/run/sensitivity.hpp>
#include <discretum/run/solve.hpp>

namespace discretum {
namespace detail {

inline namespace DISCRETUM_TARGET {

// <discretum/cuda.hpp> defines it.
template <class S, Real T, class Span>
class Fleet;

// The observer of an event hears of one member after another, which lanes would mix.
template <class Argument>
concept ObservedEvent = Argument::is_observed;

// Runs the members from their starts. The results are paths with `KeepsPaths`, sensitivities if T is a dual number, and
// otherwise states.
template <bool KeepsPaths, class S, Real T, class Span, class Storage, class... Arguments>
class MemberRuns {
  using M = typename S::Model;
  using Lanes = MemberLanes<S, T>;

 public:
  static constexpr bool in_lanes = Lanes::possible && !(is_scheduled<Arguments> || ...) &&
                                   !(ObservedEvent<Arguments> || ...) &&
                                   count_of<Option::breakpoints, Arguments...> == 0 &&
                                   !(SpanTraits<Span>::adaptive && (M::structure.switches > 0 || Lanes::loses_form));
  // Whether the members have nothing to do between their steps on one grid, and hardly ever need help with one.
  static constexpr bool in_step = in_lanes && !SpanTraits<Span>::adaptive && Lanes::kind != KernelKind::newton &&
                                  count_of<Option::event, Arguments...> + count_of<Option::at_times, Arguments...> == 0;

  // The members that a thread takes at a time. It does not depend on the threads, and so neither does an exception.
  [[nodiscard]] std::size_t group() const {
    constexpr std::size_t width = width_of<PackFor<T, 64>>;
    constexpr std::size_t least_groups = 32;   // to share among threads
    constexpr std::size_t most_in_turn = 128;  // for each lane, by when the idle lanes at the end cost nothing
    if constexpr (in_step) return Lanes::Number::count;
    return !in_lanes ? 1
                     : width * (SpanTraits<Span>::adaptive
                                    ? std::clamp(starts_.size() / least_groups / width, std::size_t{1}, most_in_turn)
                                    : 1);
  }

  MemberRuns(const Span& span, std::vector<State<M, T>>& starts, Storage& results, const Arguments&... arguments)
      : span_(span), starts_(starts), results_(results), arguments_(arguments...) {}

  // A device takes all members. The host runs again those that fail there, which finds the cause.
  template <class Device>
  void run_on(const Device& device) const {
    const auto run = [&](const Arguments&... arguments) {
      return Fleet<S, T, Span>(span_, starts_, arguments...).run_on(device);
    };
    const std::vector<std::size_t> left = arguments_.unpack(run);
    in_parallel(left.size(), most_threads(), 1, [&](std::size_t i, int /*thread*/) { run_alone(left[i]); });
  }

  void run_group(std::size_t first) const {
    const std::size_t end = smaller(first + group(), starts_.size());
    if constexpr (in_lanes && !in_step) {
      const auto run = [&](const Arguments&... arguments) {
        std::make_unique<Crew<KeepsPaths, S, T, Span, Storage, Arguments...>>(span_, starts_, results_, arguments...)
            ->run(first, end);
      };
      arguments_.unpack(run);
    } else {
      if constexpr (in_step) {
        if (span_.step() != 0) return run_in_lanes(first, static_cast<int>(end - first));
      }
      for (std::size_t i = first; i < end; ++i) run_alone(i);
    }
  }

 private:
  void run_alone(std::size_t i) const {
    const std::optional<StepError> error =
        arguments_.unpack([&](const Arguments&... arguments) { return run_member(i, arguments...); });
    if (error) results_.fail(i, *error);
  }

  [[nodiscard]] std::optional<StepError> run_member(std::size_t i, const Arguments&... arguments) const {
    ConsistentPoint<M, T> now = Access::consistent(starts_[i]);
    Resumption resumed;
    if constexpr (count_of<Option::event, Arguments...> > 0)
      resumed = Resumption::among(PerMember<Arguments>::of(arguments, results_.first + i)...);
    if constexpr (is_tangent<T>) {
      auto [result, error] =
          Differentiation<S, Span, MemberArgument<Arguments>...>::from(now, span_, arguments..., resumed);
      results_.values[i] = std::move(result);
      return error;
    } else if constexpr (KeepsPaths) {
      auto [path, error] = detail::record_from<S>(now, span_, arguments..., resumed);
      results_.values[i] = std::move(path);
      return error;
    } else {
      using Loop = typename SpanTraits<Span>::template Loop<S, T>;
      Loop driver(span_, now, arguments...);
      Run<S, T, Loop, Arguments..., Resumption> whole(driver, now, detail::ends_of(span_), nullptr, arguments...,
                                                      resumed);
      std::optional<StepError> error = whole.run();
      results_.keep_end(i, now, whole.stopped_by(), error.has_value(), driver.index());
      return error;
    }
  }

  // Spare lanes repeat the last member. One that fails is run again alone, which finds the step and the cause.
  void run_in_lanes(std::size_t first, int count) const {
    using Number = typename Lanes::Number;
    const auto start = [&](int lane) -> ConsistentPoint<M, T>& {
      return Access::consistent(starts_[first + static_cast<std::size_t>(smaller(lane, count - 1))]);
    };
    ConsistentPoint<M, Number> all{{{}, start(0).constants.externals}, {{start(0).point.time}, {}}};
    for (int lane = 0; lane < Number::count; ++lane) {
      for (int i = 0; i < M::structure.constants; ++i)
        all.constants.values[i].set(lane, start(lane).constants.values[i]);
      for (int i = 0; i < M::structure.state_size; ++i) all.point.values[i].set(lane, start(lane).point.values[i]);
    }
    std::int64_t stride = KeepsPaths ? 1 : span_.intervals();
    Row<std::shared_ptr<PathStorage<M, T>>, KeepsPaths ? Number::count : 0> paths;
    if constexpr (KeepsPaths) {
      arguments_.template each<Option::every>([&](Every every) { stride = every.stride; });
      for (int lane = 0; lane < count; ++lane) {
        paths[lane] = std::make_shared<PathStorage<M, T>>();
        arguments_.unpack(
            [&](const Arguments&... arguments) { detail::make_room(*paths[lane], span_, start(lane), arguments...); });
        paths[lane]->points.push_back(start(lane).point);
      }
    }
    MemberKernelOf<S, Number> kernel(all.constants, all.point);
    Row<bool, Number::count> failed{};
    for (std::int64_t reached = 0; reached < span_.intervals();) {
      static_cast<void>(detail::run_to<typename S::Tag>(kernel, span_, span_.step(), reached,
                                                        reached + smaller(stride, span_.intervals() - reached)));
      kernel.unload(all.point);
      for (int lane = 0; lane < count; ++lane) {
        PointOf<M, T> point{{span_.time(reached)}, {}};
        for (int i = 0; i < M::structure.state_size; ++i) point.values[i] = all.point.values[i][lane];
        failed[lane] =
            failed[lane] || !all_finite(point.values) || !Consistency<M, T>(start(lane).constants)(point).ok();
        if (failed[lane]) continue;
        if constexpr (KeepsPaths) {
          paths[lane]->points.push_back(point);
        } else {
          start(lane).point = point;
        }
      }
    }
    for (int lane = 0; lane < count; ++lane) {
      const std::size_t i = first + static_cast<std::size_t>(lane);
      if constexpr (KeepsPaths) {
        paths[lane]->statistics = {span_.intervals(), 0, kernel.work.evaluations, 0};
        results_.values[i] = Path<S, T>(std::move(paths[lane]));
      }
      if (failed[lane]) run_alone(i);
    }
  }

  const Span& span_;
  std::vector<State<M, T>>& starts_;  // for states, these are the results too
  Storage& results_;
  ArgumentList<Arguments...> arguments_;
};

template <bool KeepsPaths, class S, Real T>
struct Undifferentiated {
  using Number = T;
  using Result = std::conditional_t<KeepsPaths, Path<S, T>, State<typename S::Model, T>>;
};

// Every start is checked before any step, and all ranks learn of a wrong one.
template <bool KeepsPaths, class S, class Span, class... Arguments>
auto run_ensemble(const S& scheme, const Span& given, const Arguments&... arguments) {
  using M = typename S::Model;
  constexpr bool varies = count_of<Option::varied, Arguments...> > 0;
  using R = ScalarOfRun<Span, MemberArgument<Arguments>...>;
  using Call = std::conditional_t<varies, Differentiation<S, Span, MemberArgument<Arguments>...>,
                                  Undifferentiated<KeepsPaths, S, R>>;
  using T = typename Call::Number;
  using Value = typename Call::Result;
  using Ranks = OptionIn<Option::ranks, OneProcess, Arguments...>;
  using Storage = EnsembleStorage<Value, typename M::Externals, Ranks>;
  const auto results =
      std::make_shared<Storage>(Storage{{},
                                        {},
                                        0,
                                        detail::captured_by<T>(scheme).externals,
                                        ArgumentList(arguments...).template first_or<Option::ranks>(OneProcess{})});
  std::vector<State<M, T>> own_starts;
  auto& starts = std::get < KeepsPaths || varies ? 0 : 1 > (std::tie(own_starts, results->values));
  std::optional<std::size_t> members;
  Digest digest;
  const auto together = [&](auto work) {
    std::exception_ptr failure;
    try {
      work(SpanTraits<Span>::template in<S, R>(given));
    } catch (...) {
      failure = std::current_exception();
    }
    results->ranks.agree(failure, members.value_or(1), digest.hash);
  };

  together([&](const auto& span) {
    (PerMember<Arguments>::count(arguments, members), ...);
    if constexpr (!std::same_as<Ranks, OneProcess>) (PerMember<Arguments>::digest(arguments, digest), ...);
    const Share share = results->ranks.share(members.value_or(1));
    std::int64_t stride = 1;
    for_each_option<Option::every>([&](Every every) { stride = every.stride; }, arguments...);
    std::size_t kept = 1;
    if constexpr (KeepsPaths && !SpanTraits<Span>::adaptive && count_of<Option::at_times, Arguments...> == 0)
      kept = static_cast<std::size_t>(span.intervals() / stride);
    if (!fits_in_memory(share.count, sizeof(State<M, T>)) ||
        !fits_in_memory(kept, share.count * sizeof(PointOf<M, T>)) || !try_reserve(starts, share.count)) {
      reject({"the results of ", share.count,
              " members do not fit in memory; give fewer, keep fewer points with every(n), or call advance_ensemble"});
    }
    results->first = share.first;
    starts.resize(share.count);
    results->values.resize(share.count);
    results->errors.resize(share.count);
    in_parallel(share.count, share.count < 1024 ? 1 : most_threads(), 1024, [&](std::size_t i, int /*thread*/) {
      try {
        const R time = detail::ends_of(span).from;
        if constexpr (varies) {
          Access::consistent(starts[i]) = detail::seeded_start<T, typename Call::By>(
              scheme, time, PerMember<Arguments>::of(arguments, share.first + i)...);
        } else {
          Access::consistent(starts[i]) =
              detail::start_of<T>(scheme, time, PerMember<Arguments>::of(arguments, share.first + i)...);
        }
        if constexpr (M::on_sites) {
          if (Access::consistent(starts[i]).constants.sites.peers)
            reject({"the lattice is split; share the members with `over`"});
        }
      } catch (const InputError& error) {
        reject({"in member ", share.first + i, ", ", without_prefix(error)});
      }
    });
  });
  together([&]<class Exact>(const Exact& span) {
    const MemberRuns<KeepsPaths, S, T, Exact, Storage, Arguments...> runs(span, starts, *results, arguments...);
    if constexpr (count_of<Option::device, Arguments...> > 0) {
      for_each_option<Option::device>([&](const auto& device) { runs.run_on(device); }, arguments...);
    } else {
      const std::size_t groups = (starts.size() + runs.group() - 1) / runs.group();
      in_parallel(groups, most_threads(), 1 + groups / 256,
                  [&](std::size_t g, int /*thread*/) { runs.run_group(g * runs.group()); });
    }
  });
  if constexpr (!std::same_as<Ranks, OneProcess>) results->ranks.open();
  return Ensemble<Value, typename M::Externals, Ranks>(results);
}

template <bool Varies, bool KeepsPaths, class S, class Span, class... Arguments>
constexpr Diagnosis check_ensemble() {
  constexpr Diagnosis found = [] {
    if constexpr (Varies)
      return check_sensitivity<S, Span, true, MemberArgument<Arguments>...>();
    else
      return check_call<S, MemberArgument<Arguments>...>({.adaptive = SpanTraits<Span>::adaptive, .has_members = true});
  }();
  if constexpr (found.ok() && count_of<Option::device, Arguments...> > 0) {
    using T = ScalarOfRun<Span, MemberArgument<Arguments>...>;
    if (Varies || KeepsPaths || (is_scheduled<Arguments> || ...) ||
        count_of<Option::event, Arguments...> + count_of<Option::breakpoints, Arguments...> > 0)
      return {Fault::ends_only_on_gpu};
    if (!MemberLanes<S, T>::is_maskable || !(std::same_as<T, double> || std::same_as<T, float>) ||
        !std::same_as<typename S::Model::Externals, hana::tuple<>> ||
        (SpanTraits<Span>::adaptive && S::Model::structure.switches > 0))
      return {Fault::unfit_for_gpu};
  }
  return found;
}

}  // namespace DISCRETUM_TARGET
}  // namespace detail

inline namespace DISCRETUM_TARGET {

// The end state of each member, or with `with_respect_to` its sensitivity. A member that fails never affects another.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto advance_ensemble(const S& scheme, const Span& span, const Arguments&... arguments) {
  constexpr bool varies = detail::count_of<detail::Option::varied, Arguments...> > 0;
  if constexpr (detail::Check<detail::check_ensemble<varies, false, S, Span, Arguments...>()>::ok) {
    return detail::run_ensemble<false>(scheme, span, arguments...);
  } else {
    return detail::BrokenResult{};
  }
}

// With `each` among its arguments, the sensitivity of each member.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
  requires(detail::is_per_member<Arguments> || ...)
auto sensitivity(const S& scheme, const Span& span, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::check_ensemble<true, false, S, Span, Arguments...>()>::ok) {
    return detail::run_ensemble<false>(scheme, span, arguments...);
  } else {
    return detail::BrokenResult{};
  }
}

// The path of each member.
template <detail::SchemeType S, detail::TimeSpan Span, class... Arguments>
auto solve_ensemble(const S& scheme, const Span& span, const Arguments&... arguments) {
  if constexpr (detail::Check<detail::check_ensemble<false, true, S, Span, Arguments...>()>::ok) {
    return detail::run_ensemble<true>(scheme, span, arguments...);
  } else {
    return detail::BrokenResult{};
  }
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
