#include "model.hpp"
#include <algorithm>
#include <utility>

namespace zoo {
namespace {
const Group* last_group = nullptr;
}  // namespace

std::function<Values(Random&)> uniform(std::size_t count, double low, double high) {
  return [=](Random& random) {
    Values start(count);
    for (double& value : start) value = random(low, high);
    return start;
  };
}

Runner in_coordinates(Runner runner, const std::function<Values(const Trial&)>& enter,
                      const std::function<Values(const Values&)>& leave) {
  const auto entered = [enter](Trial trial) {
    trial.start = enter(trial);
    return trial;
  };
  runner.run = [=, run = runner.run](const Trial& trial) {
    const Result result = run(entered(trial));
    return Result{leave(result.end), result.steps};
  };
  if (runner.gradient)
    runner.gradient = [=, gradient = runner.gradient](const Trial& trial) { return gradient(entered(trial)); };
  return runner;
}

Group::Group(Models (*make)()) noexcept : make(make), next(std::exchange(last_group, this)) {}

const Models& all_models() {
  static const Models models = [] {
    Models all;
    for (const Group* group = last_group; group != nullptr; group = group->next)
      for (Model& model : group->make()) all.push_back(std::move(model));
    std::ranges::sort(all, {}, &Model::name);
    return all;
  }();
  return models;
}

}  // namespace zoo
