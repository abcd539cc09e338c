// What the host decides about launches: whether members may travel as bytes, how many at once, and how far. None of it
// calls CUDA, so it is tested without a device.
#pragma once

#include <chrono>
#include <discretum/core/config.hpp>
#include <discretum/core/errors.hpp>

namespace discretum::detail::launching {

// How one pass of the compiler lays out a member and its plan. The host's and the device's are separate passes, and
// nothing makes them agree. scripts/cuda compares the offsets of all inner members too, for each kind of kernel.
struct Outline {
  static constexpr int count = 6;
  static constexpr const char* names[count] = {
      "the size of a member",          "the alignment of a member",
      "the size of a member's kernel", "the offset of a member's count of steps",
      "the size of the span",          "the alignment of the span"};

  std::int64_t bytes[count];

  // Sizes are taken between addresses. nvcc's sizeof may give the host's size while its code steps by another.
  template <class Member>
  DISCRETUM_DEVICE static Outline of(const Member& member, const typename Member::Plan& plan) {
    return {{between(&member, &member + 1), alignof(Member), between(&member.kernel, &member.kernel + 1),
             between(&member, &member.steps), between(&plan, &plan + 1), alignof(typename Member::Plan)}};
  }

  DISCRETUM_DEVICE static std::int64_t between(const void* from, const void* to) {
    return static_cast<const char*>(to) - static_cast<const char*>(from);
  }
};

inline void require_alike(const Outline& host, const Outline& device) {
  for (int i = 0; i < Outline::count; ++i) {
    if (host.bytes[i] != device.bytes[i])
      throw Error(join({"discretum: ", Outline::names[i], " is ", host.bytes[i], " bytes on the host and ",
                        device.bytes[i], " on the GPU, so the results would be wrong; build with another version of ",
                        "the compiler, or drop gpu"}));
  }
}

// In bytes, but for the threads.
struct DeviceMemory {
  std::size_t free;
  std::size_t stack;       // that a thread of this kernel needs
  std::size_t held_stack;  // that each thread has already
  std::size_t threads;     // that the device can hold at once
};

// A launch makes the driver enlarge the stacks of all the threads that the device can hold, however few it starts. Of
// the memory that those leave, the members take at most half.
inline std::size_t members_at_once(const DeviceMemory& memory, std::size_t member_bytes) {
  constexpr std::size_t largest_stack = std::size_t{512} << 10;  // on every device that CUDA supports
  constexpr std::size_t most_bytes = std::size_t{256} << 20;     // which fill any device, and the host has a copy
  if (memory.stack > largest_stack)
    reject({"a member needs a stack of ", memory.stack, " bytes, and a thread of a GPU can have ", largest_stack,
            "; use fewer stages, or drop gpu"});
  const std::size_t stacks = (memory.stack - smaller(memory.stack, memory.held_stack)) * memory.threads;
  const std::size_t room = (memory.free - smaller(memory.free, stacks)) / 2;
  if (room < member_bytes)
    reject({"the GPU has ", memory.free, " bytes free, too few for members of ", member_bytes, " bytes beside ", stacks,
            " for its threads' stacks; free some of its memory, use fewer stages, or drop gpu"});
  return larger(smaller(room, most_bytes) / member_bytes, std::size_t{1});
}

// The watchdog of a display ends a launch after 2 s or more. The cost of a step is not known ahead, so the first launch
// tries one, and each later one aims at a twentieth of that time, by the pace of the last.
inline std::int64_t next_attempts(std::int64_t attempts, std::chrono::duration<double> taken) {
  constexpr std::chrono::duration<double> aim(0.1);
  constexpr double most_growth = 8;         // since a short launch says little about the pace
  constexpr double most_attempts = 0x1p24;  // at a few nanoseconds each, these take the aim
  const double factor = taken * most_growth < aim ? most_growth : aim / taken;
  return static_cast<std::int64_t>(larger(1.0, smaller(static_cast<double>(attempts) * factor, most_attempts)));
}

// launch(attempts) lets each member try so many steps, waits for all, and returns whether any has more to take.
template <std::predicate<std::int64_t> Launch>
void in_pieces(Launch launch) {
  for (std::int64_t attempts = 1;;) {
    const auto start = std::chrono::steady_clock::now();
    if (!launch(attempts)) return;
    attempts = next_attempts(attempts, std::chrono::steady_clock::now() - start);
  }
}

}  // namespace discretum::detail::launching
