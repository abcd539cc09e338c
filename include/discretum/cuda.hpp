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

// A copy of the member can live in registers. All threads that write `is_unfinished` write the same.
template <class Member>
__global__ void travel(Member* members, std::size_t count, const typename Member::Plan plan, std::int64_t attempts,
                       int* is_unfinished) {
  const std::size_t i = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
  if (i >= count) return;
  Member own = members[i];
  if (own.travel(plan, attempts)) *is_unfinished = 1;
  members[i] = own;
}

// It takes addresses within the member, and reads nothing there.
template <class Member>
__global__ void measure(const Member* member, const typename Member::Plan plan, Outline* outline) {
  *outline = Outline::of(*member, plan);
}

inline const char* cure_for(cudaError_t status) {
  switch (status) {
    case cudaErrorNoKernelImageForDevice:
    case cudaErrorInvalidDeviceFunction:
    case cudaErrorUnsupportedPtxVersion:
    case cudaErrorJitCompilerNotFound: return "build for its -arch, or drop gpu";
    case cudaErrorMemoryAllocation: return "free some of its memory, or drop gpu";
    case cudaErrorLaunchTimeout: return "use a GPU that drives no display, or drop gpu";
    default: return "drop gpu to run on the host";
  }
}

// Each call is judged by what it returns. cudaGetLastError would give the error of any earlier call of the program.
inline void check(cudaError_t status, const char* task) {
  if (status != cudaSuccess)
    throw Error(
        join({"discretum: the GPU failed to ", task, ": ", cudaGetErrorString(status), "; ", cure_for(status)}));
}

template <class Item>
using OnDevice = std::unique_ptr<Item, cudaError_t (*)(void*)>;

template <class Item>
OnDevice<Item> allocate(std::size_t count) {
  Item* items = nullptr;
  check(cudaMalloc(&items, count * sizeof(Item)), "allocate memory");
  return OnDevice<Item>(items, cudaFree);
}

// On the default stream, so that the next copy to the host waits for the kernel, and reports its failure.
template <class... Parameters, class... Arguments>
void launch(void (*kernel)(Parameters...), std::size_t count, Arguments... arguments) {
  constexpr unsigned threads = 128;  // of a block, which leaves each the most registers
  cudaLaunchConfig_t shape{};
  shape.gridDim = dim3(static_cast<unsigned>((count + threads - 1) / threads));
  shape.blockDim = dim3(static_cast<unsigned>(smaller(count, std::size_t{threads})));
  check(cudaLaunchKernelEx(&shape, kernel, arguments...), "start a kernel");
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
  static launching::Outline outline(const typename Member::Plan& plan) {
    const auto member = launching::allocate<Member>(1);
    const auto written = launching::allocate<launching::Outline>(1);
    launching::launch(launching::measure<Member>, 1, member.get(), plan, written.get());
    launching::Outline read{};
    launching::check(cudaMemcpy(&read, written.get(), sizeof read, cudaMemcpyDeviceToHost), "measure a member");
    return read;
  }

  template <class Member>
  static launching::DeviceMemory memory() {
    const auto ask = [](cudaError_t status) { launching::check(status, "describe itself"); };
    int device = 0;
    int processors = 0;
    int threads_of_each = 0;
    ask(cudaGetDevice(&device));
    ask(cudaDeviceGetAttribute(&processors, cudaDevAttrMultiProcessorCount, device));
    ask(cudaDeviceGetAttribute(&threads_of_each, cudaDevAttrMaxThreadsPerMultiProcessor, device));
    cudaFuncAttributes kernel{};
    ask(cudaFuncGetAttributes(&kernel, launching::travel<Member>));
    launching::DeviceMemory memory{0, kernel.localSizeBytes, 0, static_cast<std::size_t>(processors * threads_of_each)};
    std::size_t total = 0;
    ask(cudaDeviceGetLimit(&memory.held_stack, cudaLimitStackSize));
    ask(cudaMemGetInfo(&memory.free, &total));
    return memory;
  }

  template <class Member>
  static void run(std::span<Member> members, const typename Member::Plan& plan) {
    using launching::check;
    const auto copies = launching::allocate<Member>(members.size());
    const auto flag = launching::allocate<int>(1);
    check(cudaMemcpy(copies.get(), members.data(), members.size_bytes(), cudaMemcpyHostToDevice), "take the members");
    launching::in_pieces([&](std::int64_t attempts) {
      int is_unfinished = 0;
      check(cudaMemcpy(flag.get(), &is_unfinished, sizeof(int), cudaMemcpyHostToDevice), "clear a flag");
      launching::launch(launching::travel<Member>, members.size(), copies.get(), members.size(), plan, attempts,
                        flag.get());
      check(cudaMemcpy(&is_unfinished, flag.get(), sizeof(int), cudaMemcpyDeviceToHost), "take the steps");
      return is_unfinished != 0;
    });
    check(cudaMemcpy(members.data(), copies.get(), members.size_bytes(), cudaMemcpyDeviceToHost), "return the members");
  }
};

}  // namespace detail

// Among the arguments of advance_ensemble: runs each member on a thread of the GPU.
inline constexpr detail::Gpu gpu{};

}  // namespace discretum
#endif
