// Systems of more unknowns than are derived at compile time.
#include "support/common.hpp"

namespace {

constexpr int species = 500;
constexpr auto c = var<"c", species>;

// Each turns into the next at the rate k, but for the last, which forms from the first and decays at once.
template <int I>
constexpr auto rate() {
  constexpr auto own = c[boost::hana::llong_c<I>];
  if constexpr (I == 0)
    return -k * own;
  else if constexpr (I + 1 == species)
    return 1e8 * (square(c[0_c]) - own);
  else
    return k * c[boost::hana::llong_c<I - 1>] - k * own;
}

}  // namespace

TEST_CASE("a stiff mechanism of 500 species spreads as Poisson's distribution") {
  const auto scheme = []<int... I>(std::integer_sequence<int, I...>) {
    return embed<Radau<3>>(D(c) == vec(rate<I>()...));
  }(std::make_integer_sequence<int, species>{});
  std::vector<double> start(species);
  start[0] = 1;
  const auto path = solve(scheme, Adaptive{0.0, 2.0, Tolerance{1e-9}}, c = start, k = 1.5);
  const auto end = path.back()[c];
  for (std::size_t i = 0; i < 20; ++i)
    CHECK_NEAR(end[i], std::exp(-3) * std::pow(3, i) / std::tgamma(static_cast<double>(i) + 1), 1e-8);
  CHECK_NEAR(end[species - 1], std::exp(-6), 1e-8);
  CHECK(path.size() < 1000);
}

TEST_CASE("400 oscillators, their sensitivity, and systems that are not explicit") {
  constexpr auto u = var<"u", 400>;
  const auto scheme = embed<Verlet>(2.0 * D(D(u)) == -2.0 * k * u);
  const auto found = sensitivity(scheme, Grid{0.0, 1.0, 200}, with_respect_to(k), u = 1.0, D(u) = 0.0, k = 1.0);
  CHECK_NEAR(found.state()[u][399], std::cos(1), 1e-5);
  CHECK_NEAR(found(u[7_c], k), -std::sin(1) / 2, 1e-5);
  CHECK_ERROR(InputError, advance(embed<Euler>(exp(D(u)) == u), Grid{0.0, 1.0, 2}, u = 1.0), "D(y) == f(t, y)");
}
