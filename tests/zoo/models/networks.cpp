// Networks, and particles with pairs.
#include <discretum/neighbours.hpp>
#include <discretum/sparse.hpp>
#include "physics.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

// The sites of a lattice of this shape, each joined to those beside it, and then so many that are joined to none.
Network grid_of(int nx, int ny, int nz, int lone = 0) {
  std::vector<std::pair<int, int>> edges;
  for (int site = 0; site < nx * ny * nz; ++site) {
    if (site / (ny * nz) + 1 < nx) edges.emplace_back(site, site + ny * nz);
    if (site / nz % ny + 1 < ny) edges.emplace_back(site, site + nz);
    if (site % nz + 1 < nz) edges.emplace_back(site, site + 1);
  }
  return {nx * ny * nz + lone, edges};
}

Runner diffusing(const Network& network, std::size_t sites) {
  constexpr auto flux = sum_neighbours(pow<3>(other(u) / ux) - pow<3>(U));
  const Specimen specimen(embed<Radau<3>>(D(u) == ux / ut * (drive * flux / 4_c - K * (U - 1_c)), decays(idle_field)),
                          always(network), part(u, Values(sites)), idle(idle_field));
  return on_both_spans(specimen, sum(square(U - 2_c)));
}

Model like_a_lattice(const std::string& shape, const Network& network, std::size_t sites) {
  const std::string name = "diffusion on a network of " + shape + " by Radau";
  return clamped(diffusion(name, diffusing(network, sites), shape, sites), {0, sites});
}

// One site of the field itself is idle.
Model beside_a_lone_site() {
  const auto enter = [](const Trial& trial) {
    Values start = trial.start;
    start.push_back(trial.idle);
    return start;
  };
  const auto leave = [](const Values& end) { return Values(end.begin(), end.end() - 1); };
  Runner runner = in_coordinates(diffusing(grid_of(5, 1, 1, 1), 6), enter, leave);
  runner.gradient = nullptr;
  return diffusion("diffusion beside a lone site by Radau", runner, "5", 5);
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
  return {like_a_lattice("5", grid_of(5, 1, 1), 5),
          like_a_lattice("3 by 2", grid_of(3, 2, 1), 6),
          like_a_lattice("2 by 2 by 2", grid_of(2, 2, 2), 8),
          beside_a_lone_site(),
          network_of_springs(),
          discs_in_all_pairs(),
          discs_within_a_cut_off()};
}

const Group group(networks);

}  // namespace
}  // namespace zoo
