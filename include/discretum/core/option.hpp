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

// As a user writes it, for an error that names the culprit.
constexpr const char* option_name(Option kind) {
  switch (kind) {
    case Option::every: return "every";
    case Option::at_times: return "at_times";
    case Option::progress: return "progress";
    case Option::observer: return "observe";
    case Option::event: return "on";
    case Option::max_step: return "max_step";
    case Option::max_steps: return "max_steps";
    case Option::breakpoints: return "breakpoints";
    case Option::tolerance: return "tolerance";
    case Option::outside: return "outside";
    case Option::sites: return "sites";
    case Option::varied: return "with_respect_to";
    case Option::device: return "gpu";
    case Option::ranks: return "over";
    default: return "";  // which no check finds misplaced or repeated
  }
}

template <std::integral N>
constexpr std::int64_t saturated(N n) {
  return std::in_range<std::int64_t>(n) ? static_cast<std::int64_t>(n) : std::numeric_limits<std::int64_t>::max();
}

}  // namespace discretum::detail
