// Takes the steps of a leg again, and then the derivatives back through them.
#pragma once

#include <discretum/adjoint/constrained_adjoint.hpp>
#include <discretum/adjoint/explicit_adjoint.hpp>
#include <discretum/adjoint/journal.hpp>
#include <discretum/adjoint/lifted_adjoint.hpp>
#include <discretum/adjoint/splitting_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// A splitting with any other mass, or with constraints, is the same map as its implicit step.
template <class Flow, Real T, Embedding E, Wanted W>
constexpr auto step_adjoint_type() {
  constexpr KernelKind kind = choose_kernel<E>(Flow::structure);
  if constexpr (kind == KernelKind::tableau)
    return std::type_identity<ExplicitAdjoint<Flow, T, E, W>>{};
  else if constexpr (kind == KernelKind::splitting && Flow::structure.second_order)
    return std::type_identity<SplittingAdjoint<Flow, T, E, W>>{};
  else if constexpr (impulses::are_needed<E>(Flow::structure))
    return std::type_identity<ConstrainedAdjoint<Flow, T, E, W>>{};
  else if constexpr (is_lifted<Flow, E>)
    return std::type_identity<LiftedAdjoint<Flow, T, E, W>>{};
  else
    return std::type_identity<ImplicitAdjoint<Flow, T, E, W>>{};
}

// `Stepping` is the scheme that takes the steps.
template <class Stepping, Real T, Wanted W, class Integrals>
class LegAdjoint {
  using Flow = typename Stepping::Model;
  using M = NaturalOf<Flow>;
  using E = typename Stepping::Tag;
  using R = BaseOf<T>;
  using Steps = typename decltype(step_adjoint_type<Flow, T, InnerOf<E>, W>())::type;
  using L = typename Steps::L;
  using Bar = Cotangent<M, T>;
  static constexpr int block = Definition<E>::block;

 public:
  using Stored = Record<R, L>;

  // `grid` is null under error control.
  LegAdjoint(const Grid<R>* grid, const Ends<R>& ends, const Tolerance& tolerance)
      : grid_(grid), ends_(ends), tolerance_(tolerance) {}

  static std::size_t bytes_of_step(const Extent<M>& extent) {
    return substeps_of<E> * (extent.of(Steps::channels_of_step) * sizeof(L) + sizeof(Interval<R>));
  }

  // Leaves in bar.time the derivative by the time of the leg's start, and returns that by its end. `record` is empty,
  // or from an earlier call for this leg.
  T back(const Leg<M, T>& leg, Stored& record, Bar& bar, Integrals* integrals) const {
    const R length = leg.end - leg.start.point.time;
    if (length == 0) {
      bar.time = -rate_at(leg.start, bar, integrals);
      return -bar.time;
    }
    if (record.steps.empty()) take_steps(leg, record, nullptr);
    Visit<M, T, Integrals> visit{bar, integrals, leg.start.point.time};
    Steps::back(leg.start.constants, record, row_of(leg), visit);
    const T by_end = grid_ == nullptr ? T(0) : visit.by_stretch / T(length);
    bar.time = grid_ == nullptr ? T(0) : visit.by_shift - by_end;
    return by_end;
  }

  // The same for one step under error control, which has not seen the integrands. It is halved until they, and their
  // derivatives, meet the tolerance.
  void back_by_halves(const Leg<M, T>& leg, Bar& bar, Integrals& integrals, int depth = 0) const {
    const R from = leg.start.point.time;
    const Leg<M, T> first{leg.start, from + (leg.end - from) / 2};
    Stored whole;
    if (depth < deepest && first.end != from && first.end != leg.end) {
      Stored halves[2];
      take_steps(leg, whole, nullptr);
      const Leg<M, T> second{end_of(first, halves[0]), leg.end};
      take_steps(second, halves[1], nullptr);
      if (!agree(leg.start.constants, integrals, whole, halves)) {
        back_by_halves(second, bar, integrals, depth + 1);
        return back_by_halves(first, bar, integrals, depth + 1);
      }
    }
    static_cast<void>(back(leg, whole, bar, &integrals));
  }

  // Calls see(point, bar) at a time within the leg, which a step of its own reaches, as for at_times. What that adds to
  // its `bar` comes back to the start of the leg.
  template <class See>
  void observe(const Leg<M, T>& leg, R time, Bar& bar, See see) const {
    if (magnitude(time - leg.start.point.time) <= ends_.slack()) return see(leg.start, bar);
    Leg<M, T> branch{leg.start, time};
    if (const std::int64_t point = leg.first < 0 ? -1 : ends_.point_before(*grid_, time); point > leg.first)
      branch = {leg.start, grid_->time(point), leg.first, point};
    Stored record;
    const Leg<M, T> rest{end_of(branch, record), time};
    Bar own(Extent<M>(leg.start.constants));
    observe(rest, time, own, see);
    static_cast<void>(back(branch, record, own, nullptr));
    bar.add(T(1), own);
  }

  ConsistentPoint<M, T> end_of(const Leg<M, T>& leg, Stored& record) const {
    ConsistentPoint<M, T> end = leg.start;
    take_steps(leg, record, &end.point);
    end.point.time = leg.end;
    require(Consistency<Flow, T>(end.constants)(end.point), leg);
    return end;
  }

 private:
  static constexpr int most_halvings = 8;  // of a step that fails, as in `probe`
  static constexpr int deepest = std::numeric_limits<R>::digits - 8;

  // The error of one step may be this many tolerances of what it adds, as it is of the whole state in a run.
  static constexpr int steps_in_share = 8;

  static int row_of([[maybe_unused]] const Leg<M, T>& leg) {
    if constexpr (block > 1) {
      if (leg.first >= 0 && leg.last % block != 0)
        return static_cast<int>(leg.last % block) - Definition<E>::first_node;
    }
    return stages_of<E>;
  }

  static T rate_at([[maybe_unused]] const ConsistentPoint<M, T>& at, [[maybe_unused]] const Bar& bar,
                   [[maybe_unused]] const Integrals* integrals) {
    T rate(0);
    if constexpr (W.time) {
      const PointAdjoint<Flow, T, W> point(at);
      rate = point.rate(bar);
      if constexpr (Integrals::count > 0) {
        Bar unused(point.extent());
        if (integrals != nullptr) {
          rate += point
                      .template read_values<Use::running, typename Integrals::Expr>(
                          integrals->own, integrals->weights.item, T(1), unused.carried.data(), unused)
                      .value;
        }
      }
    }
    return rate;
  }

  static void require(Outcome outcome, const Leg<M, T>& leg) {
    if (!outcome.ok()) throw failure_of(M::table, outcome, static_cast<double>(leg.start.point.time));
  }

  void take_steps(const Leg<M, T>& leg, Stored& record, PointOf<M, T>* end) const {
    Outcome outcome;
    for (int halvings = 0; halvings <= (leg.first < 0 ? most_halvings : 0); ++halvings) {
      list_steps(leg, 1 << halvings, record.steps);
      outcome = Steps::record(leg.start, record, row_of(leg), end);
      if (outcome.ok()) break;
    }
    require(outcome, leg);
  }

  // A step that is not one of a grid reads the model on its own side of a jump at its start, and under error control at
  // its end too.
  void list_steps(const Leg<M, T>& leg, int pieces, std::vector<Interval<R>>& steps) const {
    const Composition<E, R> parts;
    const auto add = [&](const Interval<R>& step) {
      static_cast<void>(parts.step(step, [&](const Interval<R>& part) {
        steps.push_back(part);
        return Outcome{};
      }));
    };
    steps.clear();
    if (leg.first >= 0) {
      const R length = grid_->step() * block;
      R from = grid_->time(leg.first);
      for (std::int64_t k = leg.first; k < leg.last; k += block) {
        const R to = grid_->time(k + block);
        add({std::exchange(from, to), to, length});
      }
      return;
    }
    R from = leg.start.point.time;
    for (std::size_t k = 0; k <= leg.inner.size(); ++k) {
      const Grid<R> step(from, k < leg.inner.size() ? leg.inner[k] : leg.end, pieces);
      for (int i = 1; i <= pieces; ++i) {
        const R to = step.time(i);
        add({detail::nudged(from, to), grid_ == nullptr ? detail::nudged(to, from) : to, to - from});
        from = to;
      }
    }
  }

  // Whether the integrals over a step, and those of their derivatives, are the same over its halves.
  bool agree(const ConstantsOf<M, T>& constants, const Integrals& integrals, const Stored& whole,
             const Stored* halves) const {
    const Extent<M> extent(constants);
    Integrals sums[2] = {integrals, integrals};
    Bar slopes[2] = {Bar(extent), Bar(extent)};
    for (int side = 0; side < 2; ++side) {
      std::ranges::fill(sums[side].weights.item, T(1));
      sums[side].totals = {};
      Visit<M, T, Integrals> visit{slopes[side], &sums[side], R(0)};
      Integrand<Flow, W, Integrals, L> integrand(constants, &sums[side]);
      Array<M, L, channels_of<M>> by_point(extent);
      for (const Stored& record : side == 0 ? std::span(&whole, 1) : std::span(halves, 2)) {
        for (std::size_t k = 0; k < record.steps.size(); ++k) {
          Steps::each_node(extent, record, k, [&](const L& time, const L* values, const L& weight) {
            integrand(time, values, weight, by_point.data(), visit);
          });
        }
      }
      extent.template each<channels_of<M>>(
          [&](std::size_t i) { slopes[side].carried[i] = Stages<L>::total(by_point[i]); });
    }
    const auto is_close = [&](R gap, R size) {
      const R relative = larger(static_cast<R>(tolerance_.relative), 16 * epsilon<R>());
      return !(gap > static_cast<R>(tolerance_.absolute) + steps_in_share * relative * size);
    };
    R gap = 0;
    R size = 0;
    slopes[1].each([&](const T& x) { size = larger(magnitude(plain(x)), size); });
    slopes[0].add(T(-1), slopes[1]);
    slopes[0].each([&](const T& x) { gap = larger(magnitude(plain(x)), gap); });
    bool close = is_close(gap, size);
    for (int k = 0; k < Integrals::count; ++k)
      close = close &&
              is_close(magnitude(plain(sums[0].totals[k] - sums[1].totals[k])), magnitude(plain(sums[1].totals[k])));
    return close;
  }

  const Grid<R>* grid_;
  Ends<R> ends_;
  Tolerance tolerance_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
