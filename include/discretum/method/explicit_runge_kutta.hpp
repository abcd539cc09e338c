// One step of an explicit Runge-Kutta tableau, as straight-line code with its zeros left out:
//   k_i = f(t + c_i h, y + h sum_j a_ij k_j),   and the step ends at y + h sum_j b_j k_j.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/method/function.hpp>
#include <discretum/method/method.hpp>
#include <discretum/numeric/scaling.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The stages that a step evaluates. Last ones without a weight serve only an estimate, which needs all rates kept.
template <Embedding E, bool KeepsRates>
inline constexpr int evaluated_stages = [] {
  int count = stages_of<E>;
  while (!KeepsRates && count > 1 && tableau_of<E>.b[count - 1] == 0) --count;
  return count;
}();

template <Embedding E, SpaceOfValues X>
class ExplicitRungeKutta {
  using V = typename X::Scalar;
  using R = BaseOf<typename X::Number>;
  using C = TimeOf<X>;
  using Values = typename X::Values;
  using Cell = typename X::Cell;
  static constexpr int stages = stages_of<E>;

 public:
  // The caller owns the arrays: the result, two stages in turn, and the rates, the last at the end of the step.
  static constexpr int result = 0;
  static constexpr int first_rate = 3;
  static constexpr int last_rate = first_rate + stages;
  static constexpr int arrays = last_rate + 1;
  using Arrays = Row<Values, arrays>;

  // `first` gives the rate at the start, which the caller may know.
  template <bool KeepsRates, Function<X> First, Function<X> F>
  DISCRETUM_KERNEL static void step(First first, F f, const Values& y, Arrays& a, const Interval<C>& interval) {
    first(interval.at(tableau_in<E, R>().c[0]), y, update<0, KeepsRates>(y, a, interval.length));
    repeat<evaluated_stages<E, KeepsRates> - 1>([&](auto before) DISCRETUM_FUSED {
      constexpr int i = before + 1;
      f(interval.at(tableau_in<E, R>().c[i]), a[1 + i % 2], update<i, KeepsRates>(y, a, interval.length));
    });
  }

  template <Function<X> F>
  DISCRETUM_KERNEL static void rate_at_end(F f, Arrays& a, C time) {
    f(time, a[result], [&](Cell cell, const typename X::Rates& rates) DISCRETUM_FUSED {
      each_channel([&](int c) DISCRETUM_FUSED { a[last_rate].set(cell, c, rates[c]); });
    });
  }

  // The two estimates of the error of a step, per length. Those of several parts of a space join by their largest.
  DISCRETUM_KERNEL static Row<C, 2> estimates(const X& space, const Values& y, const Arrays& a,
                                              const Tolerances<R>& tolerances) {
    return norms<fine, coarse>(space, y, a, tolerances);
  }

  // From those, the error relative to the tolerance.
  DISCRETUM_KERNEL static C error(const Row<C, 2>& estimates, C length, const Tolerances<R>& tolerances) {
    C size = estimates[0];
    if constexpr (requires { Definition<E>::coarse; }) {
      // The coarse one comes from the largest part of the solution, and says nothing of a small fast one.
      constexpr int most_discount = 20;
      const C ratio = select(size == C(0), size, C(estimates[1] / size));
      size /= smaller(detail::apply<fn::Sqrt>(C(C(1) + ratio * ratio * C(R(0.01)))), C(most_discount));
    }
    return size * (magnitude(length) / C(tolerances.relative));
  }

  // If the last stage has the time of the end, the differences of their rates and of their values probe the largest
  // eigenvalue (Hairer and Wanner).
  class Stiffness {
   public:
    [[nodiscard]] bool is_due() const { return accepted_ % steps_per_probe == steps_per_probe - 1; }
    [[nodiscard]] bool is_found() const { return count_ >= probes_to_agree; }
    void pass() { ++accepted_; }

    // It takes copies, so that the caller's can stay in registers.
    [[gnu::noinline]] static Row<R, 2> probe(const X& space, const Values y, const Arrays a,
                                             const Tolerances<R>& tolerances) {
      return norms<rise, run>(space, y, a, tolerances);
    }

    void note(const Row<R, 2>& probed) {
      const bool at_limit = tableau_of<E>.c[stages - 1] == 1 &&
                            probed[0] > static_cast<R>(near_limit * Definition<E>::stability_limit) * probed[1];
      count_ = at_limit ? smaller(count_ + 1, 2 * probes_to_agree) : larger(count_ - 1, 0);
    }

   private:
    static constexpr unsigned steps_per_probe = 64;  // so that probing costs next to nothing
    static constexpr int probes_to_agree = 8;        // since one may hit a passing fast phase
    static constexpr Precise near_limit = 0.7L;      // the controller hovers somewhat below the limit itself

    unsigned accepted_ = 0;
    int count_ = 0;
  };

 private:
  // Weights of the rates.
  static constexpr Precise fine(int j) { return Definition<E>::error[j]; }
  static constexpr Precise coarse(int j) { return coarse_error_weight<E>(j); }
  static constexpr Precise rise(int j) { return j == stages ? 1 : j == stages - 1 ? -1 : 0; }
  static constexpr Precise run(int j) { return j < stages ? tableau_of<E>.b[j] - tableau_of<E>.a[stages - 1][j] : 0; }

  static constexpr bool is_read_later(int j) {
    for (int i = j + 2; i < stages; ++i) {
      if (tableau_of<E>.a[i][j] != 0) return true;
    }
    return false;
  }

  template <class Body>
  DISCRETUM_KERNEL static void each_channel(Body body) {
    repeat<X::channels, X::unrolled>(body);
  }

  // What follows rate I. The result grows stage by stage, so that a rate can leave its registers early. In the next
  // stage the newest rate comes last, so only one operation waits for it.
  template <int I, bool KeepsRates>
  DISCRETUM_KERNEL static auto update(const Values& y, Arrays& a, C h) {
    return [&, h](Cell cell, const typename X::Rates& rates) DISCRETUM_FUSED {
      each_channel([&](int c) DISCRETUM_FUSED {
        const auto plus = [&](const V& sum, auto i, auto j) DISCRETUM_FUSED -> V {
          if constexpr (stage_weight(tableau_of<E>, i, j) == 0) return sum;
          return fused(V(h * C(stage_weight(tableau_in<E, R>(), i, j))),
                       j == I ? rates[c] : a[first_rate + j].get(cell, c), sum);
        };
        if constexpr (KeepsRates || is_read_later(I)) a[first_rate + I].set(cell, c, rates[c]);
        if constexpr (I == 0 || tableau_of<E>.b[I] != 0)
          a[result].set(cell, c, plus((I == 0 ? y : a[result]).get(cell, c), Index<stages>{}, Index<I>{}));
        if constexpr (I + 1 < stages) {
          V next = y.get(cell, c);
          repeat<I + 1>([&](auto j) DISCRETUM_FUSED { next = plus(next, Index<I + 1>{}, j); });
          a[1 + (I + 1) % 2].set(cell, c, next);
        }
      });
    };
  }

  // The largest of two weighted sums of the rates, each relative to what the tolerance allows, times `relative`.
  template <Precise (*First)(int), Precise (*Second)(int)>
  DISCRETUM_KERNEL static Row<C, 2> norms(const X& space, const Values& y, const Arrays& a,
                                          const Tolerances<R>& tolerances) {
    using Size = scaling::Relative<V>;
    Row<Size, 2> largest{Size(0), Size(0)};
    Size poison(0);  // a sum, unlike a maximum, keeps a NaN
    space.each([&](Cell cell) DISCRETUM_FUSED {
      each_channel([&](int c) DISCRETUM_FUSED {
        Row<V, 2> sums{V(0), V(0)};
        repeat<stages + 1>([&](auto j) DISCRETUM_FUSED {
          if constexpr (constexpr Precise w = First(j); w != 0)
            sums[0] = fused(V(static_cast<R>(w)), a[first_rate + j].get(cell, c), sums[0]);
          if constexpr (constexpr Precise w = Second(j); w != 0)
            sums[1] = fused(V(static_cast<R>(w)), a[first_rate + j].get(cell, c), sums[1]);
        });
        const V size = (magnitude(y.get(cell, c)) + magnitude(a[result].get(cell, c))) * V(R(0.5));
        const V weight = scaling::weight(size, R(tolerances.floor(X::slot_of(c)) + tiny<R>()));
        const Size own = scaling::relative(sums[0], weight);
        largest = {larger(own, largest[0]), larger(scaling::relative(sums[1], weight), largest[1])};
        poison = poison + (own - own);
      });
    });
    return {space.largest(Size(largest[0] + poison)), space.largest(largest[1])};
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
