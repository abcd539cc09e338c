// Keeps the steps of a stiff method short enough for the modes that grow.
//
// A step damps every mode with a large z = H l, even one with Re l > 0. Error control sees to that once the mode is
// above the tolerance, but a seed below it would never get there. So where a step may hide such a mode, its spectrum is
// looked at. Newton's factors give the map (I - H m J)^-1, which has the eigenvalues 1 / (1 - m z). Arnoldi's method
// finds those that the step's defect excites, so an unstable state that the run sits on exactly holds nothing back.
#pragma once

#include <discretum/method/simplified_newton.hpp>
#include <discretum/solver/ritz_values.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, Embedding E>
class GrowthGuard {
  using X = typename Form::Space;
  using Cell = typename X::Cell;
  using T = typename X::Scalar;
  using R = BaseOf<T>;
  using Z = RitzValues::Z;
  static constexpr int n = X::Model::structure.carried;

 public:
  // The largest |z| that follows a growing mode to a few digits in each e-fold.
  static constexpr float resolved = 0.25F * stages_of<E>;

  // Whether a step of this length would be looked at, if it gave cause. After each look that finds nothing, the next
  // waits twice as long, unless the steps grow.
  [[nodiscard]] DISCRETUM_FUSED bool is_due(const R& length) {
    wait_ = larger(wait_ - 1, 0);
    return wait_ == 0 || length > much_longer * looked_at_;
  }

  [[nodiscard]] DISCRETUM_FUSED bool has_just_looked() const { return wait_ == patience_; }
  [[nodiscard]] DISCRETUM_FUSED const R& longest() const { return longest_; }

  // Whether the largest part of a step's error, by these weights, is one that the step does not resolve. The map then
  // changes it by much. A value with a weight of zero is left out.
  template <class Values>
  DISCRETUM_DEVICE static MaskOf<TimeOf<X>> is_unresolved(const X& space, const SimplifiedNewton<Form, E>& newton,
                                                          const Values& defects, const Values& weights) {
    constexpr float much = 0.25F;
    const auto once = newton.filtered(space, defects);
    const auto counted = [&](Cell cell, int k) -> T {
      if constexpr (InLanes<T>)
        return once[cell][k].re[0];
      else
        return weights[cell][k] == T(0) ? T(0) : T(once[cell][k].re[0]);
    };
    typename X::template PerCell<Row<Complex<T>, n>> twice(space);
    space.each([&](Cell cell) {
      for (int k = 0; k < n; ++k) twice[cell][k] = {counted(cell, k), T(0)};
    });
    newton.resolve(space, twice);
    scaling::Relative<T> size(0);
    scaling::Relative<T> change(0);
    space.each([&](Cell cell) {
      for (int k = 0; k < n; ++k) {
        const auto relative = [&](const T& x) { return scaling::relative(x, weights[cell][k]); };
        size = larger(relative(once[cell][k].re[0]), size);
        change = larger(relative(twice[cell][k].re - once[cell][k].re[0]) + relative(twice[cell][k].im), change);
      }
    });
    return space.largest(change) > TimeOf<X>(R(much)) * space.largest(size);
  }

  // `defects` has a value for each rate, and `sizes` the scale of each. All sites of a field take the largest. Growth
  // by no more than `noise` in a step is not real.
  template <class Values>
  DISCRETUM_COLD void look(const X& space, const SimplifiedNewton<Form, E>& newton, const R& length, const R& noise,
                           const Values& defects, Values& sizes) {
    balance(space, newton, sizes);
    for (int k = 0; X::is_extended && k < n; ++k) {
      T most(0);
      space.each([&](Cell cell) { most = larger(sizes[cell][k], most); });
      most = T(space.largest(most));
      space.each([&](Cell cell) { sizes[cell][k] = most; });
    }
    const auto errors = newton.filtered(space, defects);
    std::size_t count = 0;
    space.each_lane([&](Cell /*cell*/, int /*lane*/, std::size_t site) { count = larger((site + 1) * n, count); });
    // Each value is taken relative to its scale, so that a small one counts as much as a large one.
    const auto each_value = [&](auto f) {
      space.each_lane([&](Cell cell, int lane, std::size_t site) {
        for (int k = 0; k < n; ++k)
          f(cell, lane, k, site * n + static_cast<std::size_t>(k), plain(X::get(sizes[cell][k], lane)));
      });
    };
    const auto relative = [](const T& x, int lane, const R& size) {
      return size > tiny<R>() ? static_cast<double>(R(plain(X::get(x, lane)) / size)) : 0.0;
    };
    std::conditional_t<X::is_extended, std::vector<Z>, Storage<Z, std::size_t{n} * (RitzValues::most + 1)>> basis;
    if constexpr (X::is_extended) basis.resize(count * (RitzValues::most + 1));
    each_value([&](Cell cell, int lane, int k, std::size_t i, const R& size) {
      basis.data()[i] = {relative(errors[cell][k].re[0], lane, size), relative(errors[cell][k].im[0], lane, size)};
    });
    const RitzValues values(basis.data(), count, [&](std::span<Z> x) {
      typename X::template PerCell<Row<Complex<T>, n>> all(space);
      space.each([&](Cell cell) { all[cell] = {}; });
      each_value([&](Cell cell, int lane, int k, std::size_t i, const R& size) {
        X::set(all[cell][k].re, lane, R(static_cast<R>(x[i].re) * size));
        X::set(all[cell][k].im, lane, R(static_cast<R>(x[i].im) * size));
      });
      newton.resolve(space, all);
      each_value([&](Cell cell, int lane, int k, std::size_t i, const R& size) {
        x[i] = {relative(all[cell][k].re, lane, size), relative(all[cell][k].im, lane, size)};
      });
    });
    const double share = longest_share(values, static_cast<double>(noise));
    const bool binds = share < much_longer;
    longest_ = share < no_limit ? R(static_cast<R>(share) * magnitude(length)) : infinity<R>();
    patience_ = binds ? least_patience : smaller(2 * patience_, most_patience);
    wait_ = patience_;
    looked_at_ = magnitude(length);
  }

 private:
  static constexpr int much_longer = 4;
  static constexpr int least_patience = 8;   // steps; a look costs as much as a few of them
  static constexpr int most_patience = 256;  // by then, the looks are a hundredth of the work
  static constexpr double no_limit = 1e6;    // of the step; beyond it, Re z is lost in the rounding of 1 - m z
  static constexpr double neutral = 1e-4;    // a mode that grows by less in each radian only oscillates
  static constexpr int above_noise = 64;  // the rounding of a stiff J gives a conserved sum a small rate of either sign

  // No size is far below what the map makes of the others, as that of a velocity at rest would be. The map would be so
  // skewed that rounding moves its eigenvalues.
  template <class Values>
  static void balance(const X& space, const SimplifiedNewton<Form, E>& newton, Values& sizes) {
    constexpr float least_share = 1e-3F;
    typename X::template PerCell<Row<Complex<T>, n>> driven(space);
    space.each([&](Cell cell) {
      for (int k = 0; k < n; ++k) driven[cell][k] = {sizes[cell][k] * T(least_share), T(0)};
    });
    newton.resolve(space, driven);
    space.each([&](Cell cell) {
      for (int k = 0; k < n; ++k) sizes[cell][k] = larger(magnitude(driven[cell][k].re), sizes[cell][k]);
    });
  }

  // The share of the step that resolves all growing modes. An oscillation must also lose less to the method's error
  // than it gains.
  static double longest_share(const RitzValues& values, double noise) {
    const auto& basis = eigenbasis<E, R>();
    const Z inverse_shift =
        Field<Z>::inverse({static_cast<double>(basis.values.re[0]), static_cast<double>(basis.values.im[0])});
    // A singular mass gives multiple eigenvalues at zero, and rounding scatters those much further than a simple one.
    const double blur = std::pow(static_cast<double>(epsilon<R>()) + epsilon<double>(),
                                 X::Model::structure.form == detail::Form::implicit ? 0.25 : 0.45);
    double largest = 0;
    values.each([&](const Z& value, double /*error*/) { largest = larger(RitzValues::size_of(value), largest); });
    double share = infinity<double>();
    values.each([&](const Z& value, double error) {
      const double size = RitzValues::size_of(value);
      const Z z = (Z{1, 0} - Field<Z>::inverse(value)) * inverse_shift;
      const double speed = RitzValues::size_of(z);
      const double doubt = error / size / size * RitzValues::size_of(inverse_shift);
      if (!(size > blur * largest && z.re > larger(neutral * speed, above_noise * noise) && z.re > 2 * doubt)) return;
      share = smaller(double{resolved} * std::pow(z.re / speed, 1.0 / larger(order_of<E>, 2)) / speed, share);
    });
    return share;
  }

  R longest_ = infinity<R>();
  R looked_at_ = 0;
  int patience_ = least_patience / 2;
  int wait_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
