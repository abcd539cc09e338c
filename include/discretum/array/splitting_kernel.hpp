// Splitting on a model of fixed size.
#pragma once

#include <discretum/array/slopes.hpp>
#include <discretum/method/splitting.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A PhaseSpace whose values are `now`. finish(time) checks the end of a step.
template <class Phases, Embedding E>
class SplittingKernel : public Phases {
  using R = typename Phases::R;

 public:
  template <class Fixed, class Point>
  SplittingKernel(const Fixed& constants, const Point& start) : Phases(constants, start) {
    if constexpr (Splitting<E>::reuses_force) this->find_force(start.time);
  }

  DISCRETUM_KERNEL Outcome step(const Interval<R>& interval) {
    const auto before = this->now;
    Splitting<E>::step(static_cast<Phases&>(*this), interval);
    const Outcome outcome = this->finish(interval.to);
    if (!outcome.ok()) [[unlikely]]
      this->now = before;
    return outcome;
  }

  DISCRETUM_KERNEL void stride(const Interval<R>& interval)
    requires(!Phases::solves)
  {
    Splitting<E>::step(static_cast<Phases&>(*this), interval);
  }
};

// The positions and momenta one by one. The velocity of an action, and its landing on constraints, are solved for.
template <class M, Real T>
class ArrayPhases {
  static constexpr int n = M::structure.carried / 2;
  static constexpr bool unrolled = n <= 24;
  static constexpr bool is_action = M::structure.form == Form::action;
  static constexpr bool is_hamiltonian = M::structure.form == Form::hamiltonian;
  static constexpr bool constrained = M::structure.constraints > 0;

 public:
  using R = BaseOf<T>;
  static constexpr bool is_small = n <= 8;
  static constexpr bool autonomous_velocity = M::structure.autonomous_velocity;
  static constexpr bool solves = is_action || M::structure.form == Form::implicit;
  Work work;

  ArrayPhases(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : now{carried_by<M, T>(start), {}, {}, {}},
        forces_(constants, start),
        velocities_(constants),
        landing_(constants) {
    for (int k = 0; is_action && k < n; ++k) now.velocity[k] = start.values[n + k];
  }

  template <bool Moved>
  DISCRETUM_KERNEL void kick(R time, R weight) {
    if constexpr (Moved) {
      now.force = forces_(time, now.y, now.outcome);
      ++work.evaluations;
    }
    add(n, weight, now.force.item);
  }

  DISCRETUM_KERNEL void drift(R time, R weight, [[maybe_unused]] const Interval<R>& interval) {
    if constexpr (is_hamiltonian) {
      add(0, weight, velocities_.template outputs<n>(time, now.y).item);
    } else if constexpr (constrained) {
      now.outcome = land(interval);
    } else if constexpr (is_action) {
      if (now.outcome.ok()) now.outcome = velocities_(time, now.y, now.velocity);
    }
    if constexpr (!is_hamiltonian) add(0, weight, is_action ? now.velocity.item : now.y.item + n);
  }

  template <class Mask>
  void adopt(const Mask& mask, const ArrayPhases& fresh, R /*time*/) {
    forces_ = fresh.forces_;
    velocities_ = fresh.velocities_;
    Adoption::of(mask, now.y, fresh.now.y);
    Adoption::of(mask, now.force, fresh.now.force);
  }

  [[nodiscard]] DISCRETUM_KERNEL Outcome check() const { return check_carried<M>(now.y); }

  DISCRETUM_KERNEL void unload(PointOf<M, T>& point) const {
    forces_.unload(point);
    put_carried<M, T>(now.y, point);
    for (int k = 0; is_action && k < n; ++k) point.values[n + k] = now.velocity[k];
  }

 protected:
  // The start has been made consistent, so this cannot fail to solve. A value that is not finite shows in the first
  // step.
  [[gnu::noinline]] void find_force(R time) {
    Outcome outcome;
    ++work.evaluations;
    now.force = forces_(time, now.y, outcome);
  }

  DISCRETUM_KERNEL Outcome finish([[maybe_unused]] R time) {
    Outcome outcome = now.outcome.ok() ? check() : now.outcome;
    if constexpr (constrained) {
      if (outcome.ok()) outcome = velocities_(time, now.y, now.velocity);
    }
    return outcome;
  }

  struct {
    Row<T, 2 * n> y;
    Row<T, n> force;
    Row<T, is_action ? n : 0> velocity;
    Outcome outcome;
  } now;

 private:
  DISCRETUM_KERNEL void add(int first, R weight, const T* rates) {
    repeat<n, unrolled>([&](int k)
                            DISCRETUM_FUSED { now.y[first + k] = fused(T(weight), rates[k], now.y[first + k]); });
  }

  Outcome land(const Interval<R>& interval) {
    typename Landing::Known known;
    typename Landing::Sought z{};
    for (int k = 0; k < 2 * n; ++k) known[k] = now.y[k];
    known[2 * n] = interval.length;
    known[2 * n + 1] = interval.to;
    for (int k = 0; k < 2 * n; ++k) z[k] = k < n ? now.y[n + k] : now.velocity[k - n];
    const Outcome outcome = landing_(interval.from, known, z);
    for (int k = 0; k < 2 * n; ++k) (k < n ? now.y[n + k] : now.velocity[k - n]) = z[k];
    return {outcome.cause, outcome.culprit % n};
  }

  using Landing = std::conditional_t<constrained, Root<M, landing_problem, T>, Unused>;

  Slopes<M, T, kick_slopes, n> forces_;
  std::conditional_t<is_action, Projection<M, T>,
                     std::conditional_t<is_hamiltonian, ProgramOf<M, drift_slopes, T>, Unused>>
      velocities_;
  Landing landing_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
