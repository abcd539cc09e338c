// Odeint's adaptive steppers on a hand-derived right-hand side.
#pragma once

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/bulirsch_stoer.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <stdexcept>
#include "harness.hpp"

namespace bench {

namespace odeint = boost::numeric::odeint;

// `error` takes the state at `end`.
template <class State, class Rates, class Error>
std::vector<Solver> odeint_solvers(Rates rates, State start, double end, Error error) {
  const auto with = [=](auto make_stepper) {
    return [=](double tolerance) {
      State state = hidden(start);
      auto stepper = make_stepper(tolerance);
      int steps = 0;
      const auto limit = [&](const State& /*state*/, double /*time*/) {
        if (++steps > 200'000) throw std::runtime_error("too many steps");
      };
      odeint::integrate_adaptive(std::ref(stepper), rates, state, 0.0, end, end / 10'000, limit);
      return error(state);
    };
  };
  const std::vector<double> settings = tolerances(1e-6, 1e-16);
  return {{"Odeint fehlberg78", settings,
           with([](double e) { return odeint::make_controlled(e, e, odeint::runge_kutta_fehlberg78<State>()); })},
          {"Odeint dopri5", settings,
           with([](double e) { return odeint::make_controlled(e, e, odeint::runge_kutta_dopri5<State>()); })},
          {"Odeint bulirsch_stoer", settings, with([](double e) { return odeint::bulirsch_stoer<State>(e, e); })}};
}

}  // namespace bench
