// Its time to compile is a part of row R.
#include "seven_joint_arm.hpp"
using namespace discretum;

int main() {
  const auto scheme = embed<Gauss<8>>(integral(arm::written_out()));
  const auto end = advance(scheme, Grid{0.0, 1.0, 40}, arm::q = arm::start, D(arm::q) = 0.0);
  return std::abs(end[arm::q][0] - arm::end[0]) < 1e-9 ? 0 : 1;
}
