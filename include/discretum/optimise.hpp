// Fits and optimal controls. It needs Ipopt.
#pragma once

#include <discretum/gradient.hpp>
#include <discretum/optimise/minimise.hpp>
