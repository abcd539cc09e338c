// Refuses those parts of -ffast-math for which clang has no macro, on every processor.
//
// clang rejects float_control(except, on) under -funsafe-math-optimizations and each of its parts. Some processors lack
// that pragma. There it rejects eval_method, though once for each part. Under -fno-honor-nans or -fno-honor-infinities
// it warns of a test for those. The name that #line gives to the file puts our message on the line of each error.
#pragma once

#if defined(__clang__) && !defined(__FAST_MATH__) && !__FINITE_MATH_ONLY__ && !defined(__CUDA_ARCH__)
#pragma clang diagnostic push
#pragma clang diagnostic error "-Wnan-infinity-disabled"
namespace discretum::detail {

inline bool is_nan_or_infinite(double x) {
#line 1 "error: discretum: build without -funsafe-math-optimizations and its parts; they delete compensated sums"
#if defined(__x86_64__) || defined(__aarch64__) || defined(__riscv) || defined(__powerpc64__)
#pragma float_control(except, on)
#else
#pragma clang fp eval_method(source)
#endif
#line 1 "error: discretum: build without -fno-honor-nans and -fno-honor-infinities; they delete the checks for NaN"
  return __builtin_isnan(x) || __builtin_isinf(x);
}

}  // namespace discretum::detail
#pragma clang diagnostic pop
#endif
