// One run of a problem, over its span or a part of it, and the derivatives of what it gives by what it starts from.
#pragma once

#include <discretum/adjoint/problem.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class P, Real U, Real T, class Options = typename P::RunOptions>
class Shot;

// The run is on numbers U, and the derivatives are numbers T. It refers to its problem and its controls.
template <class P, Real U, Real T, class... Options>
class Shot<P, U, T, std::tuple<Options...>> {
  using M = typename P::M;
  using R = typename P::R;
  using E = typename P::CostOf::Expr;
  using Integrals = Quadrature<E, T>;
  using Shared = typename P::template ControlsOption<U>;
  using Walk = Retrace<typename P::S, typename P::Span, U, T, P::wanted, Integrals, Shared, Options...>;
  static constexpr int integral_count = Integrals::count;

 public:
  using Bar = Cotangent<M, T>;
  using Point = typename Walk::Point;

  // Which sum of its results is differentiated, and what comes of it.
  struct Demand {
    R weight;     // of the cost
    T* gradient;  // in the form of the inputs. Those of held values are added to, and the others are set
    Row<T, integral_count> by_integrals{};  // times the weight. The last shot finds them, and the others take them
    T value = T(0);
    T by_stretch = T(0);  // the derivative by the logarithm of the length of the whole span
  };

  // `observations` are those of this span. A shot that is not the first starts from velocities.
  Shot(const P& problem, const typename P::Span& span, ConsistentPoint<M, U> start, const Controls<M, U>& controls,
       std::vector<Observation<R>> observations, bool is_first, bool is_last, bool repeats)
      : problem_(problem),
        timetable_(controls.timetable()),
        shared_(P::option_for(controls)),
        observations_(std::move(observations)),
        times_(times_of(observations_)),
        own_(captures_of<T>(problem.cost.expression)),
        walk_(std::apply(
            [&](const Options&... options) {
              return Walk(span, std::move(start), times_, repeats, problem.silent.get(), shared_, options...);
            },
            problem.options)),
        is_first_(is_first),
        is_last_(is_last) {}

  std::optional<StepError> forward() { return walk_.forward(); }
  [[nodiscard]] const State<M, T>& end() const { return walk_.end(); }

  // Whether the cost is the sum of its integrals, with fixed weights, and of something else. Then nothing of it but its
  // value depends on theirs.
  static bool is_linear([[maybe_unused]] const P& problem, [[maybe_unused]] const ConsistentPoint<M, T>& end) {
    if constexpr (integral_count == 0) {
      return true;
    } else {
      Row<T, integral_count> unknown;
      std::ranges::fill(unknown.item, T(std::numeric_limits<R>::quiet_NaN()));
      Bar bar(problem.inputs.extent());
      const auto yield =
          Point(end).template read<Use::terminal, E>(captures_of<T>(problem.cost.expression), unknown.item, T(1), bar);
      bool finite = is_finite(bar.time) && all_finite(yield.slopes);
      bar.each([&](const T& x) { finite = finite && is_finite(x); });
      return finite;
    }
  }

  // at_end(point, bar) and at_point(observation, point, bar) add the caller's own terms. passed(time) hears of the
  // progress.
  template <class AtEnd, class AtPoint, class Passed>
  std::optional<StepError> pull(Demand& demand, AtEnd at_end, AtPoint at_point, Passed passed) {
    try {
      memory::for_run([&] { return pull_or_throw(demand, at_end, at_point, passed); });
      return std::nullopt;
    } catch (const Failure& failure) {
      return failure.at_step(problem_.point_before(static_cast<R>(failure.time)));
    }
  }

 private:
  static std::vector<R> times_of(const std::vector<Observation<R>>& observations) {
    std::vector<R> times(observations.size());
    std::ranges::transform(observations, times.begin(), &Observation<R>::time);
    return times;
  }

  template <class AtEnd, class AtPoint, class Passed>
  bool pull_or_throw(Demand& demand, AtEnd at_end, AtPoint at_point, Passed passed) {
    const Inputs<M, R>& inputs = problem_.inputs;
    const bool has_cost = demand.weight != 0;
    const ConsistentPoint<M, T>& last = Access::consistent(end());
    const bool is_nonlinear = has_cost && is_first_ && is_last_ && !is_linear(problem_, last);
    Integrals integrals{own_};
    typename Walk::Harvest harvest{timetable_, demand.gradient + inputs.controls_at()};
    Bar bar(inputs.extent());
    std::vector<T> given;
    bool sees = false;
    const auto walk_back = [&] {
      const auto see = [&](std::size_t k, const ConsistentPoint<M, T>& at, Bar& own) {
        if (sees && observations_[k].source < 0) at_point(observations_[k], at, own);
        if (sees && observations_[k].source >= 0 && has_cost)
          demand.value += Misfits<M, typename P::CostOf>(problem_.cost)
                              .template compare<Point>(observations_[k], at, demand.weight, own, given);
      };
      walk_.backward(bar, has_cost ? &integrals : nullptr, harvest, see, passed);
    };
    demand.value = T(0);
    if (is_nonlinear) walk_back();
    if constexpr (!std::same_as<E, Nothing>) {
      if (has_cost && is_last_) {
        const auto yield =
            Point(last).template read<Use::terminal, E>(own_, integrals.totals.item, T(demand.weight), bar);
        demand.value = yield.value;
        demand.by_integrals = yield.slopes;
      }
    }
    integrals = {own_, demand.by_integrals};
    at_end(last, bar);
    sees = true;
    walk_back();
    for (int k = 0; !is_nonlinear && k < integral_count; ++k)
      demand.value += demand.by_integrals[k] * integrals.totals[k];
    release(bar, harvest, demand);
    return true;
  }

  void release(Bar& bar, typename Walk::Harvest& harvest, Demand& demand) const {
    const Inputs<M, R>& inputs = problem_.inputs;
    const R time = walk_.first().point.time;
    const auto given = Point(walk_.first()).release(bar, is_first_ ? inputs.by_momentum.item : nullptr);
    bool finite = is_finite(demand.value);
    bar.each([&](const T& x) { finite = finite && is_finite(x); });
    for (std::size_t i = 0; i < given.size(); ++i) finite = finite && is_finite(given[i]);
    Walk::take_time(time, bar.time, harvest);
    walk_.take_controls(time, true, bar, harvest);
    if (!finite || !harvest.is_finite) {
      no_derivative(is_finite(demand.value) ? "check that the model and the cost are smooth in all that varies"
                                            : "the cost is not finite; keep its functions within their domains",
                    time);
    }
    demand.by_stretch = harvest.by_stretch;
    std::copy_n(given.data(), given.size(), demand.gradient);
    if constexpr (M::table.has_orientation()) {
      T* const by_spins = demand.gradient + inputs.spins_at();
      std::fill(by_spins, demand.gradient + inputs.constants_at(), T(0));
      if (is_first_) std::copy_n(given.data(), inputs.constants_at() - inputs.spins_at(), by_spins);
      Point(walk_.first()).to_spins(by_spins);
    }
    std::copy_n(bar.sums.constants.item, M::structure.constants, demand.gradient + inputs.constants_at());
    std::copy_n(bar.sums.fields.data(), bar.sums.fields.size(), demand.gradient + inputs.fields_at());
  }

  const P& problem_;
  const Timetable<R>& timetable_;
  Shared shared_;
  std::vector<Observation<R>> observations_;
  std::vector<R> times_;
  Captures<E, T> own_;
  Walk walk_;
  bool is_first_;
  bool is_last_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
