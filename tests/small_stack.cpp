// Runs on a thread with a small stack.
#include <pthread.h>
#include "support/common.hpp"

namespace {

template <class Work>
void on_small_stack(Work work) {
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, 512 << 10);
  pthread_attr_setguardsize(&small, 16 << 20);
  pthread_t thread{};
  const auto run = [](void* held) -> void* { return (*static_cast<Work*>(held))(), nullptr; };
  REQUIRE(pthread_create(&thread, &small, run, &work) == 0);
  pthread_join(thread, nullptr);
}

}  // namespace

TEST_CASE("Newton's method fits a stack of 512 kB") {
  constexpr auto q = var<"q", 60>;
  std::array<double, 2> ends{};
  on_small_stack([&] {
    ends[0] = advance(embed<Gauss<8>>(D(q) == -1000 * (q - 1) * (1 + q * q / 100)), Grid{0, 1, 20}, q = 1.001)[q][59];
    ends[1] =
        advance(embed<Radau<5>>(D(q) == -sin(q) * exp(q)), Adaptive{0, 50}, q = 1, on(falls(q[0_c] - 0.5)))[q][59];
  });
  CHECK_NEAR(ends[0], 1, 1e-9);
  CHECK_NEAR(ends[1], 0, 1e-9);
}
