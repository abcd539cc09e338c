// The kinds of argument that a call takes beside its values.
#pragma once

#include <concepts>
#include <cstdint>
#include <limits>
#include <utility>

namespace discretum::detail {

// Every option has a `kind`, by which calls find it and check that they take it.
enum class Option : std::uint8_t {
  none,
  every,
  at_times,
  progress,
  observer,
  event,
  max_step,
  max_steps,
  breakpoints,
  tolerance,
  guess,
  condition,
  sought,
  periodic,
  other,  // which its own call checks
  outside,
  sites,
  varied,
  controls,
  journal,
  device,
  ranks
};

template <std::integral N>
constexpr std::int64_t saturated(N n) {
  return std::in_range<std::int64_t>(n) ? static_cast<std::int64_t>(n) : std::numeric_limits<std::int64_t>::max();
}

}  // namespace discretum::detail
