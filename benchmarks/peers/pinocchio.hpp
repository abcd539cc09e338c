// Pinocchio's articulated-body algorithm behind a plain function, since it takes minutes to compile.
#pragma once

#include <array>
#include <functional>
#include <vector>

namespace bench {

// A body on a joint that turns about z, after an offset and a twist about x.
struct PinocchioLink {
  std::array<double, 3> offset;
  double twist;
  double mass;
  std::array<double, 3> centre;
  std::array<double, 3> gyration;
};

// (the angles and their velocities, room for their derivatives).
using ChainRates = std::function<void(const double*, double*)>;

ChainRates pinocchio_rates(const std::vector<PinocchioLink>& links, const std::array<double, 3>& gravity);

}  // namespace bench
