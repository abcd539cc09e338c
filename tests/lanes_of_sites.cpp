// Chains whose bonds slide from lane to lane, against Störmer-Verlet written out site by site.
#include "support/lattice.hpp"

namespace {

using Values = std::vector<double>;

// Each site has a Toda bond to the next, and a quartic one to the site `Far` places on.
template <int Far>
constexpr auto chain =
    embed<Verlet>(integral(sum(m * square(D(u)) / 2 - exp(u - shift<1>(u)) - pow<4>(shift<Far>(u) - u) / 4)));

Values by_hand(Values at, const Values& masses, int far, bool wraps, int steps, double h) {
  const int n = static_cast<int>(at.size());
  const auto read = [&](int i) { return wraps ? at[(i + n) % n] : i < 0 || i >= n ? 0 : at[i]; };
  Values speeds(n);
  for (int k = 0; k < steps; ++k) {
    for (int i = 0; i < n; ++i) {
      const double force = std::exp(read(i - 1) - at[i]) - std::exp(at[i] - read(i + 1)) +
                           std::pow(read(i + far) - at[i], 3) - std::pow(at[i] - read(i - far), 3);
      speeds[i] += (k == 0 ? h / 2 : h) * force / masses[i];
    }
    for (int i = 0; i < n; ++i) at[i] += h * speeds[i];
  }
  return at;
}

template <int Far>
void check_chain() {
  for (const int sites : {19, 32, 5003}) {
    const Values start = Random(sites).samples(sites);
    Values masses = Random(1).samples(sites);
    for (double& mass : masses) mass += 3;
    const Grid grid{0, 2, 40};
    CHECK_LT(largest_gap(advance(chain<Far>, grid, Periodic{sites}, u = start, D(u) = 0, m = masses)[u],
                         by_hand(start, masses, Far, true, 40, 0.05)),
             1e-12);
    CHECK_LT(largest_gap(advance(chain<Far>, grid, Fixed{sites}, u = start, D(u) = 0, m = masses)[u],
                         by_hand(start, masses, Far, false, 40, 0.05)),
             1e-12);
  }
}

}  // namespace

TEST_CASE("bonds within the reach of a pack") { check_chain<2>(); }
TEST_CASE("and beyond it") { check_chain<17>(); }
