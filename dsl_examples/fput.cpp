// The chain of Fermi, Pasta, Ulam and Tsingou: 32 masses between walls, with a weak cubic term
// in each spring. The energy leaves the lowest mode, and after about 157 of its periods nearly all of it is back.
#include <algorithm>
#include <cstdio>
#include <discretum/discretum.hpp>
#include <numbers>
#include <vector>
using namespace discretum;

int main() {
  constexpr auto u = field<"u">;

  constexpr auto stretch = shift<1>(u) - u;
  const auto chain = embed<Verlet>(integral(sum(square(D(u)) / 2 - square(stretch) / 2 - 0.25 / 3 * pow<3>(stretch))));

  std::vector<double> shape(32);
  for (std::size_t i = 0; i < shape.size(); ++i)
    shape[i] = std::sin(std::numbers::pi * static_cast<double>(i + 1) / 33);
  const double frequency = 2 * std::sin(std::numbers::pi / 66);
  const double period = 2 * std::numbers::pi / frequency;
  const auto path = solve(chain, Grid{0.0, 200 * period, 200'000}, Fixed{32}, u = shape, D(u) = 0.0, every(1000));

  // The share of the energy that the lowest mode has, once in each period.
  std::vector<double> share;
  for (const auto& state : path) {
    const auto position = state[u];
    const auto velocity = state[D(u)];
    double amplitude = 0;
    double rate = 0;
    for (std::size_t i = 0; i < shape.size(); ++i) {
      amplitude += shape[i] * position[i] / 16.5;
      rate += shape[i] * velocity[i] / 16.5;
    }
    share.push_back(amplitude * amplitude + rate * rate / (frequency * frequency));
  }
  const auto lowest = std::ranges::min_element(share);
  const auto back = std::max_element(lowest, share.end());
  const auto periods = back - share.begin();
  std::printf("the lowest mode falls to %.0f%%, and is back at %.0f%% after %td periods\n", 100 * *lowest, 100 * *back,
              periods);
  return *lowest < 0.15 && *back > 0.96 && periods > 150 && periods < 165 ? 0 : 1;
}
