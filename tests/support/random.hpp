// Random input for the tests.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

// Seeded, and the same on every platform: Knuth's 64-bit linear congruential generator.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  double operator()(double low = -1, double high = 1) {
    state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
    return low + (high - low) * static_cast<double>(state_ >> 11) * 0x1p-53;
  }

  std::vector<double> samples(std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = (*this)();
    return values;
  }

 private:
  std::uint64_t state_;
};
