// How time and memory grow with the size of a problem.
#pragma once

#include <malloc.h>
#include "harness.hpp"

namespace bench {

// A figure of this process in kB, such as the most memory that it has held since that was reset.
inline double kilobytes_of(const std::string& name) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != name) word.clear();
  double value = 0;
  status >> value;
  return value;
}

// run(size) works on so many items. The spread of their cost should be under 1.5.
template <class Run>
void footprint(const std::string& item, std::vector<std::size_t> sizes, Run run) {
  if (brief) sizes.resize(1);
  std::vector<double> times(sizes.size(), HUGE_VAL);
  std::vector<double> bytes(sizes.size());
  for (int round = 0; round < (brief ? 1 : 3); ++round) {
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      const auto size = static_cast<double>(sizes[i]);
      malloc_trim(0);
      std::ofstream("/proc/self/clear_refs") << "5";
      const double before = kilobytes_of("VmRSS:");
      times[i] = std::min(times[i], seconds([&] { run(sizes[i]); }) / size);
      bytes[i] = 1024 * (kilobytes_of("VmHWM:") - before) / size;
    }
  }
  for (std::size_t i = 0; i < sizes.size(); ++i)
    std::printf("  %10zu: %10.1f ns and %6.0f bytes for each %s\n", sizes[i], times[i] * 1e9, bytes[i], item.c_str());
  row("N", "least time for each " + item, "the most", std::ranges::min(times) / std::ranges::max(times), 1 / 1.5);
  row("N", "least memory for each " + item, "the most", std::ranges::min(bytes) / std::ranges::max(bytes), 1 / 1.5);
}

}  // namespace bench
