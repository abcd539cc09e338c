// A racket that is spun about its middle axis flips over again and again, at a period that Jacobi gave.
#include <cstdio>
#include <discretum/io.hpp>
#include <discretum/multibody.hpp>
using namespace discretum;

constexpr auto R = orientation<"R">;
constexpr auto w = angular_velocity(R);

int main() {
  const auto L = dot(w, vec(1, 2, 3) * w) / 2;
  const auto path = solve(embed<Gauss<4>>(integral(L)), Grid{0.0, 30.0, 600}, R = quaternion(1, 0, 0, 0),
                          w = {0.1, 2.0, 0.0}, on(crosses(w[1_c])));
  write_svg("tennis_racket.svg", path, t, R[1_c][1_c], w[0_c], w[1_c], w[2_c]);

  // w[1] = 2.0025 sn(s t) with 3 s^2 = 4.01, so a flip takes 2 K / s. K is pi / 2 over a mean of 1 and 0.1 / 2.0025.
  double mean[2] = {1, 0.1 / std::sqrt(4.01)};
  for (int round = 0; round < 8; ++round)
    mean[1] = std::sqrt(std::exchange(mean[0], (mean[0] + mean[1]) / 2) * mean[1]);
  const double flip = path.events()[1].time() - path.events()[0].time();
  const double miss = flip - std::acos(-1.0) / mean[0] / std::sqrt(4.01 / 3);
  const double turned = path.back()[norm(matmul(R, momentum(R)) - vec(0.1, 4, 0))];
  std::printf("a flip every %.6f, within %.1e of the closed form; the momentum in space changes by %.1e\n", flip, miss,
              turned);
  return std::abs(miss) < 1e-9 && turned < 1e-13 ? 0 : 1;
}
