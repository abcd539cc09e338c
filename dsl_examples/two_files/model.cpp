// The one file that sees the model, and pays for its kernels.
#include "model.hpp"
#include <discretum/extend.hpp>
using namespace discretum;

AnyScheme<double> pendulum() {
  constexpr auto x = var<"x">;
  return embed<Gauss<4>>(integral(square(D(x)) / 2 + param<"g"> * cos(x)));
}
