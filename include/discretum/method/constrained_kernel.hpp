// Keeps constraints with any implicit step. The step is one of the FreedModel, between two impulses along the gradients
// of the constraints. The first makes each constraint slip at a rate s, and the second ends all slipping. For a
// constraint g on positions, s is such that the step ends on g = 0, as in RATTLE. For one on velocities, the slip at
// the end of the step is -s, before the second impulse.
//
// Both conditions read the same backward, so a symmetric method stays symmetric. And s is as small as the step's error,
// so the order stays too. In the FreedModel a slip is constant, which makes the iteration for s gain as many digits in
// each round as the step has.
#pragma once

#include <discretum/method/controlled_kernel.hpp>
#include <discretum/method/implicit_kernel.hpp>
#include <discretum/model/freed_model.hpp>
#include <discretum/solver/gap_judge.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// `Inner` is a kernel of the FreedModel of M, on this form.
template <class M, class Form, Embedding E, class Inner>
class ConstrainedKernel : public Inner {
  using Iteration = StageIteration<Form, E>;
  using T = typename Form::Space::Number;
  using R = BaseOf<T>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int m = M::structure.constraints;

 public:
  // Where an impulse has acted: q and v after it, and then the impulse.
  using Impact = Row<T, 3 * n>;

  // Of the last step on a grid.
  Impact first{};
  Impact second{};
  Row<T, 2 * n> arrival{};  // q and v before the second
  Row<T, m> rolls{};        // 1 for a constraint on velocities

  ConstrainedKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : Inner(constants, start), impulse_(constants), velocities_(constants), gaps_(constants), way_back_(constants) {
    std::copy_n(start.values.item, 2 * n, second.item);
  }

  // The further arguments go to each step of the inner kernel.
  template <class... Further>
  [[gnu::noinline]] Outcome step(const Interval<R>& interval, Further... further) {
    const Inner before = *this;
    const CompensatedSum<T, 2 * n> start = state();
    std::copy_n(second.item, 2 * n, first.item);
    std::fill_n(&first[2 * n], n, T(0));
    Row<T, m> slip{};
    Outcome outcome;
    for (GapJudge<T> judge; outcome.ok();) {
      Iteration::repeats_step_ = judge.rounds > 0;
      outcome = Inner::step(interval, further...);
      Iteration::repeats_step_ = false;
      if (outcome.ok()) outcome = arrive(interval.to);
      if (!outcome.ok()) break;
      Row<T, 3 * m> gaps = gaps_.template outputs<3 * m>(T(interval.to), arrival);
      for (int c = 0; c < m; ++c) {
        rolls[c] = gaps[2 * m + c];
        gaps[c] += rolls[c] * slip[c];
        slip[c] -= gaps[c] / (plain(rolls[c]) != 0 ? R(2) : interval.length);
      }
      if (judge.ends(gaps.item, m, outcome)) break;
      state() = start;
      outcome = strike(interval.from, slip, first);
    }
    return finish(outcome, interval.to, before);
  }

  // Error control needs no symmetry, so the end of the step is moved onto the constraints.
  [[gnu::noinline]] Outcome attempt(const Interval<R>& interval, const Tolerances<R>& tolerances, R& error) {
    const Inner before = *this;
    Outcome outcome = Inner::attempt(interval, tolerances, error);
    if (!outcome.ok()) return outcome;
    for (GapJudge<T> judge;;) {
      guess_arrival();
      Row<T, 3 * m> gaps = gaps_.template outputs<3 * m>(T(interval.to), arrival);
      for (int c = 0; c < m; ++c) gaps[c] = plain(gaps[2 * m + c]) != 0 ? T(0) : gaps[c];
      if (judge.ends(gaps.item, m, outcome)) break;
      const Row<T, n> change = way_back_.template outputs<n>(T(interval.to), arrival);
      for (int k = 0; k < n; ++k) state().value[k] += change[k];
    }
    outcome = finish(outcome, interval.to, before);
    if (!outcome.ok()) error = 0;
    return outcome;
  }

 private:
  CompensatedSum<T, 2 * n>& state() { return Iteration::y_[{}]; }

  void guess_arrival() {
    for (int k = 0; k < n; ++k) {
      arrival[k] = state().value[k];
      arrival[n + k] = Iteration::rates_[{}][k][stages_of<E> - 1];
    }
  }

  // Only a constraint on velocities reads them.
  Outcome arrive([[maybe_unused]] R time) {
    guess_arrival();
    if constexpr (M::structure.rolls) {
      Row<T, n> velocity;
      std::copy_n(&arrival[n], n, velocity.item);
      if (const Outcome outcome = velocities_(time, state().value, velocity); !outcome.ok()) return outcome;
      std::copy_n(velocity.item, n, &arrival[n]);
    }
    return {};
  }

  // The velocities of `impact` are the guess.
  Outcome strike(R time, const Row<T, m>& slip, Impact& impact) {
    Row<T, 2 * n>& y = state().value;
    typename Impulse::Known known;
    std::copy_n(slip.item, m, std::copy_n(y.item, 2 * n, known.item));
    typename Impulse::Sought z{};
    std::copy_n(&impact[n], n, std::copy_n(&y[n], n, z.item));
    if (const Outcome outcome = impulse_(time, known, z); !outcome.ok())
      return {outcome.cause, n + outcome.culprit % n};
    for (int k = 0; k < n; ++k) {
      impact[k] = y[k];
      impact[n + k] = z[n + k];
      impact[2 * n + k] = z[k] - std::exchange(y[n + k], z[k]);
    }
    return {};
  }

  Outcome finish(Outcome outcome, R time, const Inner& before) {
    Impact impact{};
    std::copy_n(arrival.item, 2 * n, impact.item);
    if (outcome.ok()) outcome = strike(time, {}, impact);
    if (outcome.ok()) {
      second = impact;
    } else {
      const Work done = this->work;
      static_cast<Inner&>(*this) = before;
      this->work = done;
    }
    return outcome;
  }

  using Impulse = Root<M, constraining::slipping_problem, T>;
  static constexpr bool controls_error = requires { Inner::error_order; };

  Impulse impulse_;
  std::conditional_t<M::structure.rolls && !controls_error, Projection<FreedModel<M>, T>, Unused> velocities_;
  ProgramOf<M, constraining::gaps, T> gaps_;
  std::conditional_t<controls_error, ProgramOf<M, constraining::way_back, T>, Unused> way_back_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
