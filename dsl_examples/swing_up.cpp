// The swing-up of a pole on a cart, from a straight line as the guess. It draws swing_up.svg.
#include "swing_up.hpp"
#include <cstdio>
#include <discretum/io.hpp>
using namespace swing_up;

int main() {
  // The costs are those that CasADi 3.7.2 finds.
  for (const auto& [limit, least] : {std::pair(20.0, 58.88828141), std::pair(10.0, 62.34619020)}) {
    const auto best = solve_within(limit);
    std::printf("|u| <= %g: %s in %d iterations, cost %.8f\n", limit, best.message().c_str(), best.iterations(),
                best.value());
    if (!best.converged() || std::abs(best.value() - least) > 1e-6 * least ||
        std::abs(best.path().back()[a] - std::numbers::pi) > 1e-8)
      return 1;
    write_svg("swing_up.svg", best.path(), t, x, a, u);
  }
}
