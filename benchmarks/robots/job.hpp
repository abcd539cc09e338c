// What the programs of scripts/robots share. Each takes a URDF file, prints the moving joints, and then answers each
// line of its input with a line of numbers. An error goes to the standard error, with the status 1.
#pragma once

#include <discretum/urdf.hpp>
#include <iostream>
#include <vector>

namespace job {

using Numbers = std::vector<double>;

inline constexpr auto a = discretum::field<"a">;
inline constexpr auto torque = discretum::field_param<"torque">;

inline Numbers next(std::size_t count) {
  Numbers numbers(count);
  for (double& each : numbers) std::cin >> each;
  return numbers;
}

template <class Range>
void print(const Range& numbers) {
  for (const double each : numbers) std::cout << each << ' ';
}

// answer(robot) reads one line with `next`, and prints its own. The options are those of read_urdf.
template <class Answer, class... Options>
int serve(int count, char** words, Answer answer, Options... options) try {
  if (count != 2) return 2;
  const discretum::Robot robot = discretum::read_urdf(words[1], options...);
  std::cout.precision(17);
  for (const std::string& joint : robot.joints()) std::cout << joint << '\t';
  for (std::cout << '\n'; !(std::cin >> std::ws).eof(); std::cout << '\n') {
    answer(robot);
    if (std::cin.fail()) return 2;
  }
  return 0;
} catch (const discretum::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

}  // namespace job
