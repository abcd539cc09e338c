// The cart-pole swing-up, against CasADi with Ipopt.
#include "harness.hpp"
#include "swing_up.hpp"
using namespace bench;

namespace {

constexpr double least_cost = 58.88828141;

struct Solved {
  double error = HUGE_VAL;
  double seconds = HUGE_VAL;
};

// The peer runs in Python, and times its solve alone.
Solved casadi([[maybe_unused]] int steps, [[maybe_unused]] int solves) {
  Solved found;
#ifdef CASADI_COMMAND
  FILE* const output = popen((CASADI_COMMAND + text(" %d %d", steps, solves)).c_str(), "r");
  require(output != nullptr && std::fscanf(output, "%lf %lf", &found.error, &found.seconds) == 2 && pclose(output) == 0,
          "CasADi has failed");
  found.error = std::abs(found.error / least_cost - 1);
#endif
  return found;
}

void compare(const char* label, double allowed, const std::vector<Solved>& sweep) {
  const auto ours = [&] {
    const auto best = swing_up::solve_within(hidden(20.0));
    require(best.converged() && std::abs(best.value() / least_cost - 1) < allowed, "the cost of the swing-up");
  };
  const auto loosest = std::ranges::adjacent_find(
      sweep, [&](const Solved& a, const Solved& b) { return std::max(a.error, b.error) <= allowed; });
  const auto steps = static_cast<int>(loosest - sweep.begin()) + 1;
  Runner own{"minimise", ours};
  Runner peer{text("CasADi, %d RK4 steps for each value", steps), {}};
  for (int round = 0; round < (brief ? 1 : 7); ++round) {
    for (int solve = 0; solve < 3; ++solve) own.seconds = std::min(own.seconds, seconds(ours));
    if (loosest != sweep.end()) peer.seconds = std::min(peer.seconds, casadi(steps, 3).seconds);
  }
  std::printf("Swing-up to %s: ours %.1f ms, CasADi %.1f ms\n", label, 1e3 * own.seconds, 1e3 * peer.seconds);
  row("U", text("cart-pole swing-up to %s in the cost, `Gauss<3>`", label), own, peer, 1.2);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  std::vector<Solved> sweep;
  for (int steps = 1; steps <= 5; ++steps) sweep.push_back(casadi(steps, 1));
  compare("1e-6", 1e-6, sweep);
  compare("1e-8", 1e-8, sweep);
}
