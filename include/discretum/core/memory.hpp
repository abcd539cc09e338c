// Whether a large allocation can succeed. An operating system may promise memory that it lacks, and end the program
// later.
#pragma once

#include <cstddef>
#include <discretum/core/errors.hpp>
#include <exception>
#include <limits>
#include <new>
#include <vector>
#if __has_include(<sys/sysinfo.h>)
#include <sys/mman.h>
#include <sys/sysinfo.h>
#endif

namespace discretum::detail {

inline bool fits_in_memory(std::size_t count, std::size_t bytes_each) {
  std::size_t bytes = 0;
  if (__builtin_mul_overflow(count, bytes_each, &bytes) || bytes > std::numeric_limits<std::size_t>::max() / 2)
    return false;
#if __has_include(<sys/sysinfo.h>)
  struct sysinfo machine{};
  if (bytes > std::size_t{1} << 28 && sysinfo(&machine) == 0)
    return bytes / machine.mem_unit <= machine.totalram + machine.totalswap;
#endif
  return true;
}

// What did not fit, and the cure. Within a run it becomes a StepError, so that the path so far is kept.
class OutOfMemory : public InputError {
 public:
  OutOfMemory(std::initializer_list<Piece> what, const char* cure)
      : InputError(join({"discretum: ", join(what), " does not fit in memory; ", cure})) {}
};

namespace memory {

// Whether the limit on the address space, if there is one, leaves so much room.
inline bool can_map([[maybe_unused]] std::size_t count, [[maybe_unused]] std::size_t bytes_each) {
#ifdef MAP_NORESERVE
  void* room = mmap(nullptr, count * bytes_each, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return room != MAP_FAILED && munmap(room, count * bytes_each) == 0;
#else
  return true;
#endif
}

// Returns make(), which sets up a run.
template <class Make>
auto for_run(Make make) {
  try {
    return make();
  } catch (const std::bad_alloc&) {
    throw OutOfMemory({"the work space of the run"}, "give fewer sites, or use a method with fewer stages");
  }
}

}  // namespace memory

// Aligns to a cache line, and leaves new values unset.
template <class T>
struct BufferAllocator {
  using value_type = T;
  static constexpr std::align_val_t alignment{64};

  BufferAllocator() = default;
  template <class U>
  BufferAllocator(const BufferAllocator<U>& /*other*/) {}

  // Large pages make the first touch of a large buffer several times cheaper.
  T* allocate(std::size_t count) {
    void* memory = is_large(count) ? aligned_by_hand(count * sizeof(T)) : ::operator new(count * sizeof(T), alignment);
#ifdef MADV_HUGEPAGE
    const std::size_t to_page = -reinterpret_cast<std::size_t>(memory) % 4096;
    if (count * sizeof(T) >= std::size_t{4} << 20)
      madvise(static_cast<char*>(memory) + to_page, count * sizeof(T) - to_page, MADV_HUGEPAGE);
#endif
    return static_cast<T*>(memory);
  }

  void deallocate(T* values, std::size_t count) {
    if (is_large(count)) return free_by_hand(reinterpret_cast<unsigned char*>(values));
    ::operator delete(values, alignment);
  }

  static void construct(T* place) { ::new (static_cast<void*>(place)) T; }
  bool operator==(const BufferAllocator&) const = default;

 private:
  static constexpr std::align_val_t usual{alignof(std::max_align_t)};

  static bool is_large(std::size_t count) { return count * sizeof(T) >= std::size_t{1} << 20; }

  // glibc cannot use a freed block again for one of the same size and a wide alignment, so the heap would grow with
  // each step. The byte before the result says how far back its block begins.
  [[gnu::noinline]] static void* aligned_by_hand(std::size_t bytes) {
    constexpr auto line = static_cast<std::size_t>(alignment);
    if (bytes > std::numeric_limits<std::size_t>::max() / 4) throw std::bad_alloc();
    auto* const block = static_cast<unsigned char*>(::operator new(bytes + line, usual));
    const std::size_t skipped = line - reinterpret_cast<std::size_t>(block) % line;
    block[skipped - 1] = static_cast<unsigned char>(skipped);
    return block + skipped;
  }

  [[gnu::noinline]] static void free_by_hand(unsigned char* start) { ::operator delete(start - start[-1], usual); }
};

template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

template <class Vector>
bool try_reserve(Vector& values, std::size_t count) {
  try {
    values.reserve(count);
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

template <class T>
constexpr std::size_t bytes_of(const T& value) {
  if constexpr (requires { value.bytes(); }) {
    return value.bytes();
  } else {
    return sizeof(T);
  }
}

}  // namespace discretum::detail
