// The loop of a GPU's thread, on the host.
#include <cstring>
#include "support/fleet_law.hpp"

namespace {

namespace launching = detail::launching;

// As on a GPU, a member travels as bytes.
struct HostDevice {
  static constexpr detail::Option kind = detail::Option::device;

  struct Counts {
    int travelled = 0;
    int batches = 0;
    int launches = 0;
  };

  Counts* counts;
  std::int64_t piece = 0;   // the attempts of each launch, or 0 for those that the library chooses
  std::size_t room = 1000;  // for so many members
  int garbled = -1;         // the entry of the outline that differs here

  static void require() {}

  template <class Member>
  [[nodiscard]] launching::Outline outline(const typename Member::Plan& plan) const {
    std::allocator<Member> storage;
    Member* const member = storage.allocate(1);
    launching::Outline found = launching::Outline::of(*member, plan);
    storage.deallocate(member, 1);
    if (garbled >= 0) found.bytes[garbled] += 16;
    return found;
  }

  template <class Member>
  [[nodiscard]] launching::DeviceMemory memory() const {
    return {2 * room * sizeof(Member), 0, 0, 0};
  }

  template <class Member>
  void run(std::span<Member> members, const typename Member::Plan& plan) const {
    ++counts->batches;
    launching::in_pieces([&](std::int64_t attempts) {
      ++counts->launches;
      bool is_unfinished = false;
      for (Member& member : members) {
        Member copy = members[0];
        std::memcpy(&copy, &member, sizeof copy);
        if (copy.travel(plan, piece > 0 ? piece : attempts)) is_unfinished = true;
        std::memcpy(&member, &copy, sizeof copy);
      }
      return is_unfinished;
    });
    // The host would run a member again that has stopped short.
    for (const Member& member : members) {
      if constexpr (requires { plan.end; })
        counts->travelled += member.pace.time == plan.end ? 1 : 0;
      else
        counts->travelled += member.steps == plan.grid.intervals() ? 1 : 0;
    }
  }
};

template <class Span>
std::vector<double> ends_on(const HostDevice& device, const Span& span) {
  const std::vector<double> rates = Random(5).samples(10);
  std::vector<double> ends;
  for (const auto& end : advance_ensemble(
           embed<std::conditional_t<std::same_as<Span, Grid<double>>, RK4, Dop853>>(D(x) == k * x * x * cos(t)), span,
           device, x = 0.5, k = each(rates)))
    ends.push_back(end[x]);
  return ends;
}

}  // namespace

TEST_CASE("members on a device reach the exact solutions") {
  HostDevice::Counts counts;
  check_fleets(HostDevice{&counts});
  CHECK(counts.travelled == 7 * 200 + 1);
}

TEST_CASE("the results depend neither on the pieces of the span nor on the batches") {
  HostDevice::Counts whole;
  HostDevice::Counts parted;
  const Grid grid{0.0, 3.0, 300};
  CHECK(ends_on({&parted, 7, 4}, grid) == ends_on({&whole, 300}, grid));
  CHECK(whole.launches == 1);
  CHECK(parted.batches == 3);
  CHECK(parted.launches == 3 * 43);
  const Adaptive adaptive{0.0, 3.0, Tolerance{1e-10, 1e-10}};
  CHECK(ends_on({&parted, 1, 4}, adaptive) == ends_on({&whole, 1000}, adaptive));
  CHECK(parted.travelled == 20);
}

TEST_CASE("a device that lays a member out otherwise is refused before it runs") {
  HostDevice::Counts counts;
  for (int entry = 0; entry < launching::Outline::count; ++entry)
    CHECK_ERROR(Error, ends_on({&counts, 0, 1000, entry}, Grid{0.0, 3.0, 300}), launching::Outline::names[entry],
                "on the host", "on the GPU");
  CHECK(counts.launches == 0);
}

TEST_CASE("a launch aims at a tenth of a second") {
  using Seconds = std::chrono::duration<double>;
  CHECK(launching::next_attempts(1000, Seconds(0.4)) == 250);
  CHECK(launching::next_attempts(1000, Seconds(0.05)) == 2000);
  CHECK(launching::next_attempts(1000, Seconds(0)) == 8000);
  CHECK(launching::next_attempts(1, Seconds(5)) == 1);
  CHECK(launching::next_attempts(1 << 24, Seconds(0)) == 1 << 24);
}

TEST_CASE("the stacks of all threads count against the memory") {
  constexpr std::size_t kib = 1024;
  constexpr std::size_t mib = kib * kib;
  CHECK(launching::members_at_once({8000 * mib, 0, kib, 100 * kib}, kib) == 256 * kib);
  // Stacks of 9 KiB more for 102,400 threads take 900 MiB.
  CHECK(launching::members_at_once({1000 * mib, 10 * kib, kib, 100 * kib}, kib) == 50 * kib);
  CHECK(launching::members_at_once({100 * mib, 10 * kib, 10 * kib, 100 * kib}, kib) == 50 * kib);
  CHECK_ERROR(InputError, launching::members_at_once({800 * mib, 10 * kib, kib, 100 * kib}, kib), "943718400",
              "stacks");
  CHECK_ERROR(InputError, launching::members_at_once({8000 * mib, mib, kib, 1}, kib), "stack of 1048576");
}
