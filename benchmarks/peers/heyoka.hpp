// heyoka's Taylor integrator behind plain functions, since it needs C++23 and a compiler of its own. Each order is
// compiled at its first use, which is never timed.
#pragma once

#include "../harness.hpp"

extern "C" {
// The state is all positions, then all velocities.
void heyoka_gravity(int order, const double* masses, double gravity, double* state, double end);
void heyoka_double_pendulum(int order, double* state, double end);
// `states` has the four values of each member in turn.
void heyoka_double_pendulums(int order, double* states, std::size_t count, double end);
}

namespace bench {

// One solver for each order, since a higher one than the error needs may be faster.
template <class ErrorAt>
void add_heyoka(std::vector<Solver>& solvers, [[maybe_unused]] int lowest, [[maybe_unused]] int highest,
                [[maybe_unused]] ErrorAt error_at) {
#ifdef WITH_HEYOKA
  for (int order = lowest; order <= highest; ++order)
    solvers.push_back({text("heyoka, order %d", order), {1.0 * order}, [=](double) { return error_at(order); }});
#else
  solvers.push_back({"heyoka", {}, {}});
#endif
}

// The same as one solver, whose setting is the order. Each comes three times, since a trace takes every third.
inline std::vector<Solver> merged_heyoka(const std::vector<Solver>& solvers) {
  std::vector<Solver> merged;
  Solver heyoka{"heyoka", {}, [=](double index) { return solvers[static_cast<std::size_t>(index)].error_at(0); }};
  for (std::size_t i = 0; i < solvers.size(); ++i) {
    if (solvers[i].name.rfind("heyoka", 0) != 0) merged.push_back(solvers[i]);
    if (solvers[i].name.rfind("heyoka,", 0) == 0)
      heyoka.settings.insert(heyoka.settings.end(), 3, static_cast<double>(i));
  }
  merged.push_back(heyoka);
  return merged;
}

}  // namespace bench
