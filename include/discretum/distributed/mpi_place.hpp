// MPI's own header, and the place of this process in a communicator.
#pragma once

#if !__has_include(<mpi.h>)
// Unlike #error, a missing file ends the compilation, so that no other message follows.
#include "discretum: this header needs MPI; install libopenmpi-dev, and link with discretum::mpi or build with mpicxx"
#endif

#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1  // the C interface is enough
#endif
#include <mpi.h>
#include <discretum/core/errors.hpp>

namespace discretum::detail {

inline bool mpi_has_ended() {
  int ended = 0;
  MPI_Finalized(&ended);
  return ended != 0;
}

// Nearly any call of MPI after its end would abort the job.
inline void require_mpi(const char* caller) {
  if (mpi_has_ended()) reject({caller, " needs the other ranks, and MPI has ended; do this before MPI_Finalize"});
}

struct MpiPlace {
  int rank = 0;
  int size = 1;

  MpiPlace(const char* caller, MPI_Comm communicator) {
    require_mpi(caller);
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0 || communicator == MPI_COMM_NULL)
      reject({caller, " needs a communicator, after MPI_Init; call that first"});
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm_size(communicator, &size);
  }
};

}  // namespace discretum::detail
