// Exact discrete modes, on lattices that take several tiles and threads.
#include <omp.h>
#include <atomic>
#include <cstdlib>
#include <numeric>
#include "support/lattice.hpp"

namespace {
std::atomic<std::size_t> buffer_bytes = 0;  // that have been asked for
}  // namespace

// The library's buffers are those that are aligned.
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  buffer_bytes += bytes;
  void* memory = nullptr;
  if (posix_memalign(&memory, static_cast<std::size_t>(alignment), bytes) != 0) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/, std::align_val_t /*alignment*/) noexcept {
  std::free(memory);
}

namespace {

constexpr auto stretch = shift<1>(u) - u;
constexpr auto wave = embed<Verlet>(integral(sum(square(D(u)) - square(stretch))));
constexpr auto membrane = embed<Verlet>(integral(sum(square(D(u)) - square(stretch) - square(shift<0, 1>(u) - u))));

// Verlet turns a mode by this angle in each step.
double angle(const Mode& mode, double h) { return 2 * std::asin(h * std::sqrt(mode.stiffness) / 2); }

}  // namespace

TEST_CASE_TEMPLATE("waves and heat", Sites, Periodic, Fixed, Reflecting) {
  const Grid grid{0, 10, 100};
  for (const int sites : {37, 50'003}) {
    const Mode mode = mode_of<Sites>(sites, sites / 5);
    CHECK_LT(largest_gap(advance(wave, grid, Sites{sites}, u = mode.shape, D(u) = 0)[u], mode.shape,
                         std::cos(100 * angle(mode, 0.1))),
             2e-11);
    const double decay = std::pow(1 - 0.1 * mode.stiffness, 100);
    CHECK_LT(
        largest_gap(advance(embed<Euler>(D(u) == laplacian), grid, Sites{sites}, u = mode.shape)[u], mode.shape, decay),
        2e-11);
  }
  for (const int rows : {5, 401}) {
    const Mode mode = mode_of<Sites>(rows, 2) * mode_of<Sites>(203, 9);
    CHECK_LT(largest_gap(advance(membrane, grid, Sites{rows, 203}, u = mode.shape, D(u) = 0)[u], mode.shape,
                         std::cos(100 * angle(mode, 0.1))),
             1e-12);
    const double s = -0.1 * mode.stiffness;
    const double decay = std::pow(1 + s + s * s / 2 + s * s * s / 6 + s * s * s * s / 24, 100);
    CHECK_LT(largest_gap(advance(embed<RK4>(D(u) == plane_laplacian), grid, Sites{rows, 203}, u = mode.shape)[u],
                         mode.shape, decay),
             1e-13);
  }
}

// With a step of 1, each value moves by exactly one site. So one wrong site at the edge of a tile shows in full.
TEST_CASE_TEMPLATE("values cross tiles as fast as the stencil reaches", Way, std::integral_constant<int, 1>,
                   std::integral_constant<int, -1>) {
  const auto transport = embed<Euler>(D(u) == shift<Way::value>(u) - u);
  constexpr int rows = 300;
  constexpr int columns = 203;
  constexpr int count = rows * columns;
  constexpr int steps = 290;
  std::vector<double> start(count);
  std::iota(start.begin(), start.end(), 0.0);
  const auto moved = [&](int by) {
    std::vector<double> values = start;
    std::rotate(values.begin(), values.begin() + (count + Way::value * by) % count, values.end());
    return values;
  };
  const Grid grid{0, steps, steps};
  CHECK(largest_gap(advance(transport, grid, Periodic{count}, u = start)[u], moved(steps)) == 0);
  CHECK(largest_gap(advance(transport, grid, Periodic{rows, columns}, u = start)[u], moved(steps * columns)) == 0);
}

TEST_CASE("neither threads nor kept points change a bit") {
  const auto chain = embed<Verlet>(integral(sum(m * square(D(u)) - pow<4>(stretch) + cos(u))));
  const auto values = Random(10).samples(60'001);
  const auto run = [&](int threads, int stride) {
    omp_set_num_threads(threads);
    return solve(chain, Grid{0, 5, 50}, Reflecting{values.size()}, u = values, D(u) = 0,
                 m = sample(2 + sin(t), Grid{0, 60'000, 60'000}), every(stride))
        .back()[u];
  };
  CHECK(largest_gap(run(1, 50), run(2, 7)) == 0);
}

TEST_CASE("a member of an ensemble takes work space for one thread, however many there are") {
  const auto heat = embed<Euler>(D(u) == laplacian);
  const auto bytes_on = [&](int threads) {
    omp_set_num_threads(threads);
    buffer_bytes = 0;
    CHECK(advance_ensemble(heat, Grid{0, 1, 4}, Periodic{400, 400}, u = each(std::array{1.0, 2.0}))[1][u][0] == 2);
    return buffer_bytes.load();
  };
  CHECK(bytes_on(8) == bytes_on(1));
}

TEST_CASE_TEMPLATE("error control", E, Dopri5, Dop853, Gauss<4>) {
  const Mode mode = mode_of<Fixed>(9001, 3000);
  const auto end =
      advance(embed<E>(D(D(u)) == laplacian), Adaptive{0, 5, {1e-9, 1e-9}}, Fixed{9001}, u = mode.shape, D(u) = 0);
  CHECK_LT(largest_gap(end[u], mode.shape, std::cos(5 * std::sqrt(mode.stiffness))), 1e-7);
}
