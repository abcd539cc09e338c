// One step of an explicit Runge-Kutta tableau, as straight-line code with its zeros left out.
//
// Every kernel has
//   step(interval)     moves on by one block, or stays and says why not;
//   read(point)        the values at the end of the last step; the caller has set the time.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/scheme/interval.hpp>
#include <discretum/scheme/systems.hpp>

namespace discretum::detail {

template <class System, Embedding E>
class ExplicitKernel {
  using M = typename System::Model;
  using T = typename System::Scalar;
  static constexpr int n = System::size;
  static constexpr int stages = stages_of<E>;
  static constexpr bool unrolled = n <= 16;

 public:
  ExplicitKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : system_(constants, start), y_(System::carried(start)) {}

  DISCRETUM_FUSED Outcome step(const Interval<T>& interval) {
    Row<Row<T, n>, stages> rates;
    repeat<stages>([&](auto i) DISCRETUM_FUSED {
      constexpr T fraction = static_cast<T>(tableau_of<E>.c[i]);
      rates[i] = rates_at(interval.at(fraction), combine<i>(rates, interval.length));
    });
    const Row<T, n> next = combine<stages>(rates, interval.length);
    if (!all_finite(next)) [[unlikely]]
      return blame(next);
    y_ = next;
    return {};
  }

  Outcome read(PointOf<M, T>& point) const { return system_.complete(y_, point); }

 private:
  DISCRETUM_FUSED Row<T, n> rates_at(T time, const Row<T, n>& y) const {
    Row<T, System::Program::memory_size> memory;
    memory[0] = time;
    repeat<n, unrolled>([&](int k) DISCRETUM_FUSED { memory[1 + k] = y[k]; });
    system_.program.run(memory);
    Row<T, n> rates;
    repeat<n>([&](int k) DISCRETUM_FUSED { rates[k] = memory[1 + derivative_slots<M, n>[k]]; });
    return rates;
  }

  // y + h sum_j a_ij rates_j, where row `stages` of a is b. The newest rate comes last, so one operation waits for it.
  template <int I>
  DISCRETUM_FUSED Row<T, n> combine(const Row<Row<T, n>, stages>& rates, T h) const {
    Row<T, n> y = y_;
    repeat<I>([&](auto j) DISCRETUM_FUSED {
      constexpr T weight = static_cast<T>(I < stages ? tableau_of<E>.a[I % stages][j] : tableau_of<E>.b[j]);
      if constexpr (weight != 0) {
        repeat<n, unrolled>([&](int k) DISCRETUM_FUSED { y[k] += (h * weight) * rates[j][k]; });
      }
    });
    return y;
  }

  System system_;
  Row<T, n> y_;
};

}  // namespace discretum::detail
