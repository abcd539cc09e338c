// The transpose of the end of a constrained step, where an impulse G' m makes the velocity tangent:
//   P(q, v) = p + G' m,   D(g) = 0.
// With p' the derivatives by the new momenta, those by the old are the x that makes
//   W = (p' - x) . P + x . G' m + y . D(g)
// stationary in v and m. The other derivatives of W are added to those by q, the parameters and the time.
#pragma once

#include <discretum/adjoint/step_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Wanted W>
class ProjectionAdjoint {
  using M = NaturalOf<Flow>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int m = M::structure.constraints;

 public:
  // q and v at the end of a step, then the impulse.
  static constexpr int channels = 3 * n;

  Row<T, m> by_slip{};  // the derivatives by what the impulse leaves of D(g)

  explicit ProjectionAdjoint(const ConstantsOf<M, T>& constants) : extent_(constants), pull_(constants) {}

  // Returns the derivative by the time.
  [[gnu::noinline]] T operator()(BaseOf<T> time, const T* end, Cotangent<M, T>& bar) {
    std::copy_n(end, 2 * n, values_.item);
    T* const by_momentum = bar.carried.data() + n;
    Sums<M, T> unused(extent_);
    const auto stationary = [&](const T* weights, const T* x, T* out) {
      pull(time, weights, x, unused);
      std::copy_n(&pulled_[n], n + m, out);
    };
    const Row<T, n> none{};
    Row<T, n + m> x;
    // The same matrix gives m: the derivative by v is -M x + G' y, and that by m is G x.
    bool solved = solver_.by_elimination(x.item, [&](const T* trial, bool whole, T* out) {
      stationary(none.item, trial, out);
      for (int k = 0; whole && k < n; ++k) out[k] -= end[2 * n + k];
    });
    std::copy_n(&x[n], m, &values_[2 * n]);
    solved = solved && solver_.by_elimination(x.item, [&](const T* trial, bool whole, T* out) {
      stationary(whole ? by_momentum : none.item, trial, out);
    });
    if (!solved) no_derivative("the constraints depend on each other", time);
    const T by_time = pull(time, by_momentum, x.item, bar.sums);
    for (int k = 0; k < n; ++k) {
      bar.carried.data()[k] += pulled_[k];
      by_momentum[k] = x[k];
    }
    for (int c = 0; c < m; ++c) by_slip[c] = -x[n + c];
    return by_time;
  }

 private:
  [[gnu::noinline]] T pull(BaseOf<T> time, const T* by_momentum, const T* x, Sums<M, T>& sums) {
    Row<T, 2 * n + m> given;
    for (int k = 0; k < n; ++k) {
      given[k] = x[k];
      given[n + k] = by_momentum[k] - x[k];
    }
    std::copy_n(x + n, m, &given[2 * n]);
    pulled_ = {};
    return pull_(T(time), values_.item, given.item, T(1), pulled_.item, sums).time;
  }

  Extent<M> extent_;
  PullbackOf<Flow, Use::projection, W, T> pull_;
  AffineSolver<T> solver_;
  Row<T, 2 * n + m> values_{};
  Row<T, 2 * n + m> pulled_{};
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
