// One Lorenz trajectory under the explicit embeddings, against plain loops.
#include <discretum/discretum.hpp>
#include "harness.hpp"
using namespace bench;
using namespace discretum;

namespace {

using Triple = std::array<double, 3>;

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto z = var<"z">;
constexpr auto c = param<"c", 3>;

template <class Tag>
Triple ours(Triple s, Triple p, double h, int steps) {
  const auto scheme = embed<Tag>(D(x) == c[0_c] * (y - x), D(y) == x * (c[1_c] - z) - y, D(z) == x * y - c[2_c] * z);
  return advance(scheme, Grid{0.0, h * steps, steps}, x = s[0], y = s[1], z = s[2], c = p)[vec(x, y, z)];
}

Triple rates(const Triple& s, const Triple& p) {
  return {p[0] * (s[1] - s[0]), s[0] * (p[1] - s[2]) - s[1], s[0] * s[1] - p[2] * s[2]};
}

Triple moved(const Triple& s, double h, const Triple& k) { return {s[0] + h * k[0], s[1] + h * k[1], s[2] + h * k[2]}; }

Triple euler_by_hand(Triple s, Triple p, double h, int steps) {
  for (int k = 0; k < steps; ++k) s = moved(s, h, rates(s, p));
  return s;
}

Triple rk4_by_hand(Triple s, Triple p, double h, int steps) {
  for (int k = 0; k < steps; ++k) {
    const Triple k1 = rates(s, p);
    const Triple k2 = rates(moved(s, h / 2, k1), p);
    const Triple k3 = rates(moved(s, h / 2, k2), p);
    const Triple k4 = rates(moved(s, h, k3), p);
    s = moved(moved(moved(moved(s, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4);
  }
  return s;
}

using Method = Triple (*)(Triple, Triple, double, int);

void compare(const std::string& name, Method library, Method twin) {
  const auto run = [](Method method, int steps) {
    return hidden(hidden(method)({1, 1, 1}, hidden(Triple{10, 28, 8.0 / 3}), hidden(1e-3), steps));
  };
  require(distance(run(library, 1000), run(twin, 1000)) < 1e-11, name + " differs from its twin");
  const auto runners = race("Lorenz, a million steps", {{name, [&] { run(library, 1'000'000); }},
                                                        {"a plain loop", [&] { run(twin, 1'000'000); }}});
  row("D", "Lorenz, `" + name + "`", runners[0], runners[1], 0.95);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  compare("Euler", ours<Euler>, euler_by_hand);
  compare("RK4", ours<RK4>, rk4_by_hand);
}
