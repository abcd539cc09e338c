// The time to an error of 1e-10, for two cheap forces, and for a rigid body.
#include <discretum/multibody.hpp>
#include "against_odeint.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr auto q = var<"q", 3>;
constexpr auto k = param<"k">;
constexpr auto J = param<"J", 3>;
constexpr auto x = var<"x">;
constexpr auto y = var<"y">;

// A bob on a spring, in space.
void swinging_spring() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    const auto pull = 30 * (1 / std::sqrt(s[0] * s[0] + s[1] * s[1] + s[2] * s[2]) - 1);
    rate = {s[3], s[4], s[5], pull * s[0], pull * s[1], pull * s[2] - 10};
  };
  against_odeint("M", "swinging spring", 3, rates, std::array{0.1, 0.0, -1.5, 0.0, 0.1, 0.0}, 50,
                 [](const auto& grid, const auto& s) {
                   const auto action = integral(dot(D(q), D(q)) / 2 - k / 2 * square(norm(q) - 1) - 10 * q[2_c]);
                   const auto end = advance(embed<Gauss<8>>(action), grid, q = {s[0], s[1], s[2]},
                                            D(q) = {s[3], s[4], s[5]}, k = hidden(30.0));
                   return end[vec(q[0_c], q[1_c], q[2_c], D(q[0_c]), D(q[1_c]), D(q[2_c]))];
                 });
}

// A star in the potential of Hénon and Heiles, on a regular orbit.
void henon_heiles() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    rate = {s[2], s[3], -s[0] - 2 * s[0] * s[1], s[1] * s[1] - s[1] - s[0] * s[0]};
  };
  against_odeint(
      "M", "Hénon-Heiles", 3, rates, std::array{0.0, 0.1, 0.35, 0.1}, 200, [](const auto& grid, const auto& s) {
        const auto action = integral((square(D(x)) + square(D(y)) - x * x - y * y) / 2 - x * x * y + pow<3>(y) / 3);
        return advance(embed<Gauss<8>>(action), grid, x = s[0], y = s[1], D(x) = s[2],
                       D(y) = s[3])[vec(x, y, D(x), D(y))];
      });
}

// Euler's equations for the angular velocity, and then a quaternion.
void heavy_top() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    const auto [u, v, w, a, b, c, d] = s;
    constexpr auto two_thirds = decltype(u)(2) / 3;
    rate = {v * w + 4 * (c * d + a * b),
            two_thirds * (-w * u / 2 - 4 * (b * d - a * c)),
            -u * v,
            -(b * u + c * v + d * w) / 2,
            (a * u + c * w - d * v) / 2,
            (a * v + d * u - b * w) / 2,
            (a * w + b * v - c * u) / 2};
  };
  const std::array start{0.0, 0.0, 8.0, std::cos(0.25), std::sin(0.25), 0.0, 0.0};
  against_odeint<true>("Z", "heavy top", 3, rates, start, 10, [](const auto& grid, const auto& s) {
    constexpr auto R = orientation<"R">;
    constexpr auto w = angular_velocity(R);
    const auto end =
        advance(embed<Gauss<8>>(integral(dot(w, J * w) / 2 - k * R[2_c][2_c])), grid, w = {s[0], s[1], s[2]},
                R = quaternion(s[3], s[4], s[5], s[6]), J = hidden(std::array{1.0, 1.5, 0.5}), k = hidden(2.0));
    const auto turn = end[R];
    const auto spin = end[w];
    // The reference ends with a quaternion whose first element is negative.
    const double a = -std::sqrt(1 + turn[0][0] + turn[1][1] + turn[2][2]) / 2;
    return std::array{spin[0],
                      spin[1],
                      spin[2],
                      a,
                      (turn[2][1] - turn[1][2]) / (4 * a),
                      (turn[0][2] - turn[2][0]) / (4 * a),
                      (turn[1][0] - turn[0][1]) / (4 * a)};
  });
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  swinging_spring();
  henon_heiles();
  heavy_top();
}
