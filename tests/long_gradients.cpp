// The memory of a gradient grows like the root of the number of steps.
#include <sys/resource.h>
#include <discretum/gradient.hpp>
#include "outer_solar_system.hpp"
#include "support/common.hpp"

namespace {

double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

}  // namespace

// The momentum is conserved, so the first moment at the end is that at the start, plus the momentum times the time.
TEST_CASE("ten million steps of the outer solar system") {
  constexpr auto q = var<"q", 6, 3>;
  constexpr auto m = param<"m", 6>;
  const auto kinetic = sum<6>([=](auto i) { return 0.5 * m[i] * dot(D(q[i]), D(q[i])); });
  const auto potential = sum_pairs<6>([=](auto i, auto j) { return -sky::gravity * m[i] * m[j] / norm(q[i] - q[j]); });
  const double end = 1e6;
  const auto found = gradient(embed<Verlet>(integral(kinetic - potential)), Grid{0.0, end, 10'000'000},
                              of(sum<6>([=](auto i) { return m[i] * q[i][0_c]; })), with_respect_to(q, m),
                              q = sky::positions, D(q) = sky::velocities, m = sky::masses);
  for (std::size_t i = 0; i < 6; ++i) {
    CHECK_NEAR(found[q][i][0], sky::masses[i], 1e-9);
    CHECK_NEAR(found[m][i], sky::positions[i][0] + end * sky::velocities[i][0], 1e-6);
  }
  MESSAGE("peak memory in MB: ", peak_megabytes());
  CHECK(peak_megabytes() < 100);
}

// Its journal is written in many chapters, and each is run again.
TEST_CASE("a million adaptive steps, with events") {
  const double end = 3e4;
  int bounces = 0;
  const auto found = gradient(embed<Dopri5>(D(D(x)) == -k * k * x), Adaptive{0.0, end, {1e-12, 1e-12}}, of(x),
                              with_respect_to(k), x = 1.0, D(x) = 0.0, k = 1.0,
                              on(falls(x), D(x) = -D(x), observe([&](const auto& /*state*/) { ++bounces; })));
  CHECK(bounces == static_cast<int>(std::lround(end / pi)));
  CHECK_NEAR(found.value(), std::abs(std::cos(end)), 1e-6);
  CHECK_NEAR(found[k], -end * std::sin(end) * (std::cos(end) > 0 ? 1 : -1), 1e-6 * end);
  CHECK(peak_megabytes() < 100);
}
