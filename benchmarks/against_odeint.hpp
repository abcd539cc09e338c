// The time to an error of 1e-10 on any problem, against the best of Odeint.
#pragma once

#include <discretum/discretum.hpp>
#include "odeint_peers.hpp"

namespace bench {

// Odeint in long double stands in for the exact solution.
template <std::size_t N, class Rates>
std::array<double, N> reference(Rates rates, const std::array<double, N>& start, double end) {
  std::array<long double, N> state{};
  std::ranges::copy(start, state.begin());
  odeint::runge_kutta_fehlberg78<decltype(state), long double> stepper;
  for (int step = 0; step < 20'000; ++step) stepper.do_step(rates, state, 0.0L, end / 20'000.0L);
  std::array<double, N> result{};
  std::ranges::copy(state, result.begin());
  return result;
}

// run(span, start) gives our state at the end, in the order of Odeint's. The row is that of the faster span.
template <bool AlsoAdaptive = false, std::size_t N, class Rates, class Run>
void against_odeint(const char* id, const std::string& title, double target, Rates rates,
                    const std::array<double, N>& start, double end, Run run) {
  using discretum::Adaptive, discretum::Grid;
  const auto error = [exact = reference(rates, start, end)](const auto& state) { return distance(state, exact); };
  auto solvers = odeint_solvers(rates, start, end, error);
  solvers.push_back({"Gauss<8>, Grid", step_counts(20, 5000),
                     [=](double steps) { return error(run(Grid{0.0, end, static_cast<int>(steps)}, hidden(start))); }});
  if constexpr (AlsoAdaptive) {
    solvers.push_back({"Gauss<8>, Adaptive", tolerances(1e-6, 1e-14), [=](double tolerance) {
                         return error(run(Adaptive{0.0, end, {tolerance, tolerance}}, hidden(start)));
                       }});
  }
  const auto runners = race_to_error(title, solvers, 1e-10);
  const Runner peer = fastest(runners, "Odeint");
  row(id, title + " to 1e-10, `Gauss<8>`", fastest(runners, "Gauss"), peer, target);
  if constexpr (AlsoAdaptive) row(id, title + " to 1e-10, `Adaptive`", runners.back(), peer);
}

}  // namespace bench
