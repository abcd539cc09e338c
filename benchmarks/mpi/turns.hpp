// Rank 0 alone against all ranks.
#pragma once

#include <mpi.h>
#include <array>
#include "../harness.hpp"

namespace bench {

// The two take turns. time_on(communicator, end) returns its seconds, and leaves a result in `end`, which must be the
// same on both. Returns the least time alone, and then together, which count on rank 0.
template <class TimeOn>
std::array<double, 2> alone_and_together(int rank, TimeOn time_on) {
  std::array<double, 2> times{HUGE_VAL, HUGE_VAL};
  std::array<double, 2> ends{};
  for (int round = 0; round < (brief ? 2 : 14); ++round) {
    const auto both = static_cast<std::size_t>(round % 2);
    MPI_Barrier(MPI_COMM_WORLD);
    if (both == 1 || rank == 0)
      times[both] = std::min(times[both], time_on(both == 1 ? MPI_COMM_WORLD : MPI_COMM_SELF, ends[both]));
  }
  require(rank != 0 || ends[0] == ends[1], "two ranks differ from one");
  return times;
}

}  // namespace bench
