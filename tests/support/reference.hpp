// The problems of data/discrete_schemes.csv, and its rows.
#pragma once

#include <fstream>
#include <sstream>
#include "common.hpp"

template <class E>
constexpr auto predator_prey = embed<E>(D(x) == x * (1 - y) + sin(t) / 2, D(y) == y * (x - 1));

inline constexpr auto pendulum = integral(square(D(x)) / 2 + 4 * cos(x));
inline constexpr auto double_pendulum =
    integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 4 * cos(x) + 2 * cos(y));
inline constexpr auto growing_field =
    integral((square(D(x)) + square(D(y))) / 2 + (1 + t) * (x * D(y) - y * D(x)) / 2 - pow<4>(x) / 4);
inline constexpr auto relativistic = integral(-sqrt(1 - square(D(x))) - square(x) / 2);

#define PREDATOR_PREY_EMBEDDINGS                                                                                  \
  Forward<1>, Forward<2>, Forward<3>, Forward<4>, Forward<6>, Backward<1>, Backward<2>, Backward<3>, Backward<4>, \
      Gauss<1>, Gauss<2>, Gauss<3>, Gauss<4>, Gauss<8>, Radau<1>, Radau<2>, Radau<3>, Lobatto<2>, Lobatto<3>,     \
      Lobatto<4>

#define ACTION_EMBEDDINGS \
  Forward<1>, Backward<1>, Gauss<1>, Gauss<2>, Gauss<3>, Gauss<8>, Radau<2>, Lobatto<2>, Lobatto<3>, Lobatto<4>

inline std::string data_file(const std::string& name) {
  const std::string here = __FILE__;
  return here.substr(0, here.rfind("support")) + "data/" + name;
}

template <class E, class T>
void check_row(const std::string& problem, const std::array<T, 4>& values, double tolerance = 1e-12) {
  using Tag = detail::Definition<E>;
  const std::string key = problem + "," + Tag::name + "<" + std::to_string(Tag::number) + ">,";
  std::ifstream file(data_file("discrete_schemes.csv"));
  std::string line;
  while (std::getline(file, line) && !line.starts_with(key)) line.clear();
  INFO(key);
  REQUIRE(line.starts_with(key));
  std::istringstream row(line.substr(key.size()));
  for (const T& value : values) {
    std::string cell;
    std::getline(row, cell, ',');
    T expected = 0;
    std::istringstream(cell) >> expected;
    CHECK_NEAR(static_cast<double>(value - expected), 0, tolerance);
  }
}
