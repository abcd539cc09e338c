// Runs under a limit on memory.
#include <sys/resource.h>
#include <unistd.h>
#include <discretum/neighbours.hpp>
#include <discretum/sparse.hpp>
#include <fstream>
#include "support/lattice.hpp"

namespace {

// Allows so many bytes more than the program has now.
class MemoryLimit {
 public:
  explicit MemoryLimit(double bytes) {
    rlim_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    getrlimit(RLIMIT_AS, &before_);
    const rlimit limit{pages * static_cast<rlim_t>(getpagesize()) + static_cast<rlim_t>(bytes), before_.rlim_max};
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
  }

  ~MemoryLimit() { setrlimit(RLIMIT_AS, &before_); }

 private:
  rlimit before_{};
};

constexpr auto heat = embed<Radau<3>>(D(u) == k * laplacian);

}  // namespace

TEST_CASE("a stiff ring needs 700 bytes for each site, however many") {
  for (const int sites : {100'000, 1'000'000}) {
    const Mode mode = mode_of<Periodic>(sites, sites / 20);
    const MemoryLimit limit(700.0 * sites);
    const auto end = advance(heat, Grid{0, 1, 4}, Periodic{sites}, u = mode.shape, k = 1);
    CHECK_LT(largest_gap(end[u], mode.shape, std::exp(-mode.stiffness)), 1e-9);
  }
}

TEST_CASE("a stiff network needs memory in proportion to its edges, in any order of its sites") {
  constexpr auto idle = field<"idle">;
  const auto mixing = embed<Radau<3>>(D(u) == sum_neighbours(pow<3>(other(u)) - pow<3>(u)), D(idle) == -idle);
  CHECK_NEAR(advance(mixing, Adaptive{0, 10}, Network{2, {{0, 1}}}, u = {1, 2}, idle = 1e20)[u][0], 1.5, 1e-8);

  // Each site of the ring has two neighbours with the other value. A stride without a factor in common visits all.
  constexpr std::size_t sites = 15'000;
  for (const std::size_t stride : {1U, 7919U}) {
    std::vector<std::pair<std::size_t, std::size_t>> edges(sites);
    std::vector<double> start(sites);
    for (std::size_t i = 0; i < sites; ++i) {
      edges[i] = {i * stride % sites, (i + 1) * stride % sites};
      start[edges[i].first] = i % 2 == 0 ? 1 : 2;
    }
    const MemoryLimit limit(40e6);
    const auto end =
        advance(mixing, Adaptive{0, 10, Tolerance{1e-4, 1e-4}}, Network{sites, edges}, u = start, idle = 1);
    CHECK_LT(largest_gap(end[u], std::vector(sites, 1.5)), 1e-4);
  }
}

TEST_CASE("what does not fit is named") {
  for (const double megabytes : {4, 40, 100, 150, 200, 250, 300}) {
    const MemoryLimit limit(megabytes * 1e6);
    CHECK_ERROR(Error, advance(heat, Grid{0, 1, 1}, Periodic{1'000'000}, u = 1, k = 1), "does not fit in memory");
  }
  const auto plate = embed<Radau<3>>(D(u) == plane_laplacian);
  for (const double megabytes : {30, 60, 100, 140, 180}) {
    const MemoryLimit limit(megabytes * 1e6);
    CHECK_ERROR(Error, advance(plate, Grid{0, 1, 1}, Periodic{300, 300}, u = 1), "does not fit in memory");
  }
}

TEST_CASE("a network of too many sites is refused before it takes their memory") {
  const MemoryLimit limit(10e6);
  CHECK_ERROR(InputError, advance(heat, Grid{0, 1, 1}, Periodic{300'000'000}, u = 1, k = 1), "fit in memory");
  const auto mixing = embed<Euler>(D(u) == sum_neighbours(other(u) - u));
  CHECK_ERROR(InputError, advance(mixing, Grid{0, 1, 1}, Network{300'000'000, {{0, 299'999'999}}}, u = 1),
              "fit in memory");
}

TEST_CASE("a path that outgrows memory is kept so far") {
  const MemoryLimit limit(100e6);
  const auto check = [](const auto& result) {
    CHECK_ERROR(StepError, raise_if_failed(result), "path does not fit", "every(n)");
    CHECK(result.path.size() > 20);
  };
  check(try_solve(embed<Dopri5>(D(u) == cos(t) + laplacian), Adaptive{0, 1e6}, Periodic{100'000}, u = 0));
  check(try_solve(embed<Dopri5>(D(x) == cos(t)), Adaptive{0, 1e8}, x = 0));
}
