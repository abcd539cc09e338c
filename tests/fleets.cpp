// The loop of a GPU's thread, on the host.
#include <cstring>
#include "support/fleet_law.hpp"

namespace {

// As on a GPU, a member travels as bytes.
struct HostDevice {
  static constexpr detail::Option kind = detail::Option::device;
  int* travelled;

  static void require() {}

  template <class Member>
  void run(std::span<Member> members, const typename Member::Plan& plan) const {
    for (Member& member : members) {
      Member copy = members[0];
      std::memcpy(&copy, &member, sizeof copy);
      copy.travel(plan);
      std::memcpy(&member, &copy, sizeof copy);
      // The host would run a member again that has stopped short.
      if constexpr (requires { plan.end; })
        *travelled += copy.pace.time == plan.end ? 1 : 0;
      else
        *travelled += 1;
    }
  }
};

}  // namespace

TEST_CASE("members on a device reach the exact solutions") {
  int travelled = 0;
  check_fleets(HostDevice{&travelled});
  CHECK(travelled == 7 * 200 + 1);
}
