// HIRES and Robertson to 8 digits.
#include "support/stiff.hpp"
#include "harness.hpp"
#include "peers/stiff.hpp"
using namespace bench;
using namespace stiff;

namespace {

// ours(embedding, span) returns the end values.
template <class Problem, class Ours>
void compare(const std::string& name, const peers::Values<Problem>& exact, double target, Ours ours) {
  const std::vector<double> settings = tolerances(1e-3, 1e-13);
  const auto peer = [&](const char* title, peers::Values<Problem> (*run)(double)) {
    return Solver{title, run != nullptr ? settings : std::vector<double>{},
                  [=](double e) { return relative_error(run(e), exact); }};
  };
  const auto own = [&](const char* title, auto embedding) {
    return Solver{title, settings, [=](double e) {
                    return relative_error(ours(embedding, Adaptive{0.0, Problem::end, {e, Problem::floor * e}}), exact);
                  }};
  };
  std::vector solvers{
      own("Radau<4>", Radau<4>{}), own("Radau<5>", Radau<5>{}), peer("Odeint rosenbrock4", peers::rosenbrock<Problem>),
      peer("GSL msbdf", nullptr),  peer("CVODE", nullptr),      peer("RADAU5", nullptr)};
#ifdef WITH_GSL
  solvers[3] = peer("GSL msbdf", peers::msbdf<Problem>);
#endif
#ifdef WITH_CVODE
  solvers[4] = peer("CVODE", peers::cvode<Problem>);
#endif
#ifdef WITH_RADAU5
  solvers[5] = peer("RADAU5", peers::radau5<Problem>);
#endif
  const auto runners = race_to_error(name, solvers, 1e-8);
  const Runner best = fastest(runners, "Radau");
  row("E", name + " to 8 digits, `" + best.name + "`", best, fastest({runners.begin() + 2, runners.end() - 1}, ""),
      target);
  row("E2", name + " to 8 digits, `" + best.name + "`", best, runners.back(), 2);
  trace(name == "HIRES" ? "hires" : "robertson", solvers);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  compare<peers::Hires>("HIRES", hires_end, 8, []<class E>(E /*embedding*/, const auto& span) {
    return advance(embed<E>(hidden(hires)), span, h = hidden(hires_start))[h];
  });
  compare<peers::Robertson>("Robertson", robertson_at_1e5, 6, []<class E>(E /*embedding*/, const auto& span) {
    return advance(hidden(embed<E>(robertson_a, robertson_b, robertson_c)), span, a = hidden(1.0), b = hidden(0.0),
                   c = hidden(0.0))[vec(a, b, c)];
  });
}
