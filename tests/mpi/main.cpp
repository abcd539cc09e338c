// Every rank runs all tests.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>
#include <mpi.h>

int main(int count, char** words) {
  MPI_Init(&count, &words);
  const int status = doctest::Context(count, words).run();
  MPI_Finalize();
  return status;
}
