// The paper's running example, and its laws, on seven samples.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto x = var<"x">;
constexpr std::array F{2.0, 1.0, 3.0, 2.0, 7.0, 5.0, 2.0};
constexpr Grid grid{0, 6, 6};

template <class Samples>
void show(const char* name, const Samples& samples) {
  std::printf("  %-12s on %zu .. %zu:", name, samples.first_index(), samples.last_index());
  for (const double value : samples) std::printf(" %7.3f", value);
  std::printf("\n");
}

// Shows both operators, and checks that one undoes the other.
template <class Embedding>
bool walk_through(const char* name) {
  std::printf("%s\n", name);
  show("D(x)", evaluate<Embedding>(D(x), grid, x = F));
  show("integral(x)", evaluate<Embedding>(integral(x), grid, x = F));
  std::printf("  the lift at t = 2.5 is %.4f\n", lift<Embedding>(F, grid)(2.5));
  bool holds = true;
  for (const double value : evaluate<Embedding>(x - integral(D(x)), grid, x = F))
    holds = holds && std::abs(value - F[0]) < 1e-13;
  return holds;
}

int main() {
  bool holds = walk_through<Forward<1>>("Forward<1>");
  holds = walk_through<Backward<1>>("Backward<1>") && holds;
  holds = walk_through<Forward<2>>("Forward<2>") && holds;
  holds = walk_through<Forward<3>>("Forward<3>") && holds;

  // Leibniz's rule needs one factor from the next point.
  const auto defect = evaluate<Forward<1>>(D(x * x) - (D(x) * x + lead(x) * D(x)), grid, x = F);
  show("Leibniz", defect);
  for (const double value : defect) holds = holds && value == 0;
  return holds ? 0 : 1;
}
