// More functions of expressions. All are made with `elementary`, as a user could make them.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/functions/interpolation.hpp>
#include <discretum/functions/matrices.hpp>
#include <discretum/functions/special.hpp>
