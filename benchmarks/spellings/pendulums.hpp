#pragma once

// A double pendulum under RK4 or Gauss<8>, compiled at this level of optimisation.
template <int Level>
double pendulums(bool implicit);
