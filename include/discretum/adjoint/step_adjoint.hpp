// What the backward steps share. Each family of methods has one, with
//   record(start, record, row, end)   takes the record's steps with the kernel of a run, and keeps their stages;
//   back(constants, record, row, visit)   takes the derivatives from the end of those steps to their start;
//   each_node(record, step, f)        calls f(time, values, weight) for the nodes of a step's quadrature.
// The last step ends at stage `row` of its block, or for row S at its end.
#pragma once

#include <discretum/adjoint/point_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <Real R, class L>
struct Record {
  std::vector<Interval<R>> steps;
  Buffer<L> values;

  [[nodiscard]] Record one_step(std::size_t k, std::size_t channels) const {
    return {{steps[k]}, Buffer<L>(&values[k * channels], &values[k * channels] + channels)};
  }
};

// Records the steps of a kernel that wraps another. notes(kernel, note) calls note(row) for all that is to follow the
// `Inner` channels of each inner step.
template <class Kernel, int Inner, int Channels, class M, Real T, class L, class Notes>
Outcome record_with_notes(const ConsistentPoint<M, T>& start, Record<BaseOf<T>, L>& record, PointOf<M, T>* end,
                          Notes notes) {
  record.values.resize(record.steps.size() * Channels);
  const auto kernel = std::make_unique<Kernel>(start.constants, start.point);
  L* values = record.values.data();
  for (const Interval<BaseOf<T>>& step : record.steps) {
    if (const Outcome outcome = kernel->step(step, values, nullptr); !outcome.ok()) return outcome;
    values += Inner;
    notes(*kernel, [&](const auto& row) {
      for (const T& x : row.item) *values++ = L::all(x);
    });
  }
  if (end != nullptr) kernel->unload(*end);
  return {};
}

// The integrals of a cost E: the derivatives of the cost by them, and their values so far.
template <Expression E, Real T>
struct Quadrature {
  using Expr = E;
  static constexpr int count = integrals_in(tokens_of<E>);

  Captures<E, T> own;
  Row<T, count> weights{};
  Row<T, count> totals{};
};

// What the steps of one leg add to. If the leg's ends move, all its times move in proportion.
template <class M, Real T, class Integrals>
struct Visit {
  using R = BaseOf<T>;

  Cotangent<M, T>& bar;
  Integrals* integrals;  // or null, if they do not count
  R from;
  T by_shift = T(0);    // of all times
  T by_stretch = T(0);  // of all times about the first, by a share of their distance

  // `work` is the derivative by the logarithm of the step's length, at fixed times.
  template <class L>
  DISCRETUM_FUSED void note(const L& time, const L& by_time, const L& work) {
    by_shift += Stages<L>::total(by_time);
    by_stretch += Stages<L>::total(by_time * (time - Stages<L>::all(T(from))) + work);
  }
};

// Adds the integrands at a node.
template <class Flow, Wanted W, class Integrals, class L>
class Integrand {
  using M = NaturalOf<Flow>;
  using T = typename Stages<L>::Number;
  static constexpr int count = Integrals::count;

 public:
  static constexpr bool exists = count > 0;

  Integrand([[maybe_unused]] const ConstantsOf<M, T>& constants, const Integrals* integrals) {
    if constexpr (exists) {
      if (integrals != nullptr) pull_.emplace(constants, integrals->own);
    }
  }

  DISCRETUM_FUSED void operator()([[maybe_unused]] const L& time, [[maybe_unused]] const L* values,
                                  [[maybe_unused]] const L& weight, [[maybe_unused]] L* by_point,
                                  [[maybe_unused]] Visit<M, T, Integrals>& visit) {
    if constexpr (exists) {
      if (!pull_) return;
      Row<L, count> given;
      for (int k = 0; k < count; ++k) given[k] = weight * Stages<L>::all(visit.integrals->weights[k]);
      const auto yield = (*pull_)(time, values, given.item, T(1), by_point, visit.bar.sums);
      for (int k = 0; k < count; ++k) visit.integrals->totals[k] += Stages<L>::total(weight * yield.slopes[k]);
      if constexpr (W.time) visit.note(time, yield.time, yield.value);
    }
  }

 private:
  std::optional<std::conditional_t<exists, PullbackOf<Flow, Use::running, W, L, typename Integrals::Expr>, Unused>>
      pull_;
};

// Steps a whole lattice as one patch, which logs so many channels at each evaluation. With `logs_end` the end of the
// last step follows.
template <class Steps, class Flow, Real T>
Outcome record_on_patch(const ConsistentPoint<NaturalOf<Flow>, T>& start, Record<BaseOf<T>, T>& record, int channels,
                        bool logs_end, PointOf<Flow, T>* end) {
  const Extent<NaturalOf<Flow>> extent(start.constants);
  const std::size_t evaluations = record.steps.size() * Steps::passes;
  record.values.resize((evaluations + 1) * extent.of(channels));
  Patch<Flow, T> patch(start.constants, Steps::arrays);
  patch.load(start.point.values->data(), patch.array(0));
  patch.keep_log(record.values.data(), channels);
  const auto result = Steps::run(patch, std::ssize(record.steps),
                                 [&](std::int64_t k) { return record.steps[static_cast<std::size_t>(k)]; });
  if (logs_end) {
    patch.keep_log(&record.values[evaluations * extent.of(channels)], channels);
    patch.write_log(result);
  }
  if (end == nullptr) return {};
  const auto values = allocate_sites<T>(extent.of(1), Flow::channels);
  const int culprit = patch.store(result, values->data());
  end->values = values;
  return culprit < 0 ? Outcome{} : Outcome{Cause::not_finite, culprit};
}

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
