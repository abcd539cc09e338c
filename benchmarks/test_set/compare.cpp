// The digits and the time of each problem of the Test Set, beside SUNDIALS, at each tolerance and then at equal digits.
#if __has_include(<ida/ida.h>)
#include "../harness.hpp"
#include "sundials.hpp"
using namespace bench;
using namespace discretum;

namespace {

template <class Problem>
void compare(std::initializer_list<int> digits) {
  sundials::Solver<Problem> peer;
  const auto solver = [](const char* name, auto run) {
    return Solver{name, tolerances(1e-3, 1e-14),
                  [=](double tolerance) { return test_set::mixed_error(run(hidden(tolerance)), Problem::exact); }};
  };
  const std::vector solvers{solver("Radau<3>", Problem::template run<Radau<3>>),
                            solver("Radau<5>", Problem::template run<Radau<5>>),
                            solver(peer.name, [&](double tolerance) { return peer.run(tolerance); })};
  std::printf("\n%s: digits and milliseconds\n  tolerance", Problem::name);
  for (const Solver& each : solvers) std::printf("%18s", each.name.c_str());
  for (int exponent = 4; exponent <= 10; ++exponent) {
    std::printf("\n  1e-%-6d", exponent);
    for (const Solver& each : solvers) {
      double error = 0;
      double time = HUGE_VAL;
      for (int round = 0; round < 3; ++round)
        time = std::min(time, seconds([&] { error = each.error_at(std::pow(10.0, -exponent)); }));
      std::printf("%8.1f %9.3f", -std::log10(error), 1e3 * time);
    }
  }
  std::printf("\n");
  for (const int count : digits) {
    const auto runners = race_to_error(Problem::name, solvers, std::pow(10.0, -count));
    const Runner best = fastest(runners, "Radau");
    row("Test Set", text("%s to %d digits, `%s`", Problem::name, count, best.name.c_str()), best, runners.back(), 2);
  }
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  compare<sundials::Amplifier>({5, 8});
  compare<sundials::CarAxis>({5, 7});
  compare<sundials::AkzoNobel>({6, 10});
  compare<sundials::RingModulator>({4, 7});
}
#endif
