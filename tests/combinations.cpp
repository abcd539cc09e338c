// Features that meet beyond the cells of docs/combinations.md.
#include <discretum/functions.hpp>
#include "combinations/cells.hpp"
#include "support/lattice.hpp"

TEST_CASE("members of a lattice have their own fields, stop at their own events, and fail alone") {
  const std::vector<std::vector<double>> starts{{1, 2, 3}, {3, 3, 3}, {1e200, 0, 0}};
  const auto scheme = embed<Dopri5>(D(u) == laplacian - u + where(u > 1e100, u * u, 0));
  const auto all = solve_ensemble(scheme, Adaptive{0, 9}, Periodic{3}, u = each(starts), on(falls(sum(u) - 1), stop));
  CHECK_NEAR(all[0].back().time(), std::log(6.0), 1e-7);
  CHECK_NEAR(all[0].back()[u][2], 1.0 / 3 + std::pow(6.0, -4), 1e-7);
  CHECK_NEAR(all[1].back().time(), std::log(9.0), 1e-7);
  CHECK_ERROR(StepError, all[2], "member 2");
  const std::vector<std::vector<double>> ragged{{1, 2, 3}, {1, 2}};
  CHECK_ERROR(InputError,
              solve_ensemble(scheme, Adaptive{0, 9}, Periodic{3}, u = each(ragged), on(falls(sum(u) - 1), stop)),
              "member 1", "u was given 2");
}

// x = x0 exp(-k t) reaches 1 at t = log(x0) / k.
TEST_CASE("the sensitivity of each member's event") {
  const std::vector starts{2.0, 5.0};
  const auto all = sensitivity(embed<Dopri5>(D(x) == -k * x), Adaptive{0, 9}, with_respect_to(k, x), x = each(starts),
                               k = 2, on(falls(x - 1), stop));
  for (std::size_t i = 0; i < starts.size(); ++i) {
    CHECK_NEAR(all[i](t, k), -std::log(starts[i]) / 4, 1e-7);
    CHECK_NEAR(all[i](t, x), 1 / (2 * starts[i]), 1e-7);
  }
}

TEST_CASE("the new functions run in the lanes of sites and of members, and in other scalars") {
  // log1p(u) falls as exp(-t).
  const auto values = Random(4).samples(19);
  const auto sites = advance(embed<RK4>(D(u) == -(1 + u) * log1p(u)), Grid{0, 1, 100}, Periodic{19}, u = values)[u];
  const auto scheme = embed<RK4>(D(x) == -(1 + x) * log1p(x));
  const auto members = advance_ensemble(scheme, Grid{0, 1, 100}, x = each(values));
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double expected = std::expm1(std::log1p(values[i]) / std::numbers::e);
    CHECK_NEAR(sites[i], expected, 1e-7);
    CHECK_NEAR(members[i][x], expected, 1e-7);
  }
  CHECK_NEAR(advance(scheme, Grid{0.0F, 1.0F, 100}, x = 1.0F)[x], std::expm1(std::log(2.0F) / std::exp(1.0F)), 1e-6F);
}

TEST_CASE("a Hamiltonian goes as an action does") {
  const auto scheme = embed<Gauss<2>>(hamiltonian((y * y + k * x * x) / 2, x, y));
  const auto all = sensitivity(scheme, Adaptive{0, 9}, with_respect_to(k), x = 1, y = 0, k = each(cells::stiffness),
                               on(falls(x), stop));
  CHECK_NEAR(all[0](t, k), -pi / 4, 1e-6);
}
