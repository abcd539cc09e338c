// A large ensemble on two ranks against one. Run it with mpirun -n 2.
#include <discretum/mpi.hpp>
#include <numeric>
#include "turns.hpp"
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

  const auto times = alone_and_together(rank, [&](MPI_Comm ranks, double& end) {
    return seconds([&] {
      const auto all = run(ranks);
      if (rank == 0) end = all[all.size() - 1][x];
    });
  });
  if (rank == 0) row("K", "ensemble on two ranks, gathered", "one rank", times[0] / times[1], 1.7);
  MPI_Finalize();
}
