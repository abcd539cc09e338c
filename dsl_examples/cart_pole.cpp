// A pole on a cart, balanced by feedback. `linearise` gives the plant near the top, and a Riccati equation gives the
// gains.
#include <cstdio>
#include <discretum/gradient.hpp>
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto tilt = var<"tilt">;
constexpr auto push = param<"push">;

constexpr auto P = var<"P", 4, 4>;
constexpr auto A = param<"A", 4, 4>;
constexpr auto B = param<"B", 4, 1>;

int main() {
  const auto bob = vec(x + 0.5 * sin(tilt), 0.5 * cos(tilt));
  const auto plant =
      embed<Gauss<2>>(integral(square(D(x)) / 2 + 0.1 * dot(D(bob), D(bob)) - 0.2 * 9.81 * bob[1_c]), force(x, push));
  const auto phase = vec(x, tilt, D(x), D(tilt));

  const auto upright = steady_state(plant, x = 0, tilt = 0.2, push = 0);
  const auto near = linearise(plant, upright, with_respect_to(push));

  // The gains that minimise the integral of |phase|^2 + push^2 are P B, where P comes to rest.
  const auto gain = transpose(matmul(P, B))[0_c];
  const auto identity = vec(vec(1, 0, 0, 0), vec(0, 1, 0, 0), vec(0, 0, 1, 0), vec(0, 0, 0, 1));
  const auto outer = vec(gain[0_c] * gain, gain[1_c] * gain, gain[2_c] * gain, gain[3_c] * gain);
  const auto riccati = embed<Dopri5>(D(P) == matmul(transpose(A), P) + matmul(P, A) - outer + identity);
  const auto gains = advance(riccati, Adaptive{0, 20}, P = 0, A = near.A, B = near.B)[gain];

  auto loop = stepper(plant, 0.01, upright);
  loop.set(tilt = 0.3);
  for (int k = 0; k < 2000; ++k) {
    loop.set(push = -dot(gains, phase));
    loop.step();
    if (k % 200 == 0)
      std::printf("t = %5.2f  x = %9.6f  tilt = %9.6f\n", loop.state().time(), loop.state()[x], loop.state()[tilt]);
  }
  return loop.state()[norm(phase)] < 1e-5 ? 0 : 1;
}
