// The matrix of simplified Newton, transposed: I - h a' (x) J'. It falls apart into the same modes, whose factors the
// layout's Jacobian gives. See simplified_newton.hpp.
#pragma once

#include <discretum/adjoint/stage_recorder.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Form, Embedding E>
class TransposedModes {
  using X = typename Form::Space;
  using M = NaturalOf<typename X::Model>;
  using T = typename X::Number;
  using R = BaseOf<T>;
  using Cell = typename X::Cell;
  static constexpr int S = stages_of<E>;
  static constexpr int n = M::structure.carried;
  using Between = CellStages<X, S>;
  using L = typename Between::OfSite;
  using Basis = EigenbasisOf<E, R>;

 public:
  explicit TransposedModes(const ConstantsOf<M, T>& constants)
      : extent_(constants), space_(constants), jacobian_(constants) {}

  // Takes the Jacobian at the middle stage, if the factors are `stale` or for another length.
  bool prepare(const Interval<R>& step, const L* values, bool stale) {
    if (!stale && magnitude(step.length - length_) <= R(same_length) * magnitude(length_)) return true;
    const auto at = renew(step, values, S / 2);
    length_ = jacobian_.factor_transposed(space_, eigenbasis<E, R>(), step.length, at) ? step.length : R(0);
    return length_ != 0;
  }

  // Factors the whole matrix of a lattice, with a Jacobian for each stage.
  DISCRETUM_COLD bool couple(const Interval<R>& step, const L* values) {
    length_ = 0;
    return coupled_.factor(space_, step.length, true, [&](int stage, auto add) {
      renew(step, values, stage);
      jacobian_.each_slope(add);
    });
  }

  DISCRETUM_COLD void solve_coupled(L* x) const {
    coupled_.solve(space_, [&](auto f) {
      for (std::size_t i = 0; i < extent_.of(n); ++i) {
        const auto j = static_cast<int>(i / extent_.of(1));
        L& stages = x[index(j, i % extent_.of(1))];
        for (int stage = 0; stage < S; ++stage) {
          T value = stages[stage];
          f(i % extent_.of(1), j, stage, value);
          stages.set(stage, value);
        }
        stages = stages * L::load(counts());
      }
    });
  }

  // Replaces x by the solution.
  [[gnu::noinline]] void solve(L* x) const {
    const Basis& basis = transposed();
    typename X::template PerCell<Row<typename Between::OfCell, n>> stages(space_);
    typename SimplifiedNewton<Form, E>::Spectrum z(space_);
    space_.each_lane([&](Cell cell, int lane, std::size_t site) DISCRETUM_FUSED {
      for (int j = 0; j < n; ++j) Between::set(stages[cell][j], lane, x[index(j, site)]);
    });
    space_.each([&](Cell cell) DISCRETUM_FUSED {
      for (int j = 0; j < n; ++j) {
        z[cell][j] = {stages[cell][j].template mixed<Basis::modes>(basis.into.re),
                      stages[cell][j].template mixed<Basis::modes>(basis.into.im)};
      }
    });
    jacobian_.solve_transposed(space_, z);
    space_.each([&](Cell cell) DISCRETUM_FUSED {
      for (int j = 0; j < n; ++j)
        stages[cell][j] =
            z[cell][j].re.template mixed<S>(basis.back.re) - z[cell][j].im.template mixed<S>(basis.back.im);
    });
    space_.each_lane([&](Cell cell, int lane, std::size_t site) DISCRETUM_FUSED {
      for (int j = 0; j < n; ++j) x[index(j, site)] = Between::get(stages[cell][j], lane) * L::load(counts());
    });
  }

 private:
  static constexpr float same_length = 1e-3F;  // the share of its error that the iteration then keeps

  using Values = typename X::template PerCell<Row<typename X::Scalar, 2 * n>>;

  // Takes the Jacobian at a stage, and returns its point.
  Values renew(const Interval<R>& step, const L* values, int stage) {
    Values at(space_);
    space_.each([&](Cell cell) { at[cell] = {}; });
    space_.each_lane([&](Cell cell, int lane, std::size_t site) {
      for (int j = 0; j < n; ++j) X::set(at[cell][j], lane, values[index(j, site)][stage]);
    });
    jacobian_.renew(space_, step.at(tableau_in<E, R>().c[stage]), at);
    return at;
  }

  [[nodiscard]] DISCRETUM_FUSED std::size_t index(int j, std::size_t site) const {
    return extent_.of(carried_slots<M>[j]) + site;
  }

  // 1 for a stage, and 0 for a lane past the last.
  static const R* counts() {
    static const auto ones = [] {
      Row<R, padded<R, S>> all{};
      std::fill_n(all.item, S, R(1));
      return all;
    }();
    return ones.item;
  }

  static const Basis& transposed() {
    static const Basis basis = [] {
      const Basis& own = eigenbasis<E, R>();
      Basis other{};
      for (int i = 0; i < S * Basis::modes; ++i) {
        const int stage = i / Basis::modes;
        const int mode = i % Basis::modes;
        other.into.re[stage][mode] = own.back.re[mode][stage];
        other.into.im[stage][mode] = own.back.im[mode][stage];
        other.back.re[mode][stage] = own.into.re[stage][mode];
        other.back.im[mode][stage] = own.into.im[stage][mode];
      }
      return other;
    }();
    return basis;
  }

  Extent<M> extent_;
  X space_;
  typename X::template Jacobian<Form, E> jacobian_;
  std::conditional_t<M::on_sites, CoupledStages<Form, E>, Unused> coupled_{};
  R length_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
