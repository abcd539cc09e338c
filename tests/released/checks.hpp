// How these programs judge their results.
#pragma once

#include <cmath>
#include <cstdio>

inline int failures = 0;

#define EXPECT(...) (failures += (__VA_ARGS__) ? 0 : (std::printf("line %d failed\n", __LINE__), 1))

inline bool near(long double value, long double expected, long double bound) {
  return std::abs(value - expected) <= bound;
}
