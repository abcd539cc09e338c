// The double pendulum, alone and in an ensemble: the time to an error.
#include <discretum/discretum.hpp>
#include "odeint_peers.hpp"
#include "peers/heyoka.hpp"
using namespace bench;
using namespace discretum;

namespace {

using Phase = std::array<double, 4>;
constexpr Phase exact{-0.342182526040123, -0.5558583181461444, -0.3079387040974523, 4.188413994206916};

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto g = param<"g">;
constexpr auto action =
    integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 2 * g * cos(x) + g * cos(y));

// Two calls of sincos; the difference of the angles comes from the addition theorems.
constexpr auto rates = [](const Phase& s, Phase& rate, double /*time*/) {
  const double sin_x = std::sin(s[0]);
  const double sin_y = std::sin(s[1]);
  const double sine = sin_x * std::cos(s[1]) - std::cos(s[0]) * sin_y;
  const double cosine = std::cos(s[0]) * std::cos(s[1]) + sin_x * sin_y;
  const double upper = -sine * s[3] * s[3] - 2 * 9.81 * sin_x;
  const double lower = sine * s[2] * s[2] - 9.81 * sin_y;
  const double inverse = 1 / (2 - cosine * cosine);
  rate = {s[2], s[3], (upper - cosine * lower) * inverse, (2 * lower - cosine * upper) * inverse};
};

template <class Span>
double our_error(const Span& span) {
  const auto end = advance(embed<Gauss<8>>(action), span, x = hidden(1.0), y = hidden(0.5), D(x) = hidden(0.0),
                           D(y) = hidden(0.0), g = hidden(9.81));
  return distance(end[vec(x, y, D(x), D(y))], exact);
}

// The members start within a tenth of the single run. Both sides control their error, and the worst member counts.
void ensemble() {
  std::vector<double> starts(brief ? 64 : 4096);
  for (std::size_t i = 0; i < starts.size(); ++i)
    starts[i] = 0.9 + 0.1 * static_cast<double>(i) / static_cast<double>(starts.size());
  std::vector<double> reference;
  for (const double start : starts) {
    Phase s{start, 0.5, 0, 0};
    odeint::runge_kutta_fehlberg78<Phase> stepper;
    for (int k = 0; k < 2000; ++k) stepper.do_step(rates, s, 0.0, 0.005);
    reference.insert(reference.end(), s.begin(), s.end());
  }
  const auto ours = [&](const auto& scheme, double tolerance) {
    std::vector<double> ends;
    const Adaptive span{0.0, 10.0, {tolerance, tolerance}};
    for (const auto& end :
         advance_ensemble(scheme, span, x = each(starts), y = hidden(0.5), D(x) = 0, D(y) = 0, g = hidden(9.81)))
      std::ranges::copy(end[vec(x, y, D(x), D(y))], std::back_inserter(ends));
    return distance(ends, reference);
  };
  // The equations that heyoka gets.
  constexpr auto upper = -sin(x - y) * square(D(y)) - 2_c * g * sin(x);
  constexpr auto lower = sin(x - y) * square(D(x)) - g * sin(y);
  constexpr auto determinant = 2_c - square(cos(x - y));
  const auto equations = embed<Dop853>(D(D(x)) == (upper - cos(x - y) * lower) / determinant,
                                       D(D(y)) == (2_c * lower - cos(x - y) * upper) / determinant);
  std::vector<Solver> solvers{
      {"Dop853", tolerances(1e-8, 1e-14), [&](double e) { return ours(equations, e); }},
      {"Gauss<5>", tolerances(1e-7, 1e-14), [&](double e) { return ours(embed<Gauss<5>>(action), e); }}};
  add_heyoka(solvers, 11, 16, [&](int order) {
    std::vector<double> states;
    for (const double start : starts) states.insert(states.end(), {start, 0.5, 0, 0});
    heyoka_double_pendulums(order, states.data(), starts.size(), 10);
    return distance(states, reference);
  });
  const auto runners = race_to_error("4096 double pendulums", solvers, 1e-9);
  row("V2", "4096 double pendulums to 1e-9, from their equations, `Dop853`", runners[0], fastest(runners, "heyoka"), 2);
  row("V2", "the same from the Lagrangian, `Gauss<5>`", runners[1], fastest(runners, "heyoka"), 2);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  auto solvers = odeint_solvers(rates, Phase{1, 0.5, 0, 0}, 10, [](const Phase& s) { return distance(s, exact); });
  solvers.push_back({"Gauss<8>, Grid", step_counts(10, 3000),
                     [](double n) { return our_error(Grid{0.0, 10.0, static_cast<int>(n)}); }});
  solvers.push_back(
      {"Gauss<8>, Adaptive", tolerances(1e-6, 1e-16), [](double e) { return our_error(Adaptive{0.0, 10.0, {e, e}}); }});
  add_heyoka(solvers, 8, 16, [](int order) {
    Phase s = hidden(Phase{1, 0.5, 0, 0});
    heyoka_double_pendulum(order, s.data(), 10);
    return distance(s, exact);
  });
  const auto runners = race_to_error("Double pendulum", solvers, 1e-9);
  const Runner fixed = fastest(runners, "Gauss<8>, Grid");
  row("B1", "double pendulum to 1e-9, `Gauss<8>`", fixed, fastest(runners, "Odeint"), 6);
  row("B2", "the same", fixed, fastest(runners, "heyoka"), 4);
  row("B3", "double pendulum, `Adaptive`", fastest(runners, "Gauss<8>, Adaptive"), fastest(runners, "Odeint"), 4);
  trace("double_pendulum", merged_heyoka(solvers));
  ensemble();
}
