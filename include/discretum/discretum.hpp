// discretum: write an ODE or a Lagrangian as on paper, choose an embedding, and run it as one fused loop.
//
// Distributed under the Boost Software License, Version 1.0. See the file LICENSE.
#pragma once

// First, so that compilers print no long chain of includes before a mistake.
#include <discretum/embedding/tags.hpp>
#include <discretum/expression/seal.hpp>
#include <discretum/graph/evaluator.hpp>
#include <discretum/model/diagnosis.hpp>
// The rest.
#include <discretum/calculus/lift.hpp>
#include <discretum/calculus/residual.hpp>
#include <discretum/deferred/listed_jacobian.hpp>
#include <discretum/ensemble/ensemble.hpp>
#include <discretum/expression/fields.hpp>
#include <discretum/expression/functions.hpp>
#include <discretum/expression/mechanics.hpp>
#include <discretum/expression/operators.hpp>
#include <discretum/expression/sums.hpp>
#include <discretum/lattice/site_layout.hpp>
#include <discretum/lattice/site_setup.hpp>
#include <discretum/run/sensitivity.hpp>
#include <discretum/run/solve.hpp>
#include <discretum/run/stepper.hpp>
