// Simplified Newton on the stages of a step: one Jacobian serves all stages, and later steps too while it works well.
//
// In the eigenbasis of a, the matrix falls apart into one for each eigenvalue m: R_w + H m R_y for residuals, and
// I - H m f_v - (H m)^2 f_q for accelerations. Those are the modes, and a cell holds them in lanes.
#pragma once

#include <discretum/embedding/eigenbasis.hpp>
#include <discretum/method/collocation.hpp>
#include <discretum/numeric/scaling.hpp>
#include <discretum/solver/conserved_sums.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

// What a Space knows of the derivatives of a form's equations.
//   renew        takes them at a point, which holds y and the rates;
//   factor       factors the matrix of each mode, and says whether all are regular;
//   solve        solves with those, through a LinearSolver;
//   each_bound   calls f(rate, carried value, the largest size of that derivative);
//   each_total   does so with its sum over the space, and the size of that sum's terms;
//   has_turned   tells whether the matrix of a real mode has been singular for a shorter step.
template <class J, class X, class At, class Basis, class Spectrum>
concept JacobianOfStages =
    requires(J jacobian, const X& space, TimeOf<X> time, const At& at, const Basis& basis, Spectrum& modes) {
      jacobian.renew(space, time, at);
      { jacobian.factor(space, basis, time, at, true) && jacobian.has_turned() } -> std::same_as<bool>;
      jacobian.solve(space, modes);
    };

template <class Form, Embedding E>
class SimplifiedNewton {
  using X = typename Form::Space;
  using Cell = typename X::Cell;
  using Number = typename X::Number;
  using T = typename X::Scalar;
  using R = BaseOf<T>;
  static constexpr int S = stages_of<E>;
  static constexpr int n = X::Model::structure.carried;
  static constexpr int unknowns = Form::unknowns;
  using Basis = EigenbasisOf<E, R>;
  using Modes = Lanes<PackFor<T, S>, Basis::modes>;
  using Z = Complex<Modes>;
  using State = typename X::template PerCell<CompensatedSum<T, n>>;

 public:
  using Spectrum = typename X::template PerCell<Row<Z, unknowns>>;
  static constexpr bool has_matrix = true;

  explicit SimplifiedNewton(const ConstantsOf<typename X::Model, Number>& constants)
      : jacobian_(constants), basis_(eigenbasis<E, R>()) {}

  // Takes the Jacobian again if it is stale.
  template <class At>
  DISCRETUM_KERNEL void linearise(const X& space, R time, const At& at, Work& work) {
    static_assert(JacobianOfStages<decltype(jacobian_), X, At, Basis, Spectrum>);
    if (!stale_ || fresh_) return;
    jacobian_.renew(space, time, at);
    ++work.jacobians;
    fastest_ = 0;
    jacobian_.each_bound([&](int row, int column, const Number& size) DISCRETUM_FUSED {
      if (row == column) fastest_ = larger(plain(size), fastest_);
    });
    fresh_ = true;
    if constexpr (X::is_extended) growth_.reset();
    factored_length_ = 0;
  }

  // Makes the factors ready for a step from `at`, and returns whether they are regular.
  template <class At>
  DISCRETUM_KERNEL bool prepare(const X& space, const Interval<R>& interval, const At& at, Work& work) {
    linearise(space, interval.from, at, work);
    if (magnitude(interval.length - factored_length_) < R(same_length) * magnitude(interval.length) && !must_pivot_)
      return true;
    factored_length_ = 0;
    if (!jacobian_.factor(space, basis_.get(), interval.length, at, must_pivot_)) return false;
    factored_length_ = interval.length;
    return true;
  }

  // On an extended space: calls add as CoupledStages asks, for the Jacobian at a point. The factors are lost.
  template <class At, class Add>
  void slopes_at(const X& space, R time, const At& at, Work& work, Add add) {
    note_success(true);
    linearise(space, time, at, work);
    jacobian_.each_slope(add);
    note_success(true);
  }

  // The members of an ensemble take a new Jacobian for every step, so that none depends on another's need for one.
  // Returns those that need no pivoting, and are short of any pole.
  template <class At>
  DISCRETUM_KERNEL auto prepare_members(const X& space, const Interval<TimeOf<X>>& interval, const At& at, Work& work) {
    using C = typename MemberChoice<T>::type;
    jacobian_.renew(space, interval.from, at);
    ++work.jacobians;
    const auto [growth, least_pivot] = jacobian_.factor_members(basis_.get(), interval.length);
    const bool may_turn = !X::Model::structure.linear && basis_.get().values.im[0] == 0;
    return growth.part[0] < C(1 / epsilon<T>()) && (MaskOf<C>(!may_turn) || least_pivot.part[0] > C(0));
  }

  // The rounding errors of the rates of members at y, through the matrix of each mode. What is left of them lies along
  // the sums that the equations conserve. Uneven weights keep them from cancelling there.
  DISCRETUM_KERNEL Spectrum filtered_noise(const X& space, const State& y) const {
    Row<T, n> sizes;
    for (int k = 0; k < n; ++k) sizes[k] = magnitude(y.value.value[k]);
    const Row<T, n> noise = noise_of_rates(sizes);
    typename X::template PerCell<Row<T, unknowns>> all(space);
    for (int k = 0; k < unknowns; ++k) all.value[k] = k < n ? noise[k] * T(1 + static_cast<R>(k) / R(n)) : T(0);
    return filtered(space, all);
  }

  void note_success(bool slow) {
    stale_ = slow;
    fresh_ = must_pivot_ = false;
  }

  // Blames the age of the Jacobian first, and the order of the pivots if that keeps failing.
  void note_failure(bool repeated) {
    must_pivot_ = fresh_ && repeated && !X::is_extended;
    stale_ = true;
  }

  // Whether some value feeds itself, or the first mode has turned, so that z may be above `resolved`.
  [[nodiscard]] DISCRETUM_KERNEL auto may_grow(const TimeOf<X>& length, R resolved) {
    using C = TimeOf<X>;
    if constexpr (X::is_extended) {
      if (!growth_) growth_ = jacobian_.growth(length > 0 ? 1 : -1);
      return *growth_ * magnitude(length) > resolved;
    } else {
      return jacobian_.may_grow(length, C(resolved));
    }
  }

  // Replaces x by (I - H m J)^-1 x, for the first mode m.
  template <class Values>
  DISCRETUM_COLD DISCRETUM_DEVICE void resolve(const X& space, Values& x) const {
    Spectrum z(space);
    space.each([&](Cell cell) {
      Row<Complex<T>, unknowns> given{};
      if constexpr (X::Model::structure.form == detail::Form::implicit) {
        jacobian_.each_mass([&](int row, int column, const T& mass) {
          given[row] = given[row] + Complex<T>{mass * x[cell][column].re, mass * x[cell][column].im};
        });
      } else {
        for (int k = 0; k < n; ++k) given[k] = x[cell][k];
      }
      for (int k = 0; k < unknowns; ++k) z[cell][k] = {Modes::all(given[k].re), Modes::all(given[k].im)};
    });
    jacobian_.solve(space, z);
    space.each([&](Cell cell) {
      for (int k = 0; k < n; ++k) x[cell][k] = {z[cell][k].re[0], z[cell][k].im[0]};
    });
  }

  [[nodiscard]] bool keeps_factors() const { return !stale_; }

  // Whether a mode grows so fast that a shorter step has a singular matrix. The root nearest the start is then a stray
  // one.
  [[nodiscard]] bool is_past_pole() const {
    return !X::Model::structure.linear && X::Model::structure.form != detail::Form::implicit &&
           basis_.get().values.im[0] == 0 && jacobian_.has_turned();
  }

  // After the form has prepared its iterate: the corrections, in modes.
  template <class F>
  DISCRETUM_KERNEL Spectrum corrections(F& frame, const typename F::Rates& rates) const {
    Spectrum z(frame.space);
    frame.space.each([&](Cell cell) DISCRETUM_FUSED {
      F::template each<unknowns>([&](int k) DISCRETUM_FUSED {
        const typename F::L defect = Form::defect(frame, cell, rates[cell].item, k);
        z[cell][k] = {defect.template mixed<Basis::modes>(basis_.get().into.re),
                      defect.template mixed<Basis::modes>(basis_.get().into.im)};
      });
    });
    jacobian_.solve(frame.space, z);
    return z;
  }

  template <class F>
  DISCRETUM_KERNEL typename F::L improved(const Spectrum& z, F& frame, Cell cell, const typename F::L* rate,
                                          int k) const {
    if (k >= unknowns) return Form::improved(frame, cell, rate, k);
    return rate[k] - (z[cell][k].re.template mixed<S>(basis_.get().back.re) -
                      z[cell][k].im.template mixed<S>(basis_.get().back.im));
  }

  // A residual through the inverse of each mode's matrix.
  template <class Residual>
  DISCRETUM_KERNEL Spectrum filtered(const X& space, const Residual& residual) const {
    Spectrum z(space);
    space.each([&](Cell cell) DISCRETUM_FUSED {
      repeat<unknowns, (unknowns <= 12)>(
          [&](int k) DISCRETUM_FUSED { z[cell][k] = {Modes::all(residual[cell][k]), Modes::all(R(0))}; });
    });
    jacobian_.solve(space, z);
    return z;
  }

  template <class L>
  DISCRETUM_KERNEL T at_start(const L& rate) const {
    return (rate * L::load(basis_.get().at_start)).total();
  }

  // Two estimates of the error of value k, from its filtered defect. Those of carried values are per length of the
  // step.
  DISCRETUM_KERNEL Complex<T> first_mode(const Z& z, int k) const {
    const Complex<T> first{z.re[0], z.im[0]};
    return k < n ? first * Complex<T>{basis_.get().values.re[0], basis_.get().values.im[0]} : first;
  }

  DISCRETUM_KERNEL T error_of_modes(const Z& z) const {
    return (z.re * Modes::load(basis_.get().error.re) - z.im * Modes::load(basis_.get().error.im)).total();
  }

  // The relative error that the rounding of the rates can cause in a step of this length.
  [[nodiscard]] DISCRETUM_KERNEL R noise_over(R length) const { return epsilon<T>() * fastest_ * magnitude(length); }

  // Whether get(cell, k) is zero at all stages, but for this share of the rounding of the terms of rate k at y.
  template <class Get>
  [[nodiscard]] bool is_noise(const X& space, const State& y, R share, Get get) const {
    const Row<Number, n> noise = noise_of_rates(sizes_of(space, y));
    scaling::Relative<T> worst(0);
    for (int k = 0; k < smaller(n, unknowns); ++k) {
      const T weight(scaling::weight(Number(noise[k] * share), tiny<R>()));
      space.each([&](Cell cell) {
        const auto stages = get(cell, k);
        for (int i = 0; i < S; ++i)
          worst =
              larger(scaling::relative(stages[i], weight), worst) + scaling::relative(T(stages[i] - stages[i]), weight);
      });
      if (!(space.largest(worst) <= 1)) return false;
    }
    return true;
  }

  // Whether a slow motion hides in rates that are as small as the rounding of the stiff terms. The matrix damps what is
  // stiff, and leaves that. `rounds` are those of a step.
  template <class Rounds>
  DISCRETUM_COLD bool creeps(const Rounds& rounds) const {
    constexpr int above_rounding = 64;
    const X& space = rounds.space;
    const Row<Number, n> sizes = sizes_of(space, rounds.start);
    return outlasts_shaking<smaller(n, unknowns)>(rounds, [&](const auto& residuals, auto offer) {
      typename X::template PerCell<Row<T, unknowns>> last(space);
      space.each([&](Cell cell) {
        for (int k = 0; k < unknowns; ++k) last[cell][k] = residuals[cell][k][S - 1];
      });
      const Spectrum z = filtered(space, last);
      for (int k = 0; k < smaller(n, unknowns); ++k)
        offer(k, rounds.interval.length * space.mean([&](Cell cell) { return z[cell][k].re[0]; }),
              above_rounding * epsilon<R>() * plain(sizes[k]));
    });
  }

  // The share of its value by which a sum that the equations keep may seem to grow in a step of this length.
  DISCRETUM_COLD R false_growth(R length) const {
    const R noise = noise_over(length);
    if (X::Model::structure.form != detail::Form::equations || noise < ConservedSums<R, n>::most_noise()) return noise;
    ConservedSums<R, n> here;
    here.find([&](auto add) { jacobian_.each_total(add); });
    return here.is_any() ? noise : R(0);
  }

  // Takes out of `next` what rounding has added to the sums that the equations keep, and returns its relative size.
  template <class Rounds>
  DISCRETUM_COLD R restore_sums(const Rounds& rounds, State& next) {
    if (X::Model::structure.form != detail::Form::equations) return 0;
    const X& space = rounds.space;
    const State& y = rounds.start;
    const R length = rounds.interval.length;
    const Row<Number, n> sizes[2] = {sizes_of(space, y), sizes_of(space, next)};
    const Row<Number, n> noises[2] = {noise_of_rates(sizes[0]), noise_of_rates(sizes[1])};
    Row<R, n> before;
    Row<R, n> after;
    Row<R, n> noise;
    for (int k = 0; k < n; ++k) {
      before[k] = space.mean([&](Cell cell) { return y[cell].value[k]; });
      after[k] = space.mean([&](Cell cell) { return next[cell].value[k]; });
      noise[k] = 4 * magnitude(length) * larger(plain(noises[0][k]), plain(noises[1][k]));
    }
    const Row<R, n> change = sums().correction(before, after, noise, source_test(rounds));
    R largest = 0;
    for (int k = 0; k < n; ++k) {
      space.each([&](Cell cell) { next[cell].value[k] += T(change[k]); });
      largest = larger(R(magnitude(change[k]) / (plain(sizes[0][k]) + plain(sizes[1][k]) + tiny<T>())), largest);
    }
    return largest;
  }

 private:
  // Factors for a length that differs by less than this share slow the iteration by no more than that.
  static constexpr float same_length = 1e-6F;

  const ConservedSums<R, n>& sums() {
    if (!sums_.is_known()) sums_.find([&](auto add) { jacobian_.each_total(add); });
    return sums_;
  }

  // Rounding errors do not keep their sign and size while the start is shaken, and a true rate does. This tells whether
  // one of `Count` amounts does. measure(residuals, offer) calls offer(which, amount, its rounding) for each.
  template <int Count, class Rounds, class Measure>
  static bool outlasts_shaking(const Rounds& rounds, Measure measure) {
    constexpr int samples = 16;  // that agree by chance once in ten million times
    typename Rounds::Vector still(rounds.space);
    typename Rounds::Vector found(rounds.space);
    rounds.space.each([&](Cell cell) { still[cell] = {}; });
    Row<R, Count> first{};
    for (int sample = 0; sample < samples; ++sample) {
      rounds.residual(still, sample, found);
      bool lasts = false;
      measure(found, [&](int k, const R& amount, const R& rounding) {
        if (sample == 0) first[k] = amount;
        if (!(magnitude(amount) > rounding && 2 * magnitude(amount - first[k]) < magnitude(first[k]))) first[k] = 0;
        lasts = lasts || first[k] != 0;
      });
      if (!lasts) return false;
    }
    return true;
  }

  // A source that is small beside the stiff terms is lost in the Jacobian, but not in w . f, where those cancel.
  template <class Rounds>
  static auto source_test(const Rounds& rounds) {
    return [&rounds](const Row<R, n>& w) {
      return outlasts_shaking<1>(rounds, [&](const auto& found, auto offer) {
        constexpr int above_rounding = 4096;  // the weights have the errors of an elimination
        R sum = 0;
        R terms = 0;
        for (int k = 0; k < n; ++k) {
          sum += w[k] * rounds.space.mean([&](Cell cell) { return found[cell][k][S - 1]; });
          terms += magnitude(w[k]) * rounds.space.mean([&](Cell cell) { return magnitude(found[cell][k][S - 1]); });
        }
        offer(0, sum, above_rounding * epsilon<R>() * terms);
      });
    };
  }

  static Row<Number, n> sizes_of(const X& space, const State& y) {
    Row<Number, n> sizes;
    for (int k = 0; k < n; ++k) {
      T size(0);
      space.each([&](Cell cell) { size = larger(magnitude(y[cell].value[k]), size); });
      sizes[k] = space.largest(size);
    }
    return sizes;
  }

  [[nodiscard]] DISCRETUM_KERNEL Row<Number, n> noise_of_rates(const Row<Number, n>& sizes) const {
    Row<Number, n> noise{};
    jacobian_.each_bound([&](int row, int column, const Number& size)
                             DISCRETUM_FUSED { noise[row] += 2 * epsilon<T>() * size * sizes[column]; });
    return noise;
  }

  typename X::template Jacobian<Form, E> jacobian_;
  struct OwnBasis {
    Basis copy;
    explicit OwnBasis(const Basis& basis) : copy(basis) {}
    [[nodiscard]] DISCRETUM_KERNEL const Basis& get() const { return copy; }
  };

  struct SharedBasis {
    const Basis* all;
    explicit SharedBasis(const Basis& basis) : all(&basis) {}
    [[nodiscard]] DISCRETUM_KERNEL const Basis& get() const { return *all; }
  };

  // A lone lane may be on a GPU, which cannot follow a pointer to the host.
  std::conditional_t<std::same_as<T, Lanes<R, 1>>, OwnBasis, SharedBasis> basis_;
  ConservedSums<R, n> sums_;
  R fastest_ = 0;  // the largest rate of decay on the diagonal
  std::conditional_t<X::is_extended, std::optional<R>, Unused> growth_{};
  R factored_length_ = 0;
  bool stale_ = true;
  bool fresh_ = false;  // the Jacobian belongs to the present point
  bool must_pivot_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
