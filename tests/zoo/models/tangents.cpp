// A gradient under error control carries a tangent through each step. On a tree that is slow to compile with the
// sanitisers, so it has a file of its own.
#include "fixed_robot.hpp"

namespace zoo {
namespace {

Models arm_with_a_tangent() {
  const auto compile = [](const auto& specimen) {
    return specimen.template with_gradient<Span::adaptive>({}, motion_cost);
  };
  return {falling_arm("an arm with a tangent by Gauss", fixed_robot(arm(), Values(5), compile))};
}

const Group group(arm_with_a_tangent);

}  // namespace
}  // namespace zoo
