// What a law sees of a model. Nothing here knows the library, so a law is compiled once for all models.
//
// Every number that passes through this interface is in the model's natural units, in which all are about 1. The
// library sees them multiplied by the `Units` of the trial. So no result may depend on those.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>
#include "support/random.hpp"

namespace zoo {

using Values = std::vector<double>;

struct Units {
  double first = 1;   // of the first unknown
  double second = 1;  // of the second, if it has another dimension
  double time = 1;
  double weight = 1;  // the factor of an action or of an implicit equation, such as a mass
};

// The rate K(t) = size / (1 + exp(fall (t - time))). It goes if `fall` is positive, and comes if that is negative.
struct Stiffness {
  double size = 0;
  double fall = 0;
  double time = 0;

  static Stiffness constant(double rate) { return {.size = 2 * rate}; }
};

enum class Span { grid, adaptive };

struct Trial {
  Values start{};
  double from = 0;
  double to = 1;
  Span span = Span::grid;
  int steps = 10;  // of a grid
  double relative = 1e-8;
  double absolute = 1e-10;
  double drive = 1;  // the one physical parameter that each model has
  double idle = 0;   // the start of an unknown that no other one reads
  Units units{};
  Stiffness stiffness{};
};

struct Result {
  Values end;  // laid out as the start is
  long steps = 0;
};

struct Slopes {
  double cost = 0;
  double by_drive = 0;
  Values by_start;  // by the numbers of the first unknown
};

// An awkward start. If mathematics gives no `end`, runs from nearby starts do.
struct Case {
  std::string name;
  Values start;
  Values end{};
  double drive = 1;
  double to = 1;
  bool singular = false;  // the model is not smooth on the way, or its span is too long for a grid
};

// The numbers of the state that the stiffness pulls to `target`, at the rate K(t).
struct Clamp {
  std::size_t first = 0;
  std::size_t count = 0;
  double target = 1;
};

struct Runner {
  std::function<Result(const Trial&)> run;
  std::vector<Span> spans;
  std::function<Slopes(const Trial&)> gradient{};
  std::vector<Span> gradient_spans{};
};

struct Model {
  std::string name;
  Runner runner;
  std::function<Values(Random&)> random_start;
  Trial usual{};
  double accuracy = 1e-6;  // of the usual grid, by the order of the embedding
  std::vector<Case> cases{};
  std::string physics{};  // models with the same one have the same state and the same motion
  Clamp clamp{};
  std::function<Values(double rate)> stiff_end{};    // of the first case, at a constant stiffness
  std::function<double(const Values&)> conserved{};  // a sum that every step keeps
  bool has_idle = true;
  bool start_is_free = true;  // the first numbers of the state are those of the first unknown, and can be varied
};

using Models = std::vector<Model>;

// Starts with this many numbers, each between the two bounds.
std::function<Values(Random&)> uniform(std::size_t count, double low, double high);

// The same model with another state: `enter` gives the start that it takes, and `leave` reads its end.
Runner in_coordinates(Runner runner, const std::function<Values(const Trial&)>& enter,
                      const std::function<Values(const Values&)>& leave);

// Each file in models/ has one of these, so a program may link any of those files.
struct Group {
  explicit Group(Models (*make)()) noexcept;

  Models (*make)();
  const Group* next;
};

// Those of all groups, by name.
const Models& all_models();

}  // namespace zoo
