// A gradient by many parameters, against one run of ours and against the adjoint of CVODES.
#include <discretum/gradient.hpp>
#include "harness.hpp"
#include "peers/adjoints.hpp"
using namespace bench;
using namespace discretum;

namespace {

using Values = std::vector<double>;

// run(steps) gives the cost, and slopes(steps) its gradient.
template <class Problem, class Run, class Slopes>
void compare(const std::string& work, Run run, Slopes slopes) {
  constexpr int fine = 2000;
  const auto exact = slopes(fine);
  const double size = distance(Values(exact.size()), exact);
  const auto error = [=](const auto& found) { return distance(found, exact) / size; };
  std::vector<Solver> solvers{
      {"gradient", step_counts(10, 1000), [&](double steps) { return error(slopes(static_cast<int>(steps))); }}};
#ifdef WITH_CVODES
  solvers.push_back({"CVODES, Hermite", tolerances(1e-6, 1e-13),
                     [&](double each) { return error(peers::cvodes<Problem, true>(each)); }});
  solvers.push_back({"CVODES, polynomial", tolerances(1e-6, 1e-13),
                     [&](double each) { return error(peers::cvodes<Problem, false>(each)); }});
  require(error(peers::cvodes<Problem, false>(1e-12)) < 1e-7, "the gradient differs from that of CVODES");
#endif
  const auto rivals = race_to_error(work, solvers, 1e-7);
  row("T2", work + ", to 1e-7", rivals[0], fastest(rivals, "CVODES"), 5);
  const auto runners = race(text("%s, %d steps", work.c_str(), fine),
                            {{"gradient", [&] { hidden(slopes(fine)[0]); }}, {"advance", [&] { hidden(run(fine)); }}});
  row("T1", work, runners[0], runners[1], 0.25);
}

void competition() {
  using Problem = peers::Competition;
  constexpr auto y = var<"y", Problem::size>;
  constexpr auto A = param<"A", Problem::size, Problem::size>;
  const auto scheme = embed<Dopri5>(D(y) == y * (1 - matmul(A, y)));
  const Values start = peers::listed(Problem::size, Problem::start);
  std::array<std::array<double, Problem::size>, Problem::size> matrix{};
  for (std::size_t i = 0; i < Problem::parameters; ++i)
    matrix[i / Problem::size][i % Problem::size] = Problem::parameter(i);
  compare<Problem>(
      "10 species by 100 rates, `Dopri5`",
      [&](int steps) { return advance(scheme, Grid{0.0, Problem::end, steps}, y = start, A = matrix)[dot(y, y)]; },
      [&](int steps) {
        Values flat;
        for (const auto& line : gradient(scheme, Grid{0.0, Problem::end, steps}, of(dot(y, y)), with_respect_to(A),
                                         y = start, A = matrix)[A])
          flat.insert(flat.end(), line.begin(), line.end());
        return flat;
      });
}

void ring() {
  using Problem = peers::Ring;
  constexpr auto u = field<"u">;
  constexpr auto c = field_param<"c">;
  constexpr auto stretch = shift<1>(u) - u;
  const auto scheme = embed<Composed<Verlet, 6>>(
      integral(sum(0.5 * square(D(u)) - 0.5 * c * square(stretch) - 0.25 * pow<4>(stretch))));
  const Values start = peers::listed(Problem::sites, Problem::start);
  const Values stiffness = peers::listed(Problem::sites, Problem::parameter);
  const Periodic sites{Problem::sites};
  compare<Problem>(
      "FPUT ring by 1000 stiffnesses, `Composed<Verlet, 6>`",
      [&](int steps) {
        return advance(scheme, Grid{0.0, Problem::end, steps}, sites, u = start, D(u) = 0,
                       c = stiffness)[sum(square(u))];
      },
      [&](int steps) {
        return gradient(scheme, Grid{0.0, Problem::end, steps}, of(sum(square(u))), with_respect_to(c), sites,
                        u = start, D(u) = 0, c = stiffness)[c];
      });
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  competition();
  ring();
}
