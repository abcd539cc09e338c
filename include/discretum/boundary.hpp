// Boundary value problems with conditions at either end, unknown parameters and periodic orbits.
#pragma once

#include <discretum/boundary/conditions.hpp>
