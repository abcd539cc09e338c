// What two source files share, though they are built for different processors.
#pragma once

#include <discretum/discretum.hpp>

inline constexpr auto x = discretum::var<"x">;
inline constexpr auto spring = discretum::embed<discretum::Gauss<5>>(discretum::integral(square(D(x)) - square(x)));
using Start = decltype(discretum::advance(spring, discretum::Grid{0.0, 0.0, 0}, x = 1.0, D(x) = 0.0));

double plain_part(const Start& start);
double native_part(const Start& start);
