// Two problems that played no part in the tuning: the time to an error of 1e-10.
#include <discretum/discretum.hpp>
#include "odeint_peers.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr auto q = var<"q", 3>;
constexpr auto k = param<"k">;
constexpr auto x = var<"x">;
constexpr auto y = var<"y">;

// Odeint in long double stands in for the exact solution.
template <std::size_t N, class Rates>
std::array<double, N> reference(Rates rates, const std::array<double, N>& start, double end) {
  std::array<long double, N> state{};
  std::ranges::copy(start, state.begin());
  odeint::runge_kutta_fehlberg78<decltype(state), long double> stepper;
  for (int step = 0; step < 20'000; ++step) stepper.do_step(rates, state, 0.0L, end / 20'000.0L);
  std::array<double, N> result{};
  std::ranges::copy(state, result.begin());
  return result;
}

template <std::size_t N, class Rates, class Run>
void compare(const std::string& title, Rates rates, const std::array<double, N>& start, double end, Run run) {
  const auto error = [exact = reference(rates, start, end)](const auto& state) { return distance(state, exact); };
  auto solvers = odeint_solvers(rates, start, end, error);
  solvers.push_back({"Gauss<8>, Grid", step_counts(20, 5000),
                     [=](double steps) { return error(run(Grid{0.0, end, static_cast<int>(steps)}, hidden(start))); }});
  const auto runners = race_to_error(title, solvers, 1e-10);
  row("M", title + " to 1e-10, `Gauss<8>`", fastest(runners, "Gauss"), fastest(runners, "Odeint"), 3);
}

// A bob on a spring, in space.
void swinging_spring() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    const auto pull = 30 * (1 / std::sqrt(s[0] * s[0] + s[1] * s[1] + s[2] * s[2]) - 1);
    rate = {s[3], s[4], s[5], pull * s[0], pull * s[1], pull * s[2] - 10};
  };
  compare("swinging spring", rates, std::array{0.1, 0.0, -1.5, 0.0, 0.1, 0.0}, 50, [](const auto& grid, const auto& s) {
    const auto action = integral(dot(D(q), D(q)) / 2 - k / 2 * square(norm(q) - 1) - 10 * q[2_c]);
    const auto end =
        advance(embed<Gauss<8>>(action), grid, q = {s[0], s[1], s[2]}, D(q) = {s[3], s[4], s[5]}, k = hidden(30.0));
    return end[vec(q[0_c], q[1_c], q[2_c], D(q[0_c]), D(q[1_c]), D(q[2_c]))];
  });
}

// A star in the potential of Hénon and Heiles, on a regular orbit.
void henon_heiles() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    rate = {s[2], s[3], -s[0] - 2 * s[0] * s[1], s[1] * s[1] - s[1] - s[0] * s[0]};
  };
  compare("Hénon-Heiles", rates, std::array{0.0, 0.1, 0.35, 0.1}, 200, [](const auto& grid, const auto& s) {
    const auto action = integral((square(D(x)) + square(D(y)) - x * x - y * y) / 2 - x * x * y + pow<3>(y) / 3);
    return advance(embed<Gauss<8>>(action), grid, x = s[0], y = s[1], D(x) = s[2], D(y) = s[3])[vec(x, y, D(x), D(y))];
  });
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  swinging_spring();
  henon_heiles();
}
