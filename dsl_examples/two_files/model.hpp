#pragma once

#include <discretum/any.hpp>

// A pendulum with the angle "x" and the gravity "g".
discretum::AnyScheme<double> pendulum();
