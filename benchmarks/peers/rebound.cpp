// The splittings run with their correctors, and join the drifts of neighbouring steps.
#include "rebound.hpp"

#if __has_include(<rebound.h>)
#define restrict __restrict  // its headers are written in C
extern "C" {
#include <rebound.h>
}

std::vector<double> bench::rebound(Rebound method, double setting, const Bodies& bodies, double end) {
  reb_simulation* const system = reb_simulation_create();
  system->G = bodies.gravity;
  for (std::size_t i = 0; i < bodies.masses.size(); ++i) {
    const double* const q = &bodies.positions[3 * i];
    const double* const v = &bodies.velocities[3 * i];
    reb_simulation_add(system,
                       {.x = q[0], .y = q[1], .z = q[2], .vx = v[0], .vy = v[1], .vz = v[2], .m = bodies.masses[i]});
  }
  if (method == Rebound::ias15) {
    static_cast<reb_integrator_ias15_state*>(reb_simulation_set_integrator(system, "ias15"))->epsilon = setting;
    system->dt = end / 1000;
    reb_simulation_integrate(system, end);
  } else {
    if (method == Rebound::saba) {
      static_cast<reb_integrator_saba_state*>(reb_simulation_set_integrator(system, "saba"))->safe_mode = 0;
    } else {
      auto* const whfast = static_cast<reb_integrator_whfast_state*>(reb_simulation_set_integrator(system, "whfast"));
      whfast->safe_mode = 0;
      whfast->corrector = method == Rebound::whfast ? 11 : 17;
      if (method == Rebound::whfast_lazy) whfast->kernel = whfast->REB_INTEGRATOR_WHFAST_KERNEL_LAZY;
    }
    system->dt = end / setting;
    reb_simulation_steps(system, static_cast<std::size_t>(setting));
    reb_simulation_synchronize(system);
  }
  std::vector<double> positions;
  for (std::size_t i = 0; i < bodies.masses.size(); ++i)
    positions.insert(positions.end(), {system->particles[i].x, system->particles[i].y, system->particles[i].z});
  reb_simulation_free(system);
  return positions;
}
#endif
