// Its time to compile is a part of row R.
#include "plane_chain.hpp"
using namespace discretum;

int main() {
  constexpr auto a = field<"a">;
  const auto scheme = embed<Gauss<8>>(integral(plane_chain::of_field(a)));
  const auto end = advance(scheme, Grid{0.0, 2.0, 30}, Chain{20}, a = plane_chain::start(20), D(a) = 0.0);
  return std::abs(end[a][0] - plane_chain::references[3].angle) < 1e-9 ? 0 : 1;
}
