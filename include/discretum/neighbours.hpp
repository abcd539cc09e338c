// Pairs within a cut-off, periodic boxes, and networks.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/neighbours/neighbour_list.hpp>
#include <discretum/neighbours/operators.hpp>
#include <discretum/neighbours/sites.hpp>
