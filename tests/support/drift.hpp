// Whether an invariant drifts.
#pragma once

#include "common.hpp"

// The largest errors of an expression over the first tenth of a run, and over the last.
template <class Scheme, class Invariant, class... Start>
std::array<double, 2> errors_at_ends(const Scheme& scheme, double step, std::int64_t steps, const Invariant& invariant,
                                     const Start&... start) {
  std::array<double, 2> errors{};
  const double end = step * static_cast<double>(steps);
  const double first = advance(scheme, Grid{0.0, 0.0, 0}, start...)[invariant];
  const auto note = [&](const auto& state) {
    if (state.time() > end / 10 && state.time() < end - end / 10) return;
    double& error = errors[state.time() < end / 2 ? 0 : 1];
    error = worse(error, state[invariant] - first);
  };
  advance(scheme, Grid{0.0, end, steps}, every(7), observe(note), start...);
  return errors;
}
