// Ensembles on a GPU, for programs that nvcc builds with --expt-relaxed-constexpr.
#pragma once

#include <discretum/cuda/fleet.hpp>

#ifdef __CUDACC__
#if defined(__NVCC__) && !defined(__CUDACC_RELAXED_CONSTEXPR__)
#error "discretum: give nvcc --expt-relaxed-constexpr, or link with discretum::cuda"
#endif
#include <cuda_runtime.h>

namespace discretum {
namespace detail {
namespace launching {

// A copy of the member can live in registers.
template <class Member>
__global__ void travel(Member* members, std::size_t count, const typename Member::Plan plan) {
  const std::size_t i = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
  if (i >= count) return;
  Member own = members[i];
  own.travel(plan);
  members[i] = own;
}

inline void check(cudaError_t status) {
  if (status != cudaSuccess)
    throw Error(
        join({"discretum: the GPU failed: ", cudaGetErrorString(status), "; build for its -arch, or drop gpu"}));
}

}  // namespace launching

// The present device of the calling thread.
struct Gpu {
  static constexpr Option kind = Option::device;

  static void require() {
    int count = 0;
    if (const cudaError_t status = cudaGetDeviceCount(&count); status != cudaSuccess || count == 0)
      reject(
          {"gpu needs a CUDA device, and found none (", cudaGetErrorString(status), "); drop gpu to run on the host"});
  }

  template <class Member>
  static void run(std::span<Member> members, const typename Member::Plan& plan) {
    constexpr unsigned threads = 128;  // of a block, which leaves each the most registers
    Member* copies = nullptr;
    launching::check(cudaMalloc(&copies, members.size_bytes()));
    const std::unique_ptr<void, cudaError_t (*)(void*)> owner(copies, cudaFree);
    launching::check(cudaMemcpy(copies, members.data(), members.size_bytes(), cudaMemcpyHostToDevice));
    launching::travel<<<static_cast<unsigned>((members.size() + threads - 1) / threads), threads>>>(
        copies, members.size(), plan);
    launching::check(cudaGetLastError());
    launching::check(cudaMemcpy(members.data(), copies, members.size_bytes(), cudaMemcpyDeviceToHost));
  }
};

}  // namespace detail

// Among the arguments of advance_ensemble: runs each member on a thread of the GPU.
inline constexpr detail::Gpu gpu{};

}  // namespace discretum
#endif
