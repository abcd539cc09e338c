// Controls, the gradient of a cost, steady states and linear models.
#pragma once

#include <discretum/adjoint/gradient.hpp>
#include <discretum/steady/steady_state.hpp>
