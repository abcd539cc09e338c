// The digits of four problems of the Test Set for IVP Solvers follow the tolerance.
#include "support/common.hpp"
#include "support/test_set.hpp"

TEST_CASE_TEMPLATE("a problem as printed has at most one digit and a half fewer than were asked", Problem,
                   test_set::Amplifier, test_set::CarAxis, test_set::AkzoNobel, test_set::RingModulator) {
  for (int digits = 4; digits <= 10; ++digits) {
    const double tolerance = std::pow(10.0, -digits);
    CHECK_LE(test_set::mixed_error(Problem::template run<Radau<5>>(tolerance), Problem::exact), 32 * tolerance);
  }
}
