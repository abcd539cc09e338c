// A logarithm and an exponential to two digits, which is enough to choose a step. Nothing else can start until they
// end, and they take a third as long as the exact ones.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

struct Rough {
  // Of a normal positive number m 2^e. A parabola that is right at 1 and 2 stands for log m, within 0.006.
  template <class C>
  DISCRETUM_KERNEL static C log(const C& x) {
    using R = ScalarOf<C>;
    if constexpr (has_bits<R>) {
      using Word = typename Words<R>::type;
      constexpr int fraction_bits = std::numeric_limits<R>::digits - 1;
      constexpr Word unit = Word{1} << fraction_bits;
      constexpr R bias = std::numeric_limits<R>::max_exponent - 1;
      const auto bits = __builtin_bit_cast(typename Words<C>::type, bare(x));
      const auto joined = [](auto low, R high) DISCRETUM_FUSED -> C {
        return __builtin_bit_cast(C, low | __builtin_bit_cast(Word, high));
      };
      const C m = joined(bits & (unit - 1), R(1));
      const C e = joined(bits >> fraction_bits, R(unit)) - C(R(unit) + bias);
      return fused(C(m - C(1)), fused(m, C(R(-bend)), C(R(log_of_two + 2 * bend))), C(e * C(R(log_of_two))));
    } else {
      return detail::apply<fn::Log>(x);
    }
  }

  // The eighth power of a series for exp(x / 8). It is within 3 % from -2 to 2, and grows with x from -8 on.
  template <class C>
  DISCRETUM_KERNEL static C exp(const C& x) {
    using R = ScalarOf<C>;
    C power = fused(x, fused(x, C(R(1) / 128), C(R(1) / 8)), C(1));
    repeat<3>([&](int /*squaring*/) DISCRETUM_FUSED { power = power * power; });
    return power;
  }

 private:
  static constexpr double log_of_two = 0.6931471805599453;
  static constexpr double bend = 0.24;

#ifdef __CUDACC__
  template <class R>
  static constexpr bool has_bits = false;
#else
  template <class R>
  static constexpr bool has_bits = std::same_as<R, double> || std::same_as<R, float>;
#endif
};

}  // namespace discretum::detail
