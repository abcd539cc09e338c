// The kernel with the terms of a force in lanes, against Störmer-Verlet written out.
#include "support/common.hpp"

namespace {

template <std::size_t N>
using Bodies = std::array<std::array<double, 3>, N>;

// Half a kick by the potential sum of m_i m_j / r.
template <std::size_t N>
void kick(const Bodies<N>& q, Bodies<N>& v, const std::vector<double>& m, double h) {
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t j = 0; j < N; ++j) {
      const double r = std::hypot(q[j][0] - q[i][0], q[j][1] - q[i][1], q[j][2] - q[i][2]);
      for (std::size_t a = 0; a < 3 && i != j; ++a) v[i][a] += h / 2 * m[j] * (q[j][a] - q[i][a]) / (r * r * r);
    }
  }
}

}  // namespace

TEST_CASE_TEMPLATE("pairs that fill their lanes or do not", Count, std::integral_constant<int, 4>,
                   std::integral_constant<int, 7>) {
  constexpr int n = Count::value;
  static constexpr auto q = var<"q", n, 3>;
  static constexpr auto m = param<"m", n>;
  const auto scheme =
      embed<Verlet>(integral(sum<n>([](auto i) { return m[i] * dot(D(q[i]), D(q[i])) / 2; }) +
                             sum_pairs<n>([](auto i, auto j) { return m[i] * m[j] / norm(q[i] - q[j]); })));
  Random random(n);
  Bodies<n> positions;
  Bodies<n> velocities;
  std::vector<double> masses;
  for (std::size_t i = 0; i < n; ++i) {
    positions[i] = {3 * static_cast<double>(i) + random(), random(), random()};
    velocities[i] = {random(), random(), random()};
    masses.push_back(random(0.5, 2));
  }
  const auto end = advance(scheme, Grid{0.0, 0.5, 50}, q = positions, D(q) = velocities, m = masses);
  for (int step = 0; step < 50; ++step) {
    kick(positions, velocities, masses, 0.01);
    for (std::size_t i = 0; i < 3 * std::size_t{n}; ++i) positions[i / 3][i % 3] += 0.01 * velocities[i / 3][i % 3];
    kick(positions, velocities, masses, 0.01);
  }
  for (std::size_t i = 0; i < 3 * std::size_t{n}; ++i) {
    CHECK_NEAR(end[q][i / 3][i % 3], positions[i / 3][i % 3], 1e-13);
    CHECK_NEAR(end[D(q)][i / 3][i % 3], velocities[i / 3][i % 3], 1e-13);
  }

  positions[1] = positions[2];
  CHECK_THROWS_AS(advance(scheme, Grid{0.0, 0.5, 50}, q = positions, D(q) = 0, m = masses), Error);
}
