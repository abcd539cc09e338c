// A large ensemble on two ranks against one. Run it with mpirun -n 2.
#include <discretum/mpi.hpp>
#include <numeric>
#include "../harness.hpp"
using namespace bench;
using namespace discretum;

int main(int count, char** words) {
  MPI_Init(&count, &words);
  read_options(count, words);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  constexpr auto x = var<"x">;
  std::vector<double> starts(brief ? 4096 : 65'536);
  std::iota(starts.begin(), starts.end(), 0.0);
  const auto run = [&](MPI_Comm ranks) {
    return gather(
        advance_ensemble(embed<RK4>(D(D(x)) == -sin(x)), Grid{0, 10, 1000}, over(ranks), x = each(starts), D(x) = 0));
  };

  std::array<double, 2> times{HUGE_VAL, HUGE_VAL};
  std::array<double, 2> ends{};
  for (int round = 0; round < (brief ? 2 : 14); ++round) {
    const auto both = static_cast<std::size_t>(round % 2);
    MPI_Barrier(MPI_COMM_WORLD);
    if (both == 0 && rank != 0) continue;
    times[both] = std::min(times[both], seconds([&] {
                             const auto all = run(both == 1 ? MPI_COMM_WORLD : MPI_COMM_SELF);
                             if (rank == 0) ends[both] = all[all.size() - 1][x];
                           }));
  }
  require(ends[0] == ends[1], "two ranks differ from one");
  if (rank == 0) row("K", "ensemble on two ranks, gathered", "one rank", times[0] / times[1], 1.7);
  MPI_Finalize();
}
