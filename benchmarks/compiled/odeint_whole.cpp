// The same program with all of Odeint's headers, as its manual writes it.
#include <boost/numeric/odeint.hpp>
#include "odeint.cpp"  // NOLINT(bugprone-suspicious-include)
