// One pendulum in differential, integral and variational form. Under Gauss they are one scheme. Under Forward<1> the
// variational form is another, and only that one keeps the energy.
#include <discretum/io.hpp>
#include <iostream>
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto action = integral(square(D(x)) / 2 + cos(x));

template <class Embedding>
std::array<double, 3> final_energies() {
  const Grid grid{0, 50, 1000};
  const auto total = square(D(x)) / 2 - cos(x);
  return {advance(embed<Embedding>(euler_lagrange(action)), grid, x = 1, D(x) = 0)[total],
          advance(embed<Embedding>(x == 1 - integral(integral(sin(x)))), grid)[total],
          advance(embed<Embedding>(action), grid, x = 1, D(x) = 0)[total]};
}

int main() {
  std::cout << embed<Forward<1>>(euler_lagrange(action)) << '\n' << embed<Forward<1>>(action) << '\n';
  const auto euler = final_energies<Forward<1>>();
  const auto gauss = final_energies<Gauss<2>>();
  std::cout << "The energy starts at " << -std::cos(1.0) << ". It ends, in the three forms, at\n"
            << "  Forward<1>  " << euler[0] << "  " << euler[1] << "  " << euler[2] << '\n'
            << "  Gauss<2>    " << gauss[0] << "  " << gauss[1] << "  " << gauss[2] << '\n';
  const auto close = [](double a, double b) { return std::abs(a - b) < 1e-11; };
  const bool coherent = close(gauss[0], gauss[1]) && close(gauss[0], gauss[2]);
  return coherent && close(euler[0], euler[1]) && euler[0] > 0 && std::abs(euler[2] + std::cos(1.0)) < 0.02 ? 0 : 1;
}
