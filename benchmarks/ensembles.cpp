// 4096 systems for 1000 steps against Odeint, one by one and in batches, and two threads against one.
#include <omp.h>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <discretum/discretum.hpp>
#include "odeint_peers.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto z = var<"z">;

std::vector<double> spread(std::size_t count) {
  std::vector<double> starts(count);
  for (std::size_t i = 0; i < count; ++i) starts[i] = 0.1 + 2.9 * static_cast<double>(i) / static_cast<double>(count);
  return starts;
}

auto lorenz(const std::vector<double>& starts) {
  const auto scheme = hidden(embed<RK4>(D(x) == 10 * (y - x), D(y) == x * (28 - z) - y, D(z) == x * y - 8.0 / 3 * z));
  return advance_ensemble(scheme, Grid{0.0, hidden(1.0), 1000}, x = each(starts), y = 0, z = 20);
}

auto pendulums(const std::vector<double>& starts) {
  return advance_ensemble(hidden(embed<RK4>(D(D(x)) == -9.81 * sin(x))), Grid{0.0, hidden(10.0), 1000},
                          x = each(starts), D(x) = 0);
}

// Odeint with xsimd's batches as its numbers.
template <class Rates, std::size_t N>
std::vector<double> in_batches(Rates rates, const std::array<double, N>& common, const std::vector<double>& starts,
                               double h) {
  using Batch = xsimd::batch<double>;
  std::vector<double> ends(starts.size());
  odeint::runge_kutta4<std::array<Batch, N>, double, std::array<Batch, N>, double, odeint::array_algebra> stepper;
  for (std::size_t first = 0; first < starts.size(); first += Batch::size) {
    std::array<Batch, N> state;
    std::ranges::copy(common, state.begin());
    state[0] = Batch::load_unaligned(&starts[first]);
    for (int k = 0; k < 1000; ++k) stepper.do_step(rates, state, 0.0, h);
    state[0].store_unaligned(&ends[first]);
  }
  return ends;
}

template <class Ours, class Rates, class State>
void compare(const std::string& name, Ours ours, Rates rates, State common, double h) {
  const std::vector<double> starts = spread(4096);
  const auto peer = [&] {
    std::vector<double> ends;
    odeint::runge_kutta4<State> stepper;
    for (const double start : starts) {
      State state = common;
      state[0] = start;
      for (int k = 0; k < 1000; ++k) stepper.do_step(rates, state, 0.0, h);
      ends.push_back(state[0]);
    }
    return ends;
  };
  std::vector<double> ends;
  for (const auto& state : ours(starts)) ends.push_back(state[x]);
  require(distance(ends, peer()) < 1e-10, name + " differ from Odeint's");
  require(distance(ends, in_batches(rates, common, starts, h)) < 1e-10, name + " differ from Odeint's in batches");
  const auto runners =
      race("4096 " + name, {{"advance_ensemble", [&] { hidden(ours(starts).size()); }},
                            {"Odeint, one by one", [&] { hidden(peer()[0]); }},
                            {"Odeint, in xsimd's batches", [&] { hidden(in_batches(rates, common, starts, h)[0]); }}});
  row("F", "4096 " + name + ", `RK4`", runners[0], runners[1], 16);
  row("F2", "4096 " + name + ", `RK4`", runners[0], runners[2], 2.5);
}

void threads() {
  const std::vector<double> starts = spread(brief ? 4096 : 65'536);
  const auto on = [&](int count) {
    omp_set_num_threads(count);
    hidden(pendulums(starts).size());
  };
  const auto runners = race("Pendulums on threads", {{"two threads", [&] { on(2); }}, {"one thread", [&] { on(1); }}});
  row("K", "ensemble on two threads", runners[0], runners[1], 1.7);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  omp_set_num_threads(1);
  using Triple = std::array<double, 3>;
  using Pair = std::array<double, 2>;
  compare(
      "Lorenz systems", lorenz,
      [](const auto& s, auto& f, double /*time*/) {
        f = {10.0 * (s[1] - s[0]), s[0] * (28.0 - s[2]) - s[1], s[0] * s[1] - 8.0 / 3 * s[2]};
      },
      Triple{0, 0, 20}, 1e-3);
  compare(
      "pendulums", pendulums,
      [](const auto& s, auto& f, double /*time*/) {
        using std::sin;
        f = {s[1], -9.81 * sin(s[0])};
      },
      Pair{}, 1e-2);
  threads();
}
