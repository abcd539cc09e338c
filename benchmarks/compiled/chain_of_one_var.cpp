// Its time to compile is a part of row R.
#include "plane_chain.hpp"
using namespace discretum;

int main() {
  constexpr auto q = plane_chain::q<20>;
  const auto scheme = embed<Gauss<8>>(integral(plane_chain::written_out<20>()));
  const auto end = advance(scheme, Grid{0.0, 2.0, 30}, q = plane_chain::start(20), D(q) = 0.0);
  return std::abs(end[q][0] - plane_chain::references[3].angle) < 1e-9 ? 0 : 1;
}
