// Lattices and output, and the checkpoints that the release wrote. With an argument, it writes them into that folder.
#include <discretum/discretum.hpp>
#include <discretum/io.hpp>
#include <discretum/sparse.hpp>
#include "checks.hpp"
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto k = param<"k">;
constexpr auto u = field<"u">;
constexpr auto m = field_param<"m">;

// The stored state must have the values of a fresh run, and go on like it.
template <class T, class Scheme, class Probe, class... Values>
void check_stored(const char* folder, const std::string& name, const Scheme& scheme, const Probe& probe,
                  const Values&... values) {
  const auto fresh = advance(scheme, Grid{T(0), T(1), 20}, values...);
  const std::string here = __FILE__;
  if (folder != nullptr) write_state(folder + ("/" + name), fresh);
  const auto stored = read_state<T>(here.substr(0, here.rfind("files.cpp")) + name, scheme);
  const T bound = 200 * std::numeric_limits<T>::epsilon();
  const Grid later{T(1), T(2), 20};
  EXPECT(stored.time() == 1 && near(stored[probe], fresh[probe], bound));
  EXPECT(near(advance(scheme, later, stored)[probe], advance(scheme, later, fresh)[probe], bound));
}

int main(int count, char** words) {
  const char* folder = count > 1 ? words[1] : nullptr;
  const auto block = embed<RK4>(D(D(x)) == -k * x - 0.25 * sign(D(x)) + where(t > 0.5, sqrt(abs(x)), 0));
  check_stored<float>(folder, "block.state", block, x, x = 1.0F, D(x) = 0.5F, k = 0.5F);
  const auto mixed = embed<Radau<2>>(D(x) == -y + integral(x), exp(y) == 2 + x);
  check_stored<long double>(folder, "mixed.state", mixed, y, x = 1.0L);
  const auto sheet =
      embed<Verlet>(integral(sum(m * square(D(u)) - square(shift<1, 0>(u) - u) - square(shift<0, 1>(u) - u))));
  check_stored<double>(folder, "sheet.state", sheet, energy / 8, Fixed{2, 3}, outside(u, 0.5, 0.25),
                       u = {1, 0, 0, 0, 1, 0}, D(u) = 0, m = 2);

  const auto heat = embed<Radau<3>>(D(u) == shift<1>(u) - 2 * u + shift<-1>(u));
  const auto path = solve(heat, Adaptive{0, 1}, Reflecting{2}, u = {1, -1}, progress);
  EXPECT(near(path.back()[u][0], std::exp(-2.0), 1e-7));
  write_csv("released.csv", path, sum(u));
  write_npy("released.npy", path);
  write_svg("released.svg", series("line", std::array{1, 2}, std::array{3, 4}), log_log, axis_labels("a", "b"));
  EXPECT(to_string(D(x) == -k * x) == "D(x) == -k*x" && to_latex(x / y) == "\\frac{x}{y}");
  return failures;
}
