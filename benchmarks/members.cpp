// 4096 members under error control, in lanes against one by one, and the cost of a member as their number grows.
#include "footprint.hpp"
#include "support/stiff.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto z = var<"z">;

std::vector<double> spread(std::size_t count, double low, double high) {
  std::vector<double> starts(count);
  for (std::size_t i = 0; i < count; ++i)
    starts[i] = low + (high - low) * static_cast<double>(i) / static_cast<double>(count);
  return starts;
}

// The members differ in the start of `symbol`, and must agree in its end with their single runs.
template <class Scheme, class Symbol, class... More>
void compare(const std::string& name, double target, const Scheme& scheme, const Adaptive<double>& span,
             const Symbol& symbol, const std::vector<double>& starts, const More&... more) {
  const auto together = [&] {
    std::vector<double> ends;
    for (const auto& end : advance_ensemble(scheme, span, symbol = each(starts), more...)) ends.push_back(end[symbol]);
    return ends;
  };
  const auto singly = [&] {
    std::vector<double> ends;
    ends.reserve(starts.size());
    for (const double start : starts) ends.push_back(advance(scheme, span, symbol = start, more...)[symbol]);
    return ends;
  };
  require(distance(together(), singly()) < 1e-7, name + " differ from their single runs");
  const auto runners = race("4096 " + name, {{"advance_ensemble", [&] { hidden(together()[0]); }},
                                             {"ours, one by one", [&] { hidden(singly()[0]); }}});
  row("V1", "4096 " + name, runners[0], runners[1], target);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  const std::size_t members = brief ? 64 : 4096;
  const auto lorenz =
      hidden(embed<Dop853>(D(x) == 10 * (y - x), D(y) == x * (28 - z) - y, D(z) == x * y - 8.0 / 3 * z));
  const Tolerance fine{1e-10, 1e-10};
  const auto starts = spread(members, 0.1, 3);
  compare("Lorenz systems, `Dop853`", 4, lorenz, Adaptive{0.0, 5.0, fine}, x, starts, y = 0.0, z = 20.0);
  compare("of Robertson's reactions, `Radau<3>`", 4,
          hidden(embed<Radau<3>>(stiff::robertson_a, stiff::robertson_b, stiff::robertson_c)),
          Adaptive{0.0, 1e5, Tolerance{1e-8, 1e-14}}, stiff::a, spread(members, 0.5, 1.5), stiff::b = 0.0,
          stiff::c = 0.0);
  // An event that each member meets once, after some hundred steps; and one that it meets about every twenty.
  const auto stop_at = [](double level) { return on(falls(x - level), stop); };
  compare("Lorenz systems that stop at an event", 4, lorenz, Adaptive{0.0, 50.0, fine}, x, spread(members, 6, 7.5),
          y = 7.0, z = 25.0, stop_at(0));
  compare("Lorenz systems with an event at each turn", 4, lorenz, Adaptive{0.0, 5.0, fine}, x, starts, y = 0.0,
          z = 20.0, on(rises(z - 27.0)));

  footprint("member", {1000, 10'000, 100'000}, [&](std::size_t size) {
    hidden(
        advance_ensemble(lorenz, Adaptive{0.0, 5.0, fine}, x = each(spread(size, 0.1, 3)), y = 0.0, z = 20.0).size());
  });
}
