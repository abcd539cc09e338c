// Every rank runs all tests. The last of a file may end MPI itself.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>
#include <mpi.h>

int main(int count, char** words) {
  MPI_Init(&count, &words);
  const int status = doctest::Context(count, words).run();
  int ended = 0;
  MPI_Finalized(&ended);
  if (ended == 0) MPI_Finalize();
  return status;
}
