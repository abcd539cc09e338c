// What the library asks of the compiler.
#pragma once

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(__ASSOCIATIVE_MATH__)
#error "discretum: build without -ffast-math, -Ofast and their parts; they delete compensated sums and NaN checks"
#endif

// A step becomes one loop only if every piece of it is inlined. Unoptimised builds keep the calls, and small frames.
#ifdef __OPTIMIZE__
#define DISCRETUM_FUSED __attribute__((always_inline))
#else
#define DISCRETUM_FUSED
#endif
#define DISCRETUM_INLINE DISCRETUM_FUSED inline

// For what runs once, or seldom. It is compiled for size, which is much quicker.
#define DISCRETUM_COLD __attribute__((cold, noinline))

// g++ fuses a product and a sum across statements by default. clang does so in a block that starts with this.
#ifdef __clang__
#define DISCRETUM_CONTRACT _Pragma("clang fp contract(fast)")
#else
#define DISCRETUM_CONTRACT
#endif

namespace discretum::detail {

// False, but only once instantiated: the condition of a static_assert that reports a mistake.
template <class...>
inline constexpr bool never = false;

}  // namespace discretum::detail
