// This process among those of the test.
#pragma once

#include <discretum/mpi.hpp>

struct World {
  int rank = 0;
  int ranks = 1;

  World() {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  }
};
