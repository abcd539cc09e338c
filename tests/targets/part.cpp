// Built once for each of two processors, with PART as the name of its function.
#include <discretum/sparse.hpp>
#include "parts.hpp"

#ifndef PART
#define PART plain_part
#endif

// The errors of several kernels, each going on from a state that the other file has made.
double PART(const Start& start) {
  using namespace discretum;
  constexpr auto u = field<"u">;
  const Grid grid{0.0, 1.0, 20};
  const auto stiff = embed<Radau<5>>(D(D(x)) == -x);
  const auto ring = embed<Radau<5>>(D(u) == shift<1>(u) - 2 * u + shift<-1>(u));
  const std::array errors{
      advance(spring, grid, start)[x] - std::cos(1.0),
      advance(embed<Gauss<3>>(D(D(x)) == -x), Adaptive{0.0, 1.0, {1e-13, 1e-13}}, start)[x] - std::cos(1.0),
      solve(stiff, grid, start).at(0.33)[x] - std::cos(0.33),
      advance_ensemble(spring, grid, x = each(std::array{1.0, 2.0}), D(x) = 0)[0][x] - std::cos(1.0),
      advance(ring, grid, Periodic{2}, u = {1, -1})[u][0] - std::exp(-4.0)};
  double sum = 0;
  for (const double error : errors) sum += std::abs(error);
  return sum;
}
