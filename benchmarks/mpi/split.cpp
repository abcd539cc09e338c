// One wave on two ranks against one, the costs from which a larger run can be modelled, and the cost of a site as their
// number grows. Run it with mpirun -n 2.
#include <discretum/distributed.hpp>
#include "../footprint.hpp"
#include "turns.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr auto u = field<"u">;
constexpr auto plane =
    embed<Verlet>(integral(sum(square(D(u)) - square(shift<1, 0>(u) - u) - square(shift<0, 1>(u) - u)) / 2));
constexpr auto space = embed<Verlet>(integral(
    sum(square(D(u)) - square(shift<1>(u) - u) - square(shift<0, 1>(u) - u) - square(shift<0, 0, 1>(u) - u)) / 2));
constexpr Grid grid{0.0, 20.0, 200};

double ripple(std::size_t site) { return static_cast<double>(site * 7919 % 1009) / 1009; }

template <class Scheme>
void measure_sites(const std::string& name, const Scheme& scheme, int axes, std::vector<std::size_t> sizes) {
  footprint(name, std::move(sizes), [&](std::size_t size) {
    const auto side = std::lround(std::pow(static_cast<double>(size), 1.0 / axes));
    std::vector<double> start(size);
    for (std::size_t i = 0; i < size; ++i) start[i] = ripple(i);
    hidden(advance(scheme, Grid{0.0, 4.0, 40}, axes == 2 ? Periodic{side, side} : Periodic{side, side, side}, u = start,
                   D(u) = 0.0)
               .time());
  });
}

// The time of an exchange of so many bytes each way.
double exchange_time(int rank, int bytes) {
  std::vector<char> buffer(2 * static_cast<std::size_t>(bytes));
  MPI_Barrier(MPI_COMM_WORLD);
  return seconds(
      [&] {
        MPI_Sendrecv(buffer.data(), bytes, MPI_BYTE, 1 - rank, 0, buffer.data() + bytes, bytes, MPI_BYTE, 1 - rank, 0,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      },
      brief ? 2 : 1000);
}

}  // namespace

int main(int count, char** words) {
  MPI_Init(&count, &words);
  read_options(count, words);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int side = brief ? 128 : 2048;
  const auto times = alone_and_together(rank, [&](MPI_Comm ranks, double& end) {
    const auto sites = split(Periodic{side, side}, ranks);
    std::vector<double> start(sites.size());
    for (std::size_t i = 0; i < start.size(); ++i) start[i] = ripple(sites.global(i));
    return seconds([&] { end = advance(plane, grid, sites, u = start, D(u) = 0.0)[u][0]; });
  });
  const double latency = exchange_time(rank, 8);
  const double per_byte = exchange_time(rank, 1 << 18) / (1 << 18);
  if (rank == 0) {
    std::printf("A site takes %.2f ns a step. A message takes %.2f us, and %.3f ns for each byte.\n",
                times[0] * 1e9 / 200 / side / side, latency * 1e6, per_byte * 1e9);
    row("X", "wave on 2048 by 2048 sites, two ranks", "one rank", times[0] / times[1], 1.7);
    measure_sites("site of a plane", plane, 2, {512UL * 512, 1620UL * 1620, 5120UL * 5120});
    measure_sites("site in space", space, 3, {80UL * 80 * 80, 172UL * 172 * 172, 372UL * 372 * 372});
  }
  MPI_Finalize();
}
