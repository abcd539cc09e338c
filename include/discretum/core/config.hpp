// What the library asks of the compiler.
#pragma once

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(__ASSOCIATIVE_MATH__)
#error "discretum: build without -ffast-math, -Ofast and their parts; they delete compensated sums and NaN checks"
#endif

#include <discretum/core/precise_math.hpp>

// The width of a register decides the layout of weights and kernels. They live in this inline namespace, with the calls
// that make them, so that source files built for different processors do not share them. Schemes, states and paths are
// the same in all.
#if defined(__CUDACC__)
#define DISCRETUM_TARGET discretum_nvcc
#elif defined(__AVX512DQ__)
#define DISCRETUM_TARGET discretum_avx512dq
#elif defined(__AVX512F__)
#define DISCRETUM_TARGET discretum_avx512
#elif defined(__AVX2__) && defined(__FMA__)
#define DISCRETUM_TARGET discretum_avx2_fma
#elif defined(__AVX__) && defined(__FMA__)
#define DISCRETUM_TARGET discretum_avx_fma
#elif defined(__AVX2__)
#define DISCRETUM_TARGET discretum_avx2
#elif defined(__AVX__)
#define DISCRETUM_TARGET discretum_avx
#else
#define DISCRETUM_TARGET discretum_baseline
#endif

// A step becomes one loop only if every piece of it is inlined. Unoptimised builds keep the calls, and small frames.
#ifdef __OPTIMIZE__
#define DISCRETUM_FUSED __attribute__((always_inline))
#else
#define DISCRETUM_FUSED
#endif
#define DISCRETUM_INLINE DISCRETUM_FUSED inline

// What a GPU runs too, and the fused part of that. nvcc complains of the calls to the host in all uses of such a
// template, even those that only the host makes. So it is silenced, and scripts/cuda lets clang check the real ones.
#ifdef __CUDACC__
#define DISCRETUM_DEVICE __host__ __device__
#else
#define DISCRETUM_DEVICE
#endif
#ifdef __NVCC__
#pragma nv_diag_suppress 20011, 20012, 20014, 20208, 1301, 1675, 128, 177, 186, 550, 940
#endif
#define DISCRETUM_KERNEL DISCRETUM_FUSED DISCRETUM_DEVICE

// For what runs once, or seldom. It is compiled for size, which is much quicker.
#define DISCRETUM_COLD __attribute__((cold, noinline))

// g++ fuses a product and a sum across statements by default. clang does so in a block that starts with this.
#ifdef __clang__
#define DISCRETUM_CONTRACT _Pragma("clang fp contract(fast)")
#else
#define DISCRETUM_CONTRACT
#endif

// A static_assert in a class that leaves the class valid, so that under clang no second error follows.
#define DISCRETUM_REQUIRE(name, condition, message) \
  template <bool Holds>                             \
  static constexpr bool name() {                    \
    static_assert(Holds, message);                  \
    return true;                                    \
  }                                                 \
  static_assert(true ? true : name<(condition)>())

namespace discretum::detail {

// False, but only once instantiated: the condition of a static_assert that reports a mistake.
template <class...>
inline constexpr bool never = false;

}  // namespace discretum::detail
