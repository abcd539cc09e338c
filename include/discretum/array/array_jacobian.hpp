// The exact Jacobian of a model of fixed size, and the factors of its modes in lanes. See simplified_newton.hpp.
#pragma once

#include <discretum/embedding/eigenbasis.hpp>
#include <discretum/model/linearisation.hpp>
#include <discretum/solver/linear_solver.hpp>
#include <discretum/solver/sparse_lu.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Embedding E>
class ArrayJacobian {
  using R = BaseOf<T>;
  using Source = JacobianSource<M>;
  using Basis = EigenbasisOf<E, R>;
  using LU = SparseLU<PackFor<T, stages_of<E>>, Basis::modes, Source::size, Source::plan>;
  using Modes = typename LU::L;
  static constexpr int n = M::structure.carried;
  static constexpr bool unrolled = Source::count <= 100;

 public:
  explicit ArrayJacobian(const ConstantsOf<M, T>& constants) : program_(constants) {}

  template <class X, class At>
  DISCRETUM_FUSED void renew(const X& /*space*/, R time, const At& at) {
    entries_ = program_.template outputs<Source::count>(time, at.value);
    // An infinite slope, as of sqrt at 0, is no guide for a step.
    if (!all_finite(entries_)) [[unlikely]] {
      for (T& entry : entries_.item) entry = is_finite(entry) ? entry : T(0);
    }
  }

  // A singular matrix shows in the solution.
  template <class X, class At>
  [[gnu::noinline]] bool factor(const X& /*space*/, const Basis& basis, R length, const At& at, bool must_pivot) {
    const Complex<Modes> shift{Modes::all(length) * Modes::load(basis.values.re),
                               Modes::all(length) * Modes::load(basis.values.im)};
    const auto fill = [&](typename LU::Z* a) DISCRETUM_FUSED {
      repeat<Source::count, (Modes::in_registers && unrolled)>([&](int e) DISCRETUM_FUSED {
        const JacobianEntry entry = Source::entries[e];
        const Modes value = Modes::all(entries_[e]);
        typename LU::Z& target = a[entry.row * Source::size + entry.column];
        target.re = entry.by_w ? target.re + value : target.re + shift.re * value;
        if (!entry.by_w) target.im = target.im + shift.im * value;
      });
    };
    lu_.factor(fill, must_pivot, [&](int j) {
      return magnitude(plain(at.value[n + j])) + (j < n ? magnitude(plain(at.value[j]) / length) : 0);
    });
    return true;
  }

  template <class X, class Spectrum>
  DISCRETUM_FUSED void solve(const X& /*space*/, Spectrum& z) const {
    static_assert(LinearSolver<LU, decltype(z.value)>);
    lu_.solve(z.value);
  }

  [[nodiscard]] bool has_turned() const { return lu_.has_turned(); }

  // Implicit equations have no rates of their own to bound.
  template <class F>
  DISCRETUM_FUSED void each_bound(F f) const {
    repeat<(M::structure.form == Form::equations ? Source::count : 0), unrolled>([&](int e) DISCRETUM_FUSED {
      if (!Source::entries[e].by_w) f(Source::entries[e].row, Source::entries[e].column, magnitude(entries_[e]));
    });
  }

  template <class F>
  void each_total(F f) const {
    for (int e = 0; e < Source::count; ++e) {
      if (!Source::entries[e].by_w)
        f(Source::entries[e].row, Source::entries[e].column, plain(entries_[e]), magnitude(plain(entries_[e])));
    }
  }

 private:
  Evaluator<Source, T> program_;
  Row<T, Source::count> entries_{};
  LU lu_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
