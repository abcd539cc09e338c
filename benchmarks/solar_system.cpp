// The outer solar system: the time to an error, the time per step, and the energy over a million steps.
#include "support/solar_system.hpp"
#include <boost/numeric/odeint/stepper/symplectic_rkn_sb3a_mclachlan.hpp>
#include <boost/numeric/odeint/stepper/velocity_verlet.hpp>
#include "odeint_peers.hpp"
#include "peers/heyoka.hpp"
#include "peers/rebound.hpp"
using namespace bench;
using namespace solar;

namespace {

constexpr double days = 200'000;
using Flat = std::array<double, 18>;
using Phase = std::array<double, 36>;

Flat flat(const sky::Vectors& vectors) {
  Flat values{};
  for (std::size_t i = 0; i < 18; ++i) values[i] = vectors[i / 3][i % 3];
  return values;
}

// One root and one division for each pair.
[[gnu::always_inline]] inline void accelerations(const double* __restrict at, double* __restrict out) {
  Flat a{};
#pragma GCC unroll 6
  for (std::size_t i = 0; i < 6; ++i) {
#pragma GCC unroll 6
    for (std::size_t j = 0; j < 6; ++j) {
      if (j <= i) continue;
      const std::array d{at[3 * j] - at[3 * i], at[3 * j + 1] - at[3 * i + 1], at[3 * j + 2] - at[3 * i + 2]};
      const double squared = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
      const double inverse_cube = 1 / (squared * std::sqrt(squared));
      for (std::size_t axis = 0; axis < 3; ++axis) {
        a[3 * i + axis] += inverse_cube * (sky::gravity * sky::masses[j]) * d[axis];
        a[3 * j + axis] -= inverse_cube * (sky::gravity * sky::masses[i]) * d[axis];
      }
    }
  }
  std::copy(a.begin(), a.end(), out);
}

template <class Tag, class Span, class... Options>
auto ours(const Span& span, const Options&... options) {
  return advance(embed<Tag>(action), span, q = hidden(sky::positions), D(q) = hidden(sky::velocities),
                 m = hidden(sky::masses), G = hidden(sky::gravity), options...)[q];
}

template <class Stepper, class Force>
Flat odeint_steps(Force force, int steps) {
  std::pair state{hidden(flat(sky::positions)), hidden(flat(sky::velocities))};
  Stepper stepper;
  for (int k = 0; k < steps; ++k) stepper.do_step(force, state, 0.0, days / steps);
  return state.first;
}

void time_to_error() {
  const Flat exact = flat(sky::final_positions);
  Phase start{};
  std::ranges::copy(flat(sky::positions), start.begin());
  std::ranges::copy(flat(sky::velocities), start.begin() + 18);
  const auto rates = [](const Phase& s, Phase& rate, double /*time*/) {
    std::copy_n(&s[18], 18, rate.begin());
    accelerations(s.data(), &rate[18]);
  };
  std::vector<Solver> solvers = odeint_solvers(rates, start, days, [=](const Phase& s) { return distance(s, exact); });
  solvers.push_back({"Odeint sb3a_mclachlan", step_counts(1e5, brief ? 1e5 : 3e5), [=](double n) {
                       const auto force = [](const Flat& at, Flat& a) { accelerations(at.data(), a.data()); };
                       using Stepper = odeint::symplectic_rkn_sb3a_mclachlan<Flat>;
                       return distance(odeint_steps<Stepper>(force, static_cast<int>(n)), exact);
                     }});
  solvers.push_back({"Gauss<8>, Grid", step_counts(80, 3000), [=](double n) {
                       return distance(flat(ours<Gauss<8>>(Grid{0.0, days, static_cast<int>(n)})), exact);
                     }});
  solvers.push_back({"Gauss<8>, Adaptive", tolerances(1e-5, 1e-16),
                     [=](double e) { return distance(flat(ours<Gauss<8>>(Adaptive{0.0, days, {e, e}})), exact); }});
  add_heyoka(solvers, 14, 20, [=](int order) {
    Phase s = hidden(start);
    heyoka_gravity(order, sky::masses.data(), sky::gravity, s.data(), days);
    return distance(s, exact);
  });
  const Bodies bodies{{sky::masses.begin(), sky::masses.end()},
                      {start.begin(), start.begin() + 18},
                      {start.begin() + 18, start.end()},
                      sky::gravity};
  const auto error = [=](const std::vector<double>& positions) { return distance(positions, exact); };
  const std::size_t first_of_rebound = solvers.size();
  solvers.push_back(rebound_solver(Rebound::whfast, step_counts(400, 3000), bodies, days, error));
  solvers.push_back(rebound_solver(Rebound::whfast_lazy, step_counts(400, 10'000), bodies, days, error));
  solvers.push_back(rebound_solver(Rebound::saba, step_counts(150, 2000), bodies, days, error));
  solvers.push_back(rebound_solver(Rebound::ias15, tolerances(1e-2, 1e-9), bodies, days, error));
  const auto runners = race_to_error("Outer solar system", solvers, 1e-10);
  const Runner fixed = fastest(runners, "Gauss<8>, Grid");
  row("A1", "outer solar system to 1e-10 AU, `Gauss<8>`", fixed, fastest(runners, "Odeint"), 16);
  row("A2", "the same", fixed, fastest(runners, "heyoka"), 12);
  row("A3", "the same", fixed, fastest(runners, "REBOUND"), 12);
  row("B3", "outer solar system, `Adaptive`", fastest(runners, "Gauss<8>, Adaptive"), fastest(runners, "Odeint"), 10);
  row("A3", "outer solar system to 1e-10 AU, `Adaptive`", fastest(runners, "Gauss<8>, Adaptive"),
      fastest(runners, "REBOUND"));

  std::vector<Solver> loose(solvers.begin() + static_cast<std::ptrdiff_t>(first_of_rebound), solvers.end());
  std::ranges::copy_if(solvers, std::back_inserter(loose), [](const Solver& s) { return s.name.starts_with("Gauss"); });
  const auto rough = race_to_error("Outer solar system", loose, 1e-5);
  row("A3", "outer solar system to 1e-5 AU, `Gauss<8>`", fastest(rough, "Gauss<8>, Grid"), fastest(rough, "REBOUND"),
      3);
  row("A3", "outer solar system to 1e-5 AU, `Adaptive`", fastest(rough, "Gauss<8>, Adaptive"),
      fastest(rough, "REBOUND"));
  solvers.resize(first_of_rebound);  // a plot has colours for seven curves
  trace("solar_system", merged_heyoka(solvers));
}

void time_per_step() {
  const auto library = [] { return flat(ours<Verlet>(Grid{0.0, days, hidden(20'000)})); };
  const auto peer = [] {
    const auto force = [](const Flat& at, const Flat& /*velocities*/, Flat& a, double /*time*/) {
      accelerations(at.data(), a.data());
    };
    return odeint_steps<odeint::velocity_verlet<Flat>>(force, hidden(20'000));
  };
  require(distance(library(), peer()) < 1e-9, "Verlet differs from Odeint's");
  const auto runners = race("Outer solar system, 20,000 steps", {{"Verlet", [&] { hidden(library()); }},
                                                                 {"Odeint velocity_verlet", [&] { hidden(peer()); }}});
  row("C", "outer solar system, `Verlet`", runners[0], runners[1], 2.7);
}

void energy_over_a_million_steps() {
  const auto path = solve(embed<Gauss<8>>(action), Grid{0.0, 4e8, 1'000'000}, q = sky::positions,
                          D(q) = velocities_at_rest(), m = sky::masses, G = sky::gravity, every(100));
  double worst = 0;
  for (const double e : path[energy]) worst = std::max(worst, std::abs(e / path[energy].front() - 1));
  std::printf("Largest relative energy error in a million steps of 400 days: %.1e\n", worst);
  require(worst < 1e-12, "the energy drifts");
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  time_to_error();
  time_per_step();
  energy_over_a_million_steps();
}
