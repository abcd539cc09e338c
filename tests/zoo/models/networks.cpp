// Networks, and particles with pairs.
#include <discretum/neighbours.hpp>
#include <discretum/sparse.hpp>
#include "physics.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

// The sites of a lattice of this shape, each joined to those beside it.
Network grid_of(int nx, int ny, int nz) {
  std::vector<std::pair<int, int>> edges;
  for (int site = 0; site < nx * ny * nz; ++site) {
    if (site / (ny * nz) + 1 < nx) edges.emplace_back(site, site + ny * nz);
    if (site / nz % ny + 1 < ny) edges.emplace_back(site, site + nz);
    if (site % nz + 1 < nz) edges.emplace_back(site, site + 1);
  }
  return {nx * ny * nz, edges};
}

Model diffusing(const std::string& shape, int nx, int ny, int nz) {
  constexpr auto flux = sum_neighbours(pow<3>(other(u) / ux) - pow<3>(U));
  const int count = nx * ny * nz;
  const auto sites = static_cast<std::size_t>(count);
  const Specimen specimen(embed<Radau<3>>(D(u) == ux / ut * (drive * flux / 4_c - K * (U - 1_c)), decays(idle_field)),
                          always(grid_of(nx, ny, nz)), part(u, Values(sites)), idle(idle_field));
  const Runner runner = on_both_spans(specimen, sum(square(U - 2_c)));
  return clamped(diffusion("diffusion on a network of " + shape + " by Radau", runner, shape, sites), {0, sites});
}

Model network_of_springs() {
  constexpr auto d = (other(u) - u) / ux;
  constexpr auto L = sum(weight * (square(speed(u)) / 2_c + swings(idle_field))) -
                     sum_pairs(weight * (drive * square(d) / 2_c + pow<4>(d) / 4_c));
  const Specimen specimen(embed<Lobatto<3>>(integral(L)), always(grid_of(masses, 1, 1)), part(u, Values(masses)),
                          velocity(u, Values(masses)), idle(idle_field), idle_velocity(idle_field));
  return springs("springs on a network by Lobatto", on_grid(specimen), 20, 1e-5);
}

// Four soft discs in the plane. Two at a distance r below 1 have the energy drive * (1 - r^2)^6.
constexpr auto q = field<"q", 2>;
constexpr auto overlap = 1_c - dot(separation(q) / ux, separation(q) / ux);
using Places = std::vector<std::array<double, 2>>;

Model discs(const std::string& name, Runner runner, int steps, double accuracy) {
  const auto at_rest = [](Values places) {
    places.resize(16);
    return places;
  };
  const Values apart = at_rest({0, 0, 2, 0, 0, 2, 2, 2});
  return {.name = name,
          .runner = std::move(runner),
          .random_start = uniform(16, -0.6, 0.6),
          .usual = {.steps = steps, .drive = 0.2},
          .accuracy = accuracy,
          .cases = {{"apart", apart, apart},
                    {.name = "a row", .start = at_rest({-0.5, 0, 0, 0, 0.5, 0, 3, 0}), .drive = 0.2},
                    {.name = "a square", .start = at_rest({-0.4, 0, 0.4, 0, 0, -0.4, 0, 0.4}), .drive = 0.2}},
          .physics = "soft discs",
          .conserved = [](const Values& state) { return state[8] + state[10] + state[12] + state[14]; }};
}

Model discs_in_all_pairs() {
  constexpr auto push = where(overlap > 0_c, -12_c * drive * pow<5>(overlap), 0_c) * separation(q);
  const Specimen specimen(
      embed<Radau<3>>(D(D(q)) == (sum_neighbours(push) - K * D(q) * ut) / ut / ut, decays(idle_field)),
      always(Particles{4}), part(q, Places(4)), velocity(q, Places(4)), idle(idle_field));
  return clamped(discs("discs in all pairs by Radau", on_both_spans(specimen), 16, 1e-5), {8, 8, 0});
}

Model discs_within_a_cut_off() {
  constexpr auto L = sum(weight * (dot(speed(q), speed(q)) / 2_c + swings(idle_field))) -
                     sum_pairs(within(ux, q), weight * drive * pow<6>(overlap));
  const auto box = [](const Trial& trial) {
    return std::tuple(Box{4, {9 * trial.units.first, 9 * trial.units.first}});
  };
  const Specimen specimen(embed<Verlet>(integral(L)), box, part(q, Places(4)), velocity(q, Places(4)), idle(idle_field),
                          idle_velocity(idle_field));
  return discs("discs within a cut-off by Verlet", on_grid(specimen), 200, 1e-4);
}

Models networks() {
  return {diffusing("5", 5, 1, 1), diffusing("3 by 2", 3, 2, 1), diffusing("2 by 2 by 2", 2, 2, 2),
          network_of_springs(),    discs_in_all_pairs(),         discs_within_a_cut_off()};
}

const Group group(networks);

}  // namespace
}  // namespace zoo
