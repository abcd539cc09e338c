// Cut-offs, boxes and networks, against sums over all pairs that are written out here.
#include <discretum/gradient.hpp>
#include <discretum/neighbours.hpp>
#include "lennard_jones.hpp"
#include "support/files.hpp"
#include "support/reference.hpp"

namespace {
using lennard_jones::q;
using Places = std::vector<std::array<double, 3>>;
constexpr auto a = field<"a">;
constexpr auto strength = edge_param<"K">;
constexpr auto radius = param<"radius">;
constexpr Grid start{0.0, 0.0, 0};

// A soft potential, which reads the two particles of a pair unequally.
constexpr auto m = field_param<"m">;
constexpr auto soft = embed<Verlet>(
    integral(sum(dot(D(q), D(q)) / 2) - sum_pairs(within(radius, q), m / (1 + dot(separation(q), separation(q))))));

Places soft_forces(const Places& places, const std::vector<double>& weights, double cutoff,
                   const std::array<double, 3>& box) {
  Places forces(places.size());
  for (std::size_t i = 0; i < places.size(); ++i) {
    for (std::size_t j = i + 1; j < places.size(); ++j) {
      std::array<double, 3> gap{};
      for (std::size_t e = 0; e < 3; ++e)
        gap[e] = box[e] > 0 ? std::remainder(places[j][e] - places[i][e], box[e]) : places[j][e] - places[i][e];
      const double distance = std::hypot(gap[0], gap[1], gap[2]);
      for (std::size_t e = 0; e < 3 && distance < cutoff; ++e) {
        const double push = 2 * weights[i] * gap[e] / std::pow(1 + distance * distance, 2);
        forces[j][e] += push;
        forces[i][e] -= push;
      }
    }
  }
  return forces;
}
}  // namespace

TEST_CASE("the Lennard-Jones lattice has the energy that LAMMPS gives") {
  const lennard_jones::Crystal crystal(5, 0.0);
  const auto state =
      advance(embed<Verlet>(lennard_jones::action), start, crystal.box(), q = crystal.places, D(q) = 0.0);
  CHECK_NEAR(state[energy] / 500, -6.7733681, 5e-8);
  write_state("box.state", state);
  CHECK(read_state("box.state", embed<Verlet>(lennard_jones::action))[energy] == state[energy]);
}

TEST_CASE("no pair within a cut-off is missed, at any speed and in any space") {
  Random random(3);
  const auto scatter = [&](std::size_t count, double width) {
    Places all(count);
    for (auto& each : all) each = {random(-width, width), random(-width, width), random(-width, width)};
    return all;
  };
  for (const std::array<double, 3> box :
       {std::array{0.0, 0.0, 0.0}, {3.0, 4.5, 9.0}, {7.0, 7.5, 8.0}, {400.0, 900.0, 3.1}}) {
    for (const double speed : {0.5, 40.0}) {
      constexpr std::size_t count = 90;
      const auto weights = random.samples(count);
      Places places = scatter(count, 3);
      places[7][0] = box[0] > 0 ? places[7][0] + 1000 * box[0] : 1e9;
      Places velocities = scatter(count, speed);
      Box sites(count, {1, 1, 1});
      sites.sites = box[0] > 0 ? Box(count, box).sites : Particles(count).sites;
      const double h = 0.01;
      const auto end =
          advance(soft, Grid{0.0, 20 * h, 20}, sites, q = places, D(q) = velocities, m = weights, radius = 1.5);
      Places forces = soft_forces(places, weights, 1.5, box);
      const auto move = [](Places& all, double by, const Places& rates) {
        for (std::size_t i = 0; i < 3 * count; ++i) all[i / 3][i % 3] += by * rates[i / 3][i % 3];
      };
      for (int step = 0; step < 20; ++step) {
        move(velocities, h / 2, forces);
        move(places, h, velocities);
        forces = soft_forces(places, weights, 1.5, box);
        move(velocities, h / 2, forces);
      }
      const auto found = end[vec(D(q), D(D(q)))];
      double worst = 0;
      for (std::size_t i = 0; i < 3 * count; ++i)
        worst = worse(worse(worst, found[i / 3][0][i % 3] - velocities[i / 3][i % 3]),
                      found[i / 3][1][i % 3] - forces[i / 3][i % 3]);
      CHECK(worst < 1e-9);
    }
  }
}

TEST_CASE("boxes, cut-offs and edges that cannot be are refused") {
  const auto run = [](const Box& box, double cutoff) {
    return advance(soft, Grid{0.0, 1.0, 1}, box, q = Places(2), D(q) = Places(2), m = std::vector{1.0, 1.0},
                   radius = cutoff);
  };
  CHECK_ERROR(InputError, run(Box(2, {9, 9, 3}), 1.6), "cut-off of 1.6", "half the box");
  CHECK_ERROR(InputError, run(Box(2, {9, 9, 9}), -1), "cut-off is -1");
  CHECK_ERROR(InputError, run(Box(2, {9, 9}), 1), "2 lengths");
  CHECK_ERROR(InputError, Box(2, {9.0, 0.0}), "length 1");
  CHECK_ERROR(InputError, Network(3, {{0, 1}, {1, 3}}), "edge 1", "from 0 to 2");
  CHECK_ERROR(InputError, Network(3, {{2, 2}}), "itself");
  CHECK_ERROR(InputError, Network(3, std::vector<std::vector<int>>{{0, 1, 2}}), "3 ends");
}

TEST_CASE("sums run over the edges of a network") {
  Random random(4);
  constexpr std::size_t count = 12;
  std::vector<std::pair<std::size_t, std::size_t>> edges{{3, 2}, {3, 2}};
  for (std::size_t i = 1; i + 1 < count; ++i)
    edges.emplace_back(0, i), edges.emplace_back(i, (3 * i) % (i + 1) == i ? 0 : (3 * i) % (i + 1));
  const Network network(count, edges);
  const auto strengths = random.samples(edges.size());
  const auto angles = random.samples(count);
  std::vector<double> pulls(count);
  std::vector<double> lagging(count);
  for (std::size_t e = 0; e < edges.size(); ++e) {
    const auto [i, j] = edges[e];
    pulls[i] -= strengths[e] * std::sin(angles[i] - 2 * angles[j]);
    pulls[j] += 2 * strengths[e] * std::sin(angles[i] - 2 * angles[j]);
    lagging[i] += strengths[e] * std::sin(angles[j] - angles[i] - 0.3);
    lagging[j] += strengths[e] * std::sin(angles[i] - angles[j] - 0.3);
  }
  const Grid step{0.0, 1.0, 1};

  const auto swing = embed<Verlet>(integral(sum(square(D(a)) / 2) + sum_pairs(strength * cos(a - 2 * other(a)))));
  const auto swung = advance(swing, step, network, a = angles, D(a) = 0.0, strength = strengths);
  for (std::size_t i = 0; i < count; ++i) CHECK_NEAR(swung[a][i], angles[i] + pulls[i] / 2, 1e-14);
  CHECK_ERROR(InputError, advance(swing, step, Particles{12}, a = angles, D(a) = 0.0, strength = strengths), "Network");
  CHECK_ERROR(InputError, advance(swing, step, network, a = angles, D(a) = 0.0, strength = angles), "K", "22");

  write_state("network.state", swung);
  const Grid later{1.0, 2.0, 3};
  CHECK(advance(swing, later, read_state("network.state", swing))[energy] == advance(swing, later, swung)[energy]);
  const auto stored = read_state(data_file("network_4.state"), swing);
  for (std::size_t i = 0; i < count; ++i) CHECK_NEAR(stored[a][i], angles[i] + pulls[i] / 2, 1e-14);
  CHECK_NEAR(stored[energy], swung[energy], 1e-13);
  put("network.state", replaced(contents("network.state"), "\n3 2\n", "\n3 12\n"));
  CHECK_ERROR(InputError, read_state("network.state", swing), "damaged", "edge 0");

  constexpr auto coupling = sum_neighbours(strength * sin(other(a) - a - k));
  const auto oscillators = embed<Euler>(D(a) == a * coupling);
  const auto path = solve(oscillators, step, network, a = angles, strength = strengths, k = 0.3);
  for (std::size_t i = 0; i < count; ++i) {
    CHECK_NEAR(path.back()[a][i], angles[i] * (1 + lagging[i]), 1e-14);
    CHECK_NEAR(path.front()[coupling + D(a)][i], lagging[i] * (1 + angles[i]), 1e-14);
  }
  std::ostringstream text;
  text << oscillators;
  CHECK(text.str().find("sum_neighbours(") != std::string::npos);

  const auto cost = [&](double lag) {
    return advance(oscillators, later, network, a = angles, strength = strengths, k = lag)[sum(a * coupling)];
  };
  const auto found = gradient(oscillators, later, network, of(sum(a * coupling)), with_respect_to(k), a = angles,
                              strength = strengths, k = 0.3);
  CHECK_NEAR(found.value(), cost(0.3), 1e-13);
  CHECK_NEAR(found[k], (cost(0.3 + 1e-6) - cost(0.3 - 1e-6)) / 2e-6, 1e-7);
}

TEST_CASE("sums over all other particles take implicit steps, however stiff") {
  // Each value decays to the mean at the rate 3 k, and Gauss<1> gives that the factor (1 - z / 2) / (1 + z / 2).
  const auto mixing = embed<Gauss<1>>(D(a) == k * sum_neighbours(other(a) - a));
  for (const double rate : {0.1, 1e3}) {
    const auto end = advance(mixing, Grid{0.0, 1.0, 1}, Particles{3}, a = {0.0, 1.0, 5.0}, k = rate);
    CHECK_NEAR(end[a][2], 2 + 3 * (1 - 1.5 * rate) / (1 + 1.5 * rate), 1e-11);
  }
}

// Two sites whose gap d follows d' = -r d have the same factor with z = r.
TEST_CASE("a stiff sum over an edge is solved beside an unknown of any size") {
  constexpr auto idle = field<"idle">;
  const auto check = [&](const auto& scheme) {
    for (const double size : {0.0, 1e-30, 1e20}) {
      const auto end = advance(scheme, Grid{0.0, 1.0, 1}, Network{3, {{2, 0}}}, a = {1.0, 7.0, 2.0}, idle = size,
                               strength = {500.0});
      CHECK_NEAR(end[a][2] - end[a][0], (1 - 500.0) / (1 + 500.0), 1e-11);
      CHECK(end[a][1] == 7);
    }
  };
  // The rate is not linear in its sums, and they read the two ends unequally.
  const auto gap = sum_neighbours(strength * (other(a) - a));
  const auto ratio = sum_neighbours(a * other(a)) / where(a < 5, a * (3 - a), 1);
  check(embed<Gauss<1>>(D(a) == gap * ratio, D(idle) == -idle));
  const auto opaque = external([](double d) { return d; });
  check(embed<Gauss<1>>(D(a) == sum_neighbours(strength * opaque(other(a) - a)), D(idle) == -idle));
}

// Their gap less 1 swings at the rate w, and Gauss<1> turns that by the angle 2 atan(w / 2).
TEST_CASE("a stiff spring within a cut-off takes long steps") {
  constexpr auto place = field<"place", 1>;
  const auto L =
      sum(m * dot(D(place), D(place)) / 2) - sum_pairs(within(2.0, place), k * square(separation(place)[0_c] - 1) / 2);
  const std::vector<std::array<double, 1>> places{{9.5}, {5.0}, {0.5625}};
  const auto end = advance(embed<Gauss<1>>(integral(L)), Grid{0.0, 1.0, 3}, Box{3, {10.0}}, place = places,
                           D(place) = 0.0, m = {1.0, 1.0, 3.0}, k = 1e6);
  const double w = std::sqrt(1e6 * (1 + 1.0 / 3)) / 3;
  CHECK_NEAR(end[place][2][0] + 10 - end[place][0][0], 1 + 0.0625 * std::cos(3 * 2 * std::atan(w / 2)), 1e-9);
}

// The mass varies by 1e-4, so the energy is that close to a quadratic form, which Gauss keeps on steps of any length.
TEST_CASE("stiff pairs of a mass that varies take long steps") {
  const auto L = sum((1 + a * a / 10) * square(D(a)) / 2) - sum_pairs(1e4 * square(other(a) - a) / 2);
  const auto end =
      advance(embed<Gauss<2>>(integral(L)), Grid{0.0, 1.0, 10}, Particles{3}, a = {0.0, 0.01, 0.03}, D(a) = 0.0);
  CHECK_NEAR(end[energy], 7, 7e-4);
}
