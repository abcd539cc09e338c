// Ways of writing one run. None may cost more than 1.3 times the best, so each ratio has the target 1 / 1.3.
#include <discretum/io.hpp>
#include "harness.hpp"
#include "spellings/pendulums.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto g = param<"g">;

template <class Best, class Other>
void compare(const std::string& work, const std::string& best_name, Best best, Other other, double target = 0.77) {
  require(std::abs(best() - other()) < 1e-9, work + " changes the result");
  const auto runners = race(work, {{"this way", [&] { hidden(other()); }}, {best_name, [&] { hidden(best()); }}});
  row("L", work, runners[0], runners[1], target);
}

template <class Tag, class L, class... Values>
double swing(const L& lagrangian, const Values&... values) {
  return advance(embed<Tag>(integral(lagrangian)), Grid{0.0, 10.0, hidden(10'000)}, x = hidden(1.0), D(x) = 0,
                 values...)[x];
}

template <class Tag>
void spellings(const std::string& name) {
  const auto best = [] { return swing<Tag>(0.5 * square(D(x)) + g * cos(x), g = hidden(9.81)); };
  compare("`pow(D(x), 2)`, " + name, "`square(D(x))`", best,
          [] { return swing<Tag>(0.5 * pow(D(x), 2) + g * cos(x), g = hidden(9.81)); });
  compare("a captured `double`, " + name, "a `param`", best,
          [] { return swing<Tag>(0.5 * square(D(x)) + hidden(9.81) * cos(x)); });
  const auto repeated = [](const auto& e) { return square(D(x)) + e * e * (1_c + e) / (2_c + e); };
  compare(
      "numbers in a part used four times, " + name, "a `param` in it",
      [&] { return swing<Tag>(repeated(cos(g * x + 1_c)), g = hidden(1.5)); },
      [&] { return swing<Tag>(repeated(cos(hidden(1.5) * x + 1))); });
}

template <class Scheme>
[[gnu::noinline]] double in_a_function(const Scheme& scheme, const Grid<double>& grid) {
  return advance(scheme, grid, x = 1, y = 0)[x];
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  spellings<Verlet>("`Verlet`");
  spellings<Gauss<4>>("`Gauss<4>`");
  compare("`-O2`, `RK4`", "`-O3`", [] { return pendulums<3>(false); }, [] { return pendulums<2>(false); });
  compare("`-O2`, `Gauss<8>`", "`-O3`", [] { return pendulums<3>(true); }, [] { return pendulums<2>(true); });

  constexpr auto scheme = embed<Euler>(D(x) == y, D(y) == 0.5 * (1 - x * x) * y - x);
  const Grid grid{0.0, 10.0, 1'000'000};
  const auto direct = [&] { return advance(scheme, grid, x = 1, y = 0)[x]; };
  compare("a scheme passed to a function", "inlined", direct,
          [&] { return in_a_function(hidden(scheme), hidden(grid)); });
  compare("`solve` with `every(1000)`", "`advance`", direct,
          [&] { return solve(scheme, grid, x = 1, y = 0, every(1000))[x].back(); });
  compare("`progress`", "without it", direct, [&] { return advance(scheme, grid, x = 1, y = 0, progress)[x]; }, 0.99);
}
