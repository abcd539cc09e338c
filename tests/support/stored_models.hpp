// The models of the files in data/. Those files stand for what users have stored, so neither they nor these may change.
#pragma once

#include <discretum/discretum.hpp>

namespace stored {

using namespace discretum;

inline constexpr auto q = var<"q", 2>;
inline constexpr auto mass = param<"mass of bob">;
inline constexpr auto spring =
    embed<Gauss<2>>(integral(mass * dot(D(q), D(q)) / 2 - 0.25 * square(norm(q) - 1) + sin(t) * q[0_c]));

inline constexpr auto u = field<"u">;
inline constexpr auto c = field_param<"c">;
inline constexpr auto rod = embed<RK4>(D(u) == c * (shift<1>(u) - 2 * u + shift<-1>(u)));

}  // namespace stored
