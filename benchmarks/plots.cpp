// Draws the curves that the other benchmarks have written. It runs last.
#include <discretum/io.hpp>
#include "harness.hpp"
using namespace discretum;

int main(int count, char** words) {
  bench::read_options(count, words);
  std::vector<std::string> solvers;  // each has one colour in all plots
  for (const std::string plot : {"solar_system", "double_pendulum", "hires", "robertson"}) {
    std::ifstream file(bench::in_folder(plot + ".curves"));
    std::vector<decltype(series("", std::array{0}, std::array{0}))> curves;
    std::vector<double> errors;
    std::vector<double> times;
    std::string current;
    double error = 0;
    double time = 0;
    for (std::string name; file >> error >> time >> std::ws && std::getline(file, name);) {
      if (std::exchange(current, name) != name) {
        curves.emplace_back();
        errors.clear();
        times.clear();
      }
      errors.push_back(error);
      times.push_back(time);
      if (std::ranges::find(solvers, name) == solvers.end()) solvers.push_back(name);
      curves.back() =
          series(name, errors, times).coloured(static_cast<int>(std::ranges::find(solvers, name) - solvers.begin()));
    }
    bench::require(!curves.empty(), "no curves for " + plot);
    write_svg(bench::in_folder(plot + ".svg"), curves, log_log, axis_labels("error", "seconds"));
  }
}
