// Symbols and checks that the tests share.
#pragma once

#include <doctest/doctest.h>
#include <cstdint>
#include <discretum/discretum.hpp>
#include <numbers>
#include <string>
#include <vector>
#include "random.hpp"

using namespace discretum;

inline constexpr auto x = var<"x">;
inline constexpr auto y = var<"y">;
inline constexpr auto z = var<"z">;
inline constexpr auto g = param<"g">;
inline constexpr auto k = param<"k">;
inline constexpr double pi = std::numbers::pi;
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

#define CHECK_NEAR(value, expected, tolerance) CHECK_LE(std::abs((value) - (expected)), tolerance)

// Checks that the statement throws this type, with all these words in its message.
#define CHECK_ERROR(Type, statement, ...) check_error<Type>([&] { static_cast<void>(statement); }, {__VA_ARGS__})

template <class Type, class Statement>
void check_error(Statement statement, std::initializer_list<const char*> words) {
  std::string message = "nothing was thrown";
  try {
    statement();
  } catch (const Type& error) {
    message = error.what();
  }
  INFO(message);
  CHECK(message.starts_with("discretum: "));
  for (const char* word : words) CHECK_MESSAGE(message.find(word) != std::string::npos, std::string(word));
}

// Throws the error of a try_solve, if it has one.
template <class Attempt>
void raise_if_failed(const Attempt& attempt) {
  if (attempt.error) throw StepError(*attempt.error);
}

// The larger of an error so far and the size of another. A NaN stays, where std::max would drop it.
template <class T>
T worse(T so_far, T error) {
  return std::isnan(so_far) || so_far >= std::abs(error) ? so_far : std::abs(error);
}

// The order seen between n and 2 n steps.
template <class ErrorAt>
double measured_order(int n, ErrorAt error_at) {
  return static_cast<double>(std::log2(std::abs(error_at(n) / error_at(2 * n))));
}

// A state from which expressions of x and y can be read, with D(x) = u and D(y) = w.
inline auto state_at(double at_x, double at_y = 0, double u = 1, double w = 0) {
  return advance(embed<Euler>(D(x) == g, D(y) == k), Grid{0, 0, 0}, x = at_x, y = at_y, g = u, k = w);
}
