// Small lattices and particle systems against the same systems written with var.
#include <discretum/io.hpp>
#include "support/lattice.hpp"

namespace {

constexpr auto w = var<"w", 4>;
constexpr std::array start{0.3, -0.2, 0.5, 0.1};
constexpr std::array masses{1.0, 2.0, 1.5, 0.5};
constexpr Grid grid{0, 2, 20};

// Not even in the stretch, and reaching both ways, so that every wall matters.
constexpr auto term(auto mass, auto speed, auto before, auto here, auto after) {
  return mass * square(speed) / 2 - exp(here - after) - mass * square(after - before) / 8 + sin(t) * cos(here);
}

constexpr auto chain = integral(sum(term(m, D(u), shift<-1>(u), u, shift<1>(u))));

// The terms of the four sites, with these values beyond the ends.
constexpr auto inner_terms(auto low, auto high) {
  const auto all = vec(low, w[0_c], w[1_c], w[2_c], w[3_c], high);
  return sum<4>([=](auto i) { return term(masses[i], D(w[i]), all[i], all[i + 1_c], all[i + 2_c]); });
}

template <class E, class L, class... Sites>
void check_chain(const L& written_out, const Sites&... sites) {
  const auto end = advance(embed<E>(chain), grid, sites..., u = start, D(u) = 0.1, m = masses);
  const auto twin = advance(embed<E>(integral(written_out)), grid, w = start, D(w) = 0.1);
  CHECK_LT(largest_gap(end[u], twin[w]), 1e-13);
  CHECK_LT(largest_gap(end[momentum(u)], twin[momentum(w)]), 1e-13);
  CHECK_LT(largest_gap(end[D(D(u))], twin[D(D(w))]), 1e-13);
  CHECK_NEAR(end[energy], twin[energy], 1e-13);
}

}  // namespace

TEST_CASE_TEMPLATE("a chain, for every kind of edge", E, Verlet, Gauss<2>) {
  check_chain<E>(inner_terms(w[3_c], w[0_c]), Periodic{4});
  check_chain<E>(inner_terms(w[0_c], w[3_c]), Reflecting{4});
  const auto walls =
      term(masses[0], 0_c * t, 0.2, 0.2 + 0 * t, w[0_c]) + term(masses[3], 0_c * t, w[3_c], -0.4 + 0 * t, -0.4);
  check_chain<E>(inner_terms(0.2, -0.4) + walls, Fixed{4}, outside(u, 0.2, -0.4));
}

TEST_CASE_TEMPLATE("and under the other embeddings", E, Forward<1>, Backward<1>, Composed<Verlet, 4>, Lobatto<3>,
                   Composed<Midpoint, 4>) {
  check_chain<E>(inner_terms(w[3_c], w[0_c]), Periodic{4});
}

TEST_CASE("a kinetic term that varies, with a force") {
  const auto local = [](auto at, auto next) { return (2 + sin(at)) * cosh(D(at)) - square(next - at); };
  const auto end = advance(embed<Gauss<2>>(integral(sum(local(u, shift<1>(u)))), force(u, -D(u))), grid, Periodic{4},
                           u = start, momentum(u) = masses);
  const auto twin = advance(
      embed<Gauss<2>>(integral(sum<4>([=](auto i) { return local(w[i], w[(i + 1_c) % 4_c]); })), force(w, -D(w))), grid,
      w = start, momentum(w) = masses);
  CHECK_LT(largest_gap(end[u], twin[w]), 1e-13);
  CHECK_LT(largest_gap(end[D(D(u))], twin[D(D(w))]), 1e-13);
}

TEST_CASE_TEMPLATE("equations", E, Euler, RK4, Dop853, Forward<2>, Gauss<3>) {
  const auto path = solve(embed<E>(D(u) == shift<1>(m) * laplacian + t * u * u), grid, Fixed{4}, outside(u, 1, 0),
                          u = start, m = masses);
  const auto rates =
      vec(2, 1.5, 0.5, 0.5) * (vec(1, w[0_c], w[1_c], w[2_c]) - 2 * w + vec(w[1_c], w[2_c], w[3_c], 0)) + t * w * w;
  const auto twin = solve(embed<E>(D(w) == rates), grid, w = start);
  CHECK_LT(largest_gap(path[u][7], twin[w][7]), 1e-13);
  CHECK_LT(largest_gap(path.back()[D(u)], twin.back()[D(w)]), 1e-12);
}

TEST_CASE_TEMPLATE("particles", E, Verlet, Gauss<2>) {
  constexpr auto q = field<"q", 2>;
  constexpr auto r = var<"r", 4, 2>;
  const std::vector<std::array<double, 2>> places{{0, 0}, {2, 0}, {0, 3}, {-2, -1}};
  const auto pair = [](auto mass, auto at, auto other_mass, auto other_at) {
    return mass * square(other_mass) / norm(at - other_at) / 8;
  };
  const auto end = advance(embed<E>(integral(sum(m * dot(D(q), D(q))) + sum_pairs(pair(m, q, other(m), other(q))))),
                           grid, Particles{4}, q = places, D(q) = {0.1, 0}, m = masses);
  const auto L = sum<4>([=](auto i) { return masses[i] * dot(D(r[i]), D(r[i])); }) +
                 sum_pairs<4>([=](auto i, auto j) { return pair(masses[i], r[i], masses[j], r[j]); });
  const auto twin = advance(embed<E>(integral(L)), grid, r = places, D(r) = {0.1, 0, 0.1, 0, 0.1, 0, 0.1, 0});
  for (std::size_t i = 0; i < 4; ++i) {
    CHECK_LT(largest_gap(end[q][i], twin[r][i]), 1e-13);
    CHECK_LT(largest_gap(end[D(D(q))][i], twin[D(D(r))][i]), 1e-13);
  }
  CHECK_NEAR(end[energy], twin[energy], 1e-13);
  CHECK_NEAR(end[sum(momentum(q))][0], 1, 1e-14);
}

TEST_CASE("all pairs are summed, however the particles fill the lanes") {
  constexpr auto q = field<"q", 2>;
  const auto stars =
      embed<Verlet>(integral(sum(m * dot(D(q), D(q))) / 2 + sum_pairs(m * other(m) / norm(q - other(q)))));
  Random random(26);
  std::vector<std::array<double, 2>> places{{0, 0}};
  std::vector<double> weights{1};
  while (places.size() < 42) {
    places.push_back({static_cast<double>(places.size()), random(-3, 3)});
    weights.push_back(random(0.5, 2));
    const auto end = advance(stars, Grid{0, 0.01, 1}, Particles(places.size()), q = places, D(q) = 0, m = weights);
    const auto found = end[D(D(q))];
    for (std::size_t i = 0; i < places.size(); ++i) {
      std::array<double, 2> pull{};
      for (std::size_t j = 0; j < places.size(); ++j) {
        const std::array gap{end[q][j][0] - end[q][i][0], end[q][j][1] - end[q][i][1]};
        for (const std::size_t axis : {0, 1})
          pull[axis] += i == j ? 0 : weights[j] * gap[axis] / std::pow(std::hypot(gap[0], gap[1]), 3);
      }
      REQUIRE(largest_gap(found[i], pull) < 1e-14);
    }
  }
}

TEST_CASE("one binary serves any size") {
  for (const int sites : {2, 10, 3000}) {
    const auto end = advance(embed<RK4>(D(u) == laplacian), Grid{0, 1, 1000}, Periodic{sites},
                             u = sample(cos(pi * t), Grid{0, sites - 1, sites - 1}));
    CHECK_NEAR(end[u][0], 0.018315638889, 1e-12);
  }
}

TEST_CASE("states, events and printing") {
  const auto scheme = embed<RK4>(D(u) == laplacian - k * u);
  const auto half = advance(scheme, Grid{0, 1, 100}, Reflecting{4}, u = masses, k = 1);
  CHECK_NEAR(advance(scheme, Grid{1, 2, 100}, half, k = 0)[sum(u)], 5 * std::exp(-1.0), 1e-9);
  CHECK_NEAR(advance(scheme, Grid{1, 9, 800}, half, on(falls(sum(u) - 1), stop)).time(), std::log(5.0), 1e-9);
  CHECK(to_string(scheme).find("shift<1>(u[i])") != std::string::npos);
}

TEST_CASE("bad sizes") {
  const auto scheme = embed<RK4>(D(u) == shift<2>(u) * u);
  CHECK_ERROR(InputError, Periodic{0}, "0 sites");
  CHECK_ERROR(InputError, (Fixed{1LL << 32, 1LL << 32}), "2^48");
  CHECK_ERROR(InputError, advance(scheme, grid, Periodic{2}, u = 0), "at least 3");
  CHECK_ERROR(InputError, advance(scheme, grid, Periodic{5}, u = start), "u was given 4", "give 5");
  CHECK_ERROR(InputError, advance(scheme, grid, Periodic{1LL << 45}, u = 0), "memory");
  CHECK_ERROR(InputError, advance(scheme, grid, Particles{4}, u = 0), "no shifts");
  CHECK_ERROR(InputError, advance(scheme, grid, Periodic{4}, u = 0, outside(u, 0, 1)), "Fixed");
  CHECK_ERROR(InputError, advance(scheme, grid, Periodic{3}, u = {0, not_a_number, 0}), "u is nan at site 1");
  CHECK_ERROR(InputError, solve(scheme, Grid{0, 1, 100'000'000}, Periodic{100'000}, u = 0), "every(n)", "advance");
  CHECK_ERROR(InputError, advance(embed<Verlet>(chain), grid, Periodic{4}, u = 0, D(u) = 0, m = {1, 1, 0, 1}), "D(u)",
              "site 2");
  const auto result = try_solve(scheme, Grid{0, 2, 200}, Periodic{4}, u = 1, every(1000));
  CHECK_NEAR(result.error.value_or(StepError("", 0, 0)).time(), 1, 0.05);
  CHECK(result.path.back()[u][0] > 100);
}
