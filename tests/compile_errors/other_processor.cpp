// The guard against unsafe mathematics, alone.
#include <discretum/core/config.hpp>
