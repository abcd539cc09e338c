// The way of a derivative between the values of a point and those that a step carries.
//
// The point of an action has v where a step carries p = dL/dv. That of implicit equations also has the highest
// derivatives z, with R(y, z) = 0. In both cases one linear solve takes the derivative by the former to the latter.
#pragma once

#include <discretum/adjoint/array_pullback.hpp>
#include <discretum/adjoint/link_pullback.hpp>
#include <discretum/adjoint/momenta.hpp>
#include <discretum/adjoint/site_pullback.hpp>
#include <discretum/solver/affine.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Use U, Wanted W, class L, Expression E = Nothing>
using PullbackOf = Pullback<AimOf<Flow, U, W, E>, L>;

template <Real R>
[[noreturn]] DISCRETUM_COLD void no_derivative(const char* cause, R time) {
  throw Failure{StepError::Cause::not_differentiable, join({"no gradient exists, or it overflows: ", cause}),
                static_cast<double>(time)};
}

// Leaves no derivative by the highest derivatives of implicit equations.
template <class Flow, Real T, Wanted W>
class Reduction {
  using M = NaturalOf<Flow>;
  static constexpr int n = M::structure.unknowns;

 public:
  explicit Reduction(const ConstantsOf<M, T>& constants) : extent_(constants), residuals_(constants) {}

  // Returns the derivative by the time.
  [[gnu::noinline]] T operator()(BaseOf<T> time, const T* values, T* bar, Sums<M, T>& sums) {
    Array<M, T, channels_of<M>> given(extent_);
    const auto pull = [&](const T* multipliers, T* to, Sums<M, T>& into) {
      for (int k = 0; k < n; ++k) given.data()[highest_slots<M>[k]] = multipliers[k];
      return residuals_(T(time), values, given.data(), T(1), to, into).time;
    };
    Row<T, n> multipliers;
    Sums<M, T> unused(extent_);
    const bool solved = solver_.by_elimination(multipliers.item, [&](const T* x, bool whole, T* out) {
      Array<M, T, channels_of<M>> own(extent_);
      pull(x, own.data(), unused);
      for (int k = 0; k < n; ++k) out[k] = own.data()[highest_slots<M>[k]] + (whole ? bar[highest_slots<M>[k]] : T(0));
    });
    if (!solved) no_derivative("the equations are singular in their highest derivatives", time);
    const T by_time = pull(multipliers.item, bar, sums);
    for (int k = 0; k < n; ++k) bar[highest_slots<M>[k]] = T(0);
    return by_time;
  }

 private:
  Extent<M> extent_;
  PullbackOf<Flow, Use::momenta, W, T> residuals_;
  AffineSolver<T> solver_;
};

template <class Flow, Real T, Wanted W>
using ReductionOf = std::conditional_t<Flow::structure.form == Form::implicit, Reduction<Flow, T, W>, Unused>;

// At one point of a run.
template <class Flow, Real T, Wanted W>
class PointAdjoint {
  using M = NaturalOf<Flow>;
  using Bar = Cotangent<M, T>;
  static constexpr int n = M::structure.unknowns;

 public:
  using Values = Array<M, T, channels_of<M>>;

  // Those of a start or a reset: an action has its positions, its velocities, and its momenta.
  using Given = Array<M, T, M::structure.is_action() ? 3 * n : channels_of<M>>;

  explicit PointAdjoint(const ConsistentPoint<M, T>& at) : at_(at), extent_(at.constants) {}

  [[nodiscard]] const Extent<M>& extent() const { return extent_; }

  // Adds the derivatives of an aim's W, times `scale`, and returns what else they yield.
  template <Use U, Expression E>
  auto read(const Captures<E, T>& own, const T* given, const T& scale, Bar& bar) const {
    Values by_point(extent_);
    const auto yield = read_values<U, E>(own, given, scale, by_point.data(), bar);
    carry(by_point.data(), bar);
    return yield;
  }

  // The same, but the derivatives by the state stay with the point's values.
  template <Use U, Expression E>
  [[gnu::noinline]] auto read_values(const Captures<E, T>& own, const T* given, const T& scale, T* by_point,
                                     Bar& bar) const {
    const auto yield =
        PullbackOf<Flow, U, W, T, E>(at_.constants, own)(time(), values(), given, scale, by_point, bar.sums);
    bar.time += yield.time;
    return yield;
  }

  // Adds derivatives by the point's values, which are lost.
  [[gnu::noinline]] void carry(T* by_point, Bar& bar) const {
    if constexpr (M::structure.is_action()) {
      T* const by_velocity = by_point + extent_.of(n);
      if (std::any_of(by_velocity, by_velocity + extent_.of(n), [](const T& x) { return x != T(0); })) {
        Values weights(extent_);
        through_inverse_mass(by_velocity, &weights[extent_.of(n)], bar.sums);
        bar.time += through_momenta(weights.data(), T(-1), by_point, bar.sums);
        std::copy_n(&weights[extent_.of(n)], extent_.of(n), by_velocity);
      }
    } else if constexpr (M::structure.form == Form::implicit) {
      if (!through_singular_mass(by_point, bar))
        bar.time += Reduction<Flow, T, W>(at_.constants)(at_.point.time, values(), by_point, bar.sums);
    }
    extent_.template each<channels_of<M>>([&](std::size_t i) { bar.carried[i] += by_point[i]; });
  }

  // Takes the derivatives by the carried values out of `bar`, as those by the values that a call gives. The scalar
  // unknowns `by_momentum` are given their momentum, and the others their velocity.
  [[gnu::noinline]] Given release(Bar& bar, [[maybe_unused]] const bool* by_momentum) const {
    through_singular_mass(bar.carried.data(), bar);
    Given given(extent_);
    std::copy_n(bar.carried.data(), M::structure.is_action() ? extent_.of(n) : given.size(), given.data());
    if constexpr (M::structure.is_action()) {
      const T* const by_carried = &bar.carried[extent_.of(n)];
      const auto is_chosen = [&](std::size_t i) { return by_momentum != nullptr && by_momentum[i / extent_.of(1)]; };
      Values weights(extent_);
      T* const mu = &weights[extent_.of(n)];
      extent_.template each<n>([&](std::size_t i) { mu[i] = is_chosen(i) ? T(0) : by_carried[i]; });
      if (by_momentum != nullptr && std::count(by_momentum, by_momentum + n, true) % n != 0)
        spare_velocities(mu, is_chosen);
      bar.time += through_momenta(weights.data(), T(1), given.data(), bar.sums);
      extent_.template each<n>([&](std::size_t i) {
        if (!is_chosen(i)) return;
        given[extent_.of(n) + i] = T(0);
        given[extent_.of(2 * n) + i] = by_carried[i] - mu[i];
      });
    }
    bar.carried.clear();
    return given;
  }

  // Between the derivatives by D(q) of each orientation, and those by its angular velocity, which a call gives.
  void to_spins(T* given) const {
    each_orientation(given, [](const auto& own, const auto& bar) { own.to_spins(bar); });
  }

  void to_rates(T* given) const {
    each_orientation(given, [](const auto& own, const auto& bar) { own.to_rates(bar); });
  }

  // How fast the cost changes as the state runs on and nothing else moves.
  [[nodiscard]] T rate(const Bar& bar) const {
    Bar own(extent_);
    own.carried = bar.carried;
    const Given given = release(own, nullptr);
    const auto rates = Motion<Flow, T>::rates(at_.constants, at_.point);
    extent_.template each<channels_of<M>>([&](std::size_t i) {
      if (given[i] != T(0)) own.time += given[i] * rates[i];
    });
    return own.time;
  }

 private:
  [[nodiscard]] T time() const { return T(at_.point.time); }
  [[nodiscard]] const T* values() const { return at_.point.all().data(); }

  // As a Reduction, if the mass is singular. Then the carried values move too; see solver/singular_mass.hpp.
  bool through_singular_mass([[maybe_unused]] T* by_point, [[maybe_unused]] Bar& bar) const {
    if constexpr (M::structure.has_mass_matrix) {
      using Solver = Consistency<Flow, T>;
      const ImplicitSlopes<Flow, T> slopes(at_.constants);
      auto analysis = Solver::analyse(slopes, at_.point);
      if (!analysis.is_singular()) return false;
      Row<T, 1 + M::structure.carried + n> by_input{};
      for (int i = 1; i <= M::structure.carried + n; ++i) by_input[i] = by_point[Solver::slot_of_input(i)];
      Row<T, n> multipliers;
      bool is_solved = analysis.multipliers(by_input, multipliers);
      Values given(extent_);
      for (int k = 0; k < n; ++k) {
        is_solved = is_solved && !(analysis.is_open(k) && by_point[highest_slots<M>[k]] != T(0));
        given.data()[highest_slots<M>[k]] = multipliers[k];
      }
      if (!is_solved)
        no_derivative("a singular mass leaves open a derivative that is read; call sensitivity", at_.point.time);
      const PullbackOf<Flow, Use::momenta, W, T> residuals(at_.constants);
      bar.time += residuals(time(), values(), given.data(), T(1), by_point, bar.sums).time;
      for (int k = 0; k < n; ++k) by_point[highest_slots<M>[k]] = T(0);
    }
    return M::structure.has_mass_matrix;
  }

  template <class F>
  void each_orientation([[maybe_unused]] T* given, [[maybe_unused]] F f) const {
    if constexpr (M::table.has_orientation()) {
      std::vector<T> point(at_.point.all().begin(), at_.point.all().end());
      for (const Variable& variable : M::table) {
        const auto in = [&](T* list) { return Orientations<T>(M::table, variable.name, list, extent_.of(1)); };
        if (variable.is_orientation) f(in(point.data()), in(given));
      }
    }
  }

  [[gnu::noinline]] void through_inverse_mass(const T* x, T* to, Sums<M, T>& sums) const {
    PullbackOf<Flow, Use::inverse_mass, Wanted{}, T>(at_.constants)(time(), values(), x, T(1), to, sums);
  }

  [[gnu::noinline]] T through_momenta(const T* weights, const T& scale, T* by_point, Sums<M, T>& sums) const {
    Array<M, T, stage_channels_of<M>> given(extent_);
    std::copy_n(weights, extent_.of(2 * n), given.data());
    return PullbackOf<Flow, Use::momenta, W, T>(at_.constants)(time(), values(), given.data(), scale, by_point, sums)
        .time;
  }

  // Sets the chosen weights so that M mu vanishes for them, since their velocities are not given.
  template <class Chosen>
  DISCRETUM_COLD void spare_velocities(T* mu, Chosen is_chosen) const {
    Sums<M, T> unused(extent_);
    std::vector<T> x(extent_.of(n), T(0));
    const bool solved = AffineSolver<T>::by_refinement(x, [&](const T* trial, bool whole, T* out) {
      Values weights(extent_);
      Values pulled(extent_);
      extent_.template each<n>([&](std::size_t i) {
        weights[extent_.of(n) + i] = is_chosen(i) ? trial[i] : whole ? mu[i] : T(0);
        out[i] = T(0);
      });
      through_momenta(weights.data(), T(-1), pulled.data(), unused);
      extent_.template each<n>([&](std::size_t i) { pulled[i] = is_chosen(i) ? pulled[extent_.of(n) + i] : T(0); });
      through_inverse_mass(pulled.data(), out, unused);
      extent_.template each<n>([&](std::size_t i) { out[i] = is_chosen(i) ? out[i] : -trial[i]; });
    });
    if (!solved) no_derivative("the mass of the unknowns that are given momenta is singular", at_.point.time);
    extent_.template each<n>([&](std::size_t i) { mu[i] = is_chosen(i) ? x[i] : mu[i]; });
  }

  const ConsistentPoint<M, T>& at_;
  Extent<M> extent_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
