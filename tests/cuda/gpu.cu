// Ensembles on a GPU. Where there is none, that must be said.
#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include "support/fleet_law.hpp"

TEST_CASE("members on a GPU reach the exact solutions") {
  int devices = 0;
  if (cudaGetDeviceCount(&devices) == cudaSuccess && devices > 0) {
    check_fleets(gpu);
  } else {
    MESSAGE("There is no GPU, so its kernels have been compiled and not run.");
    CHECK_ERROR(InputError, check_fleets(gpu), "gpu needs a CUDA device");
  }
}
