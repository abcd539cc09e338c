// Checked indices, for builds that define DISCRETUM_CHECKED in all their files. The address sanitiser cannot see an
// index that leaves an array but stays within the object around it.
#pragma once

#ifdef DISCRETUM_CHECKED
#include <cstdio>
#include <cstdlib>

namespace discretum::detail {

inline constexpr bool is_checked = true;

template <class Index>
Index checked(Index i, long long size) {
  const auto at = static_cast<long long>(i);
  if (at >= 0 && at < size) return i;
  std::fprintf(stderr, "discretum: index %lld is outside an array of %lld\n", at, size);
  std::abort();
}

}  // namespace discretum::detail

// The compiler checks what it evaluates, and a call there would count against its limit on operations.
#define DISCRETUM_INDEX(i, size) \
  (__builtin_is_constant_evaluated() ? (i) : ::discretum::detail::checked(i, static_cast<long long>(size)))
#else
namespace discretum::detail {

inline constexpr bool is_checked = false;

}  // namespace discretum::detail

#define DISCRETUM_INDEX(i, size) i
#endif
