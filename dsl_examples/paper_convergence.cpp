// The error of the paper's embeddings on D(x) == x cos t, whose solution is exp(sin t), as the grid is refined.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto x = var<"x">;

template <class Embedding>
bool converges(const char* name) {
  std::printf("%-12s", name);
  double before = 0;
  double error = 0;
  for (const int intervals : {24, 48, 96, 192}) {
    before = error;
    error = 0;
    for (const double miss :
         solve(embed<Embedding>(D(x) == x * cos(t)), Grid{0, 2, intervals}, x = 1)[x - exp(sin(t))]) {
      error = std::max(error, std::abs(miss));
    }
    std::printf(" %9.2e", error);
  }
  const double order = std::log2(before / error);
  std::printf(" %6.2f\n", order);
  return std::abs(order - order_of<Embedding>) < 0.15;
}

int main() {
  std::printf("%-12s %9d %9d %9d %9d  order\n", "intervals", 24, 48, 96, 192);
  const std::array results{converges<Forward<1>>("Forward<1>"), converges<Backward<1>>("Backward<1>"),
                           converges<Forward<2>>("Forward<2>"), converges<Forward<3>>("Forward<3>"),
                           converges<Backward<4>>("Backward<4>")};
  return results == std::array{true, true, true, true, true} ? 0 : 1;
}
