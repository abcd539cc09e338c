// discretum: write an ODE or a Lagrangian as on paper, choose an embedding, and run it as one fused loop.
//
// Distributed under the Boost Software License, Version 1.0. See the file LICENSE.
#pragma once

#include <discretum/expression/functions.hpp>
#include <discretum/expression/operators.hpp>
#include <discretum/expression/sums.hpp>
#include <discretum/expression/symbols.hpp>
#include <discretum/run/solve.hpp>
