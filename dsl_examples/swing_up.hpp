// A pole hangs from a cart. A force on the cart must bring it upright, one metre on, in two seconds.
#pragma once

#include <discretum/optimise.hpp>
#include <numbers>

namespace swing_up {

using namespace discretum;

inline constexpr auto x = var<"x">;
inline constexpr auto a = var<"a">;
inline constexpr auto u = param<"u">;
inline constexpr std::size_t parts = 100;

// The force has so many held values, within the limit, and the least integral of its square.
inline auto solve_within(double limit) {
  const auto L = 1.3 * square(D(x)) / 2 + 0.15 * D(x) * D(a) * cos(a) + 0.075 * square(D(a)) / 2 + 1.4715 * cos(a);
  const auto line_to = [](double end) {
    std::vector<double> line(parts + 1);
    for (std::size_t k = 0; k <= parts; ++k) line[k] = end * static_cast<double>(k) / parts;
    return line;
  };
  return minimise(embed<Gauss<3>>(integral(L), force(x, u)), Grid{0.0, 2.0, parts}, of(integral(square(u))),
                  vary(u, -limit, limit), ending(x == 1.0, a == std::numbers::pi, D(x) == 0.0, D(a) == 0.0),
                  guess(x, line_to(1)), guess(a, line_to(std::numbers::pi)), guess(D(x), line_to(0)),
                  guess(D(a), line_to(0)), u = held(std::vector(parts, 0.0)), x = 0.0, a = 0.0, D(x) = 0.0, D(a) = 0.0);
}

}  // namespace swing_up
