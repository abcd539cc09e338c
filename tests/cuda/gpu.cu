// Ensembles on a GPU. Where there is none, that must be said.
#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include "support/fleet_law.hpp"

TEST_CASE("members on a GPU reach the exact solutions") {
  int devices = 0;
  if (cudaGetDeviceCount(&devices) == cudaSuccess && devices > 0) {
    // The program's own error is none of the library's, and stays for the program to find.
    REQUIRE(cudaSetDevice(devices) == cudaErrorInvalidDevice);
    check_fleets(gpu);
    CHECK(cudaGetLastError() == cudaErrorInvalidDevice);
  } else {
    MESSAGE("There is no GPU, so its kernels have been compiled and not run.");
    CHECK_ERROR(InputError, check_fleets(gpu), "gpu needs a CUDA device");
  }
}

TEST_CASE("the advice fits the error") {
  using detail::launching::check;
  CHECK_ERROR(Error, check(cudaErrorNoKernelImageForDevice, "start"), "failed to start", "-arch");
  CHECK_ERROR(Error, check(cudaErrorMemoryAllocation, "allocate"), "free some of its memory");
  for (const cudaError_t status : {cudaErrorMemoryAllocation, cudaErrorIllegalAddress, cudaErrorLaunchTimeout})
    CHECK(std::string(detail::launching::cure_for(status)).find("-arch") == std::string::npos);
}
