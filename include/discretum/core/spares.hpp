// Buffers that one step of a run has freed, kept for the next. The C library may give freed memory back to the system,
// and touching those pages anew can take several times as long as the step itself.
#pragma once

#include <array>
#include <discretum/core/memory.hpp>
#include <memory>
#include <mutex>
#include <utility>

namespace discretum::detail::memory {

// Copies of a run share these, perhaps on several threads.
class Spares {
 public:
  Spares() = default;
  Spares(const Spares&) = delete;
  Spares& operator=(const Spares&) = delete;
  ~Spares() {
    for (std::size_t i = 0; i < count_; ++i) Source().deallocate(blocks_[i].start, blocks_[i].bytes);
  }

  void* take(std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    for (std::size_t i = count_; i-- > 0;) {
      if (blocks_[i].bytes != bytes) continue;
      bytes_ -= bytes;
      return std::exchange(blocks_[i], blocks_[--count_]).start;
    }
    return Source().allocate(bytes);
  }

  void give(void* start, std::size_t bytes) {
    const Block block{static_cast<std::byte*>(start), bytes};
    const std::scoped_lock lock(mutex_);
    if (count_ == blocks_.size() || bytes > most_bytes - bytes_) return Source().deallocate(block.start, bytes);
    blocks_[count_++] = block;
    bytes_ += bytes;
  }

 private:
  using Source = BufferAllocator<std::byte>;

  struct Block {
    std::byte* start;
    std::size_t bytes;
  };

  static constexpr std::size_t most_bytes = std::size_t{16} << 20;  // which bounds what they add to the peak of a run

  std::mutex mutex_;
  std::array<Block, 32> blocks_{};
  std::size_t count_ = 0;
  std::size_t bytes_ = 0;
};

// A BufferAllocator that goes through some Spares. Any one can free what another has allocated.
template <class T>
class SpareAllocator : public BufferAllocator<T> {
 public:
  using is_always_equal = std::true_type;

  explicit SpareAllocator(std::shared_ptr<Spares> spares) : spares_(std::move(spares)) {}

  // It has no move, since a vector that was moved from may allocate again.
  SpareAllocator(const SpareAllocator&) = default;
  SpareAllocator& operator=(const SpareAllocator&) = default;
  ~SpareAllocator() = default;

  T* allocate(std::size_t count) { return static_cast<T*>(spares_->take(count * sizeof(T))); }
  void deallocate(T* values, std::size_t count) { spares_->give(values, count * sizeof(T)); }
  bool operator==(const SpareAllocator& /*other*/) const { return true; }

 private:
  std::shared_ptr<Spares> spares_;
};

}  // namespace discretum::detail::memory
