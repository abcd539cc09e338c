// A coin of unit radius rolls without slipping. It leans, and so its track curves.
#include <cstdio>
#include <discretum/io.hpp>
#include <discretum/multibody.hpp>
using namespace discretum;

constexpr auto R = orientation<"R">;
constexpr auto w = angular_velocity(R);
constexpr auto c = var<"c", 3>;  // the centre

int main() {
  const auto axle = transpose(R)[2_c];
  const auto down = axle[2_c] * axle - vec(0, 0, 1);
  const auto rim = down / norm(down);  // from the centre to the floor
  const auto L = dot(D(c), D(c)) / 2 + dot(w, vec(0.25, 0.25, 0.5) * w) / 2 - 9.81 * c[2_c];
  const auto coin = embed<Gauss<4>>(integral(L), constraint(D(c) == cross(rim, matmul(R, w))));

  const double lean = 0.3;
  const double turn = (std::acos(0.0) - lean) / 2;
  const auto path = solve(coin, Grid{0.0, 30.0, 1000}, R = quaternion(std::cos(turn), std::sin(turn), 0, 0),
                          w = {0.0, 0.0, -4.0}, c = {0.0, 0.0, std::cos(lean)}, D(c) = {4.0, 0.0, 0.0});
  write_svg("rolling_disc.svg", path, c[0_c], c[1_c]);

  const double lift = path.back()[(c + rim)[2_c]];
  const double gain = path[energy].back() - path[energy].front();
  std::printf("the rim ends %.1e from the floor, and the energy changes by %.1e\n", lift, gain);
  return std::abs(lift) < 1e-9 && std::abs(gain) < 1e-9 ? 0 : 1;
}
