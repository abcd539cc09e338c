#include <cstdio>
#include "parts.hpp"

int main() {
  const Start start = discretum::advance(spring, discretum::Grid{0.0, 0.0, 0}, x = 1.0, D(x) = 0.0);
  const double errors[] = {plain_part(start), native_part(start)};
  std::printf("%g %g\n", errors[0], errors[1]);
  return errors[0] < 1e-11 && errors[1] < 1e-11 ? 0 : 1;
}
