// Timing, the search for the loosest setting that meets an error, and the rows of the table.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench {

// In a brief run each solver runs once: the results are checked, and the times mean nothing.
inline bool brief = false;
inline const char* folder = ".";  // for the rows and the curves

inline std::string in_folder(const std::string& name) { return folder + ("/" + name); }

inline void read_options(int count, char** words) {
  for (int i = 1; i < count; ++i) {
    if (std::string(words[i]) == "--brief") brief = true;
    if (std::string(words[i]) == "--into" && i + 1 < count) folder = words[++i];
  }
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
}

// The value, hidden from the optimiser, as one that a user reads from a file would be.
template <class T>
T hidden(T value) {
  asm volatile("" : : "r"(&value) : "memory");
  return value;
}

template <class... Values>
std::string text(const char* format, Values... values) {
  std::string line(200, ' ');
  line.resize(static_cast<std::size_t>(std::snprintf(line.data(), line.size(), format, values...)));
  return line;
}

inline void require(bool holds, const std::string& what) {
  if (holds) return;
  std::fprintf(stderr, "wrong result: %s\n", what.c_str());
  std::exit(1);
}

// The largest difference between the first values of a and those of b. NaN counts as infinite.
template <class A, class B>
double distance(const A& a, const B& b) {
  double worst = 0;
  for (std::size_t i = 0; i < b.size(); ++i)
    worst = std::isnan(a[i] - b[i]) ? HUGE_VAL : std::max(worst, std::abs(a[i] - b[i]));
  return worst;
}

template <class Work>
double seconds(const Work& work, int repeats = 1) {
  const auto began = std::chrono::steady_clock::now();
  for (int i = 0; i < repeats; ++i) work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() / repeats;
}

// One with no `run` does not start, and `note` says why.
struct Runner {
  std::string name;
  std::function<void()> run;
  std::string note = {};
  double seconds = HUGE_VAL;
};

// Times the runners in turn, and keeps for each the least of a first run and so many rounds of at least 10 ms.
inline std::vector<Runner> race(const std::string& title, std::vector<Runner> runners, int rounds = 7) {
  for (int round = 0; round <= (brief ? 0 : rounds); ++round) {
    for (Runner& runner : runners) {
      const int repeats = 1 + static_cast<int>(0.01 / runner.seconds);
      if (runner.run) runner.seconds = std::min(runner.seconds, seconds(runner.run, repeats));
    }
  }
  std::printf("%s\n", title.c_str());
  for (const Runner& runner : runners) {
    const std::string time = runner.run ? text("%.1f us", runner.seconds * 1e6) : "";
    std::printf("  %-34s %14s  %s\n", runner.name.c_str(), time.c_str(), runner.note.c_str());
  }
  return runners;
}

// The fastest runner whose name begins with `prefix`.
inline Runner fastest(const std::vector<Runner>& runners, const std::string& prefix) {
  Runner best{prefix, {}};
  for (const Runner& runner : runners) {
    if (runner.name.rfind(prefix, 0) == 0 && runner.seconds < best.seconds) best = runner;
  }
  return best;
}

// A row with no target stands beside one that has.
inline void row(const char* id, const std::string& work, const std::string& peer, double ratio, double target = 0) {
  const char* verdict = brief ? "not judged" : ratio >= target ? "met" : "MISSED";
  const std::string figures = !std::isfinite(ratio) ? "| | skipped"
                              : target > 0          ? text("%.2f | %g | %s", ratio, target, verdict)
                                                    : text("%.2f | |", ratio);
  const std::string line = "| " + std::string(id) + " | " + work + " | " + peer + " | " + figures + " |\n";
  std::fputs(line.c_str(), stdout);
  std::ofstream(in_folder("rows.txt"), std::ios::app) << line;
}

inline void row(const char* id, const std::string& work, const Runner& ours, const Runner& peer, double target = 0) {
  require(std::isfinite(ours.seconds), ours.name + " did not reach the error of row " + id);
  row(id, work, peer.name, peer.seconds / ours.seconds, target);
}

// A method with a knob. `run` gives its error at one setting, and the settings go from loose to tight.
struct Solver {
  std::string name;
  std::vector<double> settings;
  std::function<double(double)> run;

  // A loose setting may fail.
  [[nodiscard]] double error_at(double setting) const {
    try {
      return run(setting);
    } catch (const std::runtime_error&) {
      return HUGE_VAL;
    }
  }
};

inline std::vector<double> tolerances(double loosest, double tightest) {
  std::vector<double> list{loosest};
  while (list.back() > tightest) list.push_back(list.back() / std::pow(10.0, 0.25));
  return list;
}

inline std::vector<double> step_counts(double fewest, double most) {
  std::vector<double> list{fewest};
  while (list.back() < most) list.push_back(std::ceil(list.back() * 1.05));
  return list;
}

// The loosest setting that meets the error together with the next tighter one, so that no lucky cancellation counts.
inline Runner to_error(const Solver& solver, double target) {
  double previous = HUGE_VAL;
  for (std::size_t i = 0; i <= solver.settings.size(); ++i) {
    const double error = i < solver.settings.size() ? solver.error_at(solver.settings[i]) : 0;
    if (previous <= target && error <= target) {
      const double setting = solver.settings[i - 1];
      return {solver.name, [=] { hidden(solver.error_at(setting)); },
              text("setting %.3g, error %.1e", setting, previous)};
    }
    previous = error;
  }
  return {solver.name, {}, solver.settings.empty() ? "not installed" : "does not reach the error"};
}

// Writes each solver's error and time at every third setting, for the work-precision plot of this name.
inline void trace(const std::string& plot, const std::vector<Solver>& solvers) {
  std::ofstream file(in_folder(plot + ".curves"));
  for (const Solver& solver : solvers) {
    for (std::size_t i = 0; i < solver.settings.size(); i += brief ? 20 : 3) {
      double error = 0;
      double time = HUGE_VAL;
      for (int round = 0; round < (brief ? 1 : 3); ++round)
        time = std::min(time, seconds([&] { error = solver.error_at(solver.settings[i]); }));
      if (error < 1e-4) file << error << ' ' << time << ' ' << solver.name << '\n';
    }
  }
}

inline std::vector<Runner> race_to_error(const std::string& title, const std::vector<Solver>& solvers, double target) {
  std::vector<Runner> runners;
  runners.reserve(solvers.size());
  for (const Solver& solver : solvers) runners.push_back(to_error(solver, target));
  return race(title + text(", to %g", target), runners);
}

}  // namespace bench
