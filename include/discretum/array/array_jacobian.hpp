// The exact Jacobian of a model of fixed size, and the factors of its modes in lanes. See simplified_newton.hpp.
#pragma once

#include <discretum/embedding/eigenbasis.hpp>
#include <discretum/model/linearisation.hpp>
#include <discretum/solver/linear_solver.hpp>
#include <discretum/solver/sparse_lu.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The entries of the Jacobian, from straight-line code.
template <class M, Real T>
class JacobianEntries {
  using Source = JacobianSource<M>;

 public:
  using Order = CompiledOrder<Source>;

  explicit JacobianEntries(const ConstantsOf<M, T>& constants) : program_(constants) {}

  static Order order() { return {}; }

  template <class Time, class Inputs>
  DISCRETUM_KERNEL void renew(Time time, const Inputs& inputs) {
    values_ = program_.template outputs<Source::count>(time, inputs);
    // An infinite slope, as of sqrt at 0, is no guide for a step.
    if constexpr (!InLanes<T>) {
      if (!all_finite(values_)) [[unlikely]] {
        for (T& value : values_.item) value = is_finite(value) ? value : T(0);
      }
    }
  }

  // Calls f(entry, value) for each.
  template <bool Unrolled, class F>
  DISCRETUM_KERNEL void each(F f) const {
    repeat<Source::count, (Unrolled && Source::count <= 100)>(
        [&](int e) DISCRETUM_FUSED { f(Readable<Source::entries>::get()[e], values_[e]); });
  }

  // Where the matrix has a row or a column, and the other way round.
  static constexpr int rank_of(int i) { return i; }
  static constexpr int at_rank(int rank) { return rank; }

  // Calls solve(x) with x in that order.
  template <class Vector, class Solve>
  DISCRETUM_KERNEL static void in_order(Vector& x, Solve solve) {
    solve(x);
  }

 private:
  Evaluator<Source, T> program_;
  Row<T, Source::count> values_{};
};

template <class M, Real T, Embedding E>
class ArrayJacobian {
  using R = BaseOf<T>;
  using Entries = JacobianEntries<M, T>;
  static constexpr int size = JacobianSource<M>::size;
  using Basis = EigenbasisOf<E, R>;
  using LU = SparseLU<PackFor<T, stages_of<E>>, Basis::modes, size, typename Entries::Order>;
  using Modes = typename LU::L;
  static constexpr int n = M::structure.carried;

 public:
  explicit ArrayJacobian(const ConstantsOf<M, T>& constants) : entries_(constants), lu_(entries_.order()) {}

  template <class X, class Time, class At>
  DISCRETUM_KERNEL void renew(const X& /*space*/, Time time, const At& at) {
    entries_.renew(time, at.value);
  }

  // A singular matrix shows in the solution.
  template <class X, class At>
  [[gnu::noinline]] bool factor(const X& /*space*/, const Basis& basis, R length, const At& at, bool must_pivot) {
    lu_.factor(filling(basis, length), must_pivot, [&](int rank) {
      const int j = entries_.at_rank(rank);
      return magnitude(plain(at.value[n + j])) + (j < n ? magnitude(plain(at.value[j]) / length) : 0);
    });
    return true;
  }

  struct Factored {
    T growth;       // of the pivots
    T least_pivot;  // of the first mode
  };

  // With no pivoting.
  template <class Time>
  DISCRETUM_KERNEL Factored factor_members(const Basis& basis, Time length) {
    const T growth = lu_.factor_in_order(filling(basis, length));
    return {growth, lu_.least_pivot()};
  }

  template <class X, class Spectrum>
  DISCRETUM_KERNEL void solve(const X& /*space*/, Spectrum& z) const {
    static_assert(LinearSolver<LU, decltype(z.value)>);
    entries_.in_order(z.value, [&](auto& x) DISCRETUM_FUSED { lu_.solve(x); });
  }

  // For a step backward: `factor`, and then `solve` with the transposed matrices.
  template <class X, class At>
  bool factor_transposed(const X& space, const Basis& basis, R length, const At& at) {
    return factor(space, basis, length, at, false);
  }

  template <class X, class Spectrum>
  void solve_transposed(const X& /*space*/, Spectrum& z) const {
    entries_.in_order(z.value, [&](auto& x) { lu_.solve_transposed(x); });
  }

  [[nodiscard]] bool has_turned() const { return lu_.has_turned(); }

  // Whether a value feeds itself by more than `most` in a step, or a pivot of the first mode has turned. Of implicit
  // equations the sign of a pivot says nothing.
  template <class C>
  [[nodiscard]] DISCRETUM_KERNEL MaskOf<C> may_grow(const C& length, const C& most) const {
    const auto of = [](const T& x) DISCRETUM_FUSED -> C {
      if constexpr (InLanes<T>)
        return x.part[0];
      else
        return plain(x);
    };
    Row<C, n> masses;
    Row<C, n> slopes;
    for (int k = 0; k < n; ++k) masses[k] = slopes[k] = C(0);
    entries_.template each<true>([&](const JacobianEntry entry, const T& slope) DISCRETUM_FUSED {
      if (entry.row == entry.column && entry.row < n) (entry.by_w ? masses : slopes)[entry.row] = of(slope);
    });
    MaskOf<C> grows(false);
    for (int k = 0; k < n; ++k) grows = grows || (slopes[k] * length + most * masses[k]) * masses[k] < C(0);
    return M::structure.form == Form::implicit ? grows : grows || of(lu_.least_pivot()) < C(0);
  }

  // Calls f(row, carried value, the derivative by its rate).
  template <class F>
  void each_mass(F f) const {
    entries_.template each<false>([&](const JacobianEntry entry, const T& slope) {
      if (entry.by_w && entry.column < n) f(entry.row, entry.column, slope);
    });
  }

  // Implicit equations have no rates of their own to bound.
  template <class F>
  DISCRETUM_KERNEL void each_bound(F f) const {
    if constexpr (M::structure.form == Form::equations) {
      entries_.template each<true>([&](const JacobianEntry entry, const T& slope) DISCRETUM_FUSED {
        if (!entry.by_w) f(entry.row, entry.column, magnitude(slope));
      });
    }
  }

  template <class F>
  void each_total(F f) const {
    entries_.template each<false>([&](const JacobianEntry entry, const T& slope) {
      if (!entry.by_w) f(entry.row, entry.column, plain(slope), magnitude(plain(slope)));
    });
  }

 private:
  // What adds the matrix of each mode to entries that are zero.
  template <class Time>
  DISCRETUM_KERNEL auto filling(const Basis& basis, Time length) const {
    const Complex<Modes> shift{Modes::all(length) * Modes::load(basis.values.re),
                               Modes::all(length) * Modes::load(basis.values.im)};
    return [this, shift](typename LU::Z* a) DISCRETUM_FUSED {
      entries_.template each<Modes::in_registers>([&](const JacobianEntry entry, const T& slope) DISCRETUM_FUSED {
        const Modes value = Modes::all(slope);
        typename LU::Z& target = a[entries_.rank_of(entry.row) * size + entries_.rank_of(entry.column)];
        target.re = entry.by_w ? target.re + value : target.re + shift.re * value;
        if (!entry.by_w) target.im = target.im + shift.im * value;
      });
    };
  }

  Entries entries_;
  LU lu_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
