// Its time to compile is a part of row R.
#include "seven_joint_arm.hpp"
using namespace discretum;

int main() {
  using arm::a;
  const auto scheme = embed<Gauss<8>>(integral(arm::of_fields(a)));
  const auto end = arm::with_fields(
      [&](const auto&... links) { return advance(scheme, Grid{0.0, 1.0, 40}, links..., a = arm::start, D(a) = 0.0); });
  return std::abs(end[a][0] - arm::end[0]) < 1e-9 ? 0 : 1;
}
