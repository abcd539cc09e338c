// Complex unknowns, parameters and fields. They lower to pairs of real numbers, so all else works on them as it is.
#pragma once

#include <discretum/complex/symbols.hpp>
