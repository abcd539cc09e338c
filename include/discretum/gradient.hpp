// Controls, the gradient of a cost, steady states, linear models and Lyapunov exponents.
#pragma once

#include <discretum/adjoint/gradient.hpp>
#include <discretum/steady/lyapunov.hpp>
#include <discretum/steady/steady_state.hpp>
