// The physics that several layouts share: what is the same for each of them.
#pragma once

#include <cmath>
#include <numbers>
#include "../model.hpp"

namespace zoo {

// u' = drive * sum of (v^3 - u^3) / 4 over the neighbours v, less K (u - 1). The sites form a grid of this shape.
inline Model diffusion(const std::string& name, Runner runner, const std::string& shape, std::size_t sites) {
  Values spike(sites);
  spike[0] = 1;
  Values mirrored(sites, 1.0);
  mirrored.front() = mirrored.back() = 0.5;
  Values odd(sites);
  odd.front() = -1;
  odd.back() = 1;
  return {.name = name,
          .runner = std::move(runner),
          .random_start = uniform(sites, 0.2, 1),
          .usual = {.steps = 20},
          .accuracy = 1e-5,
          .cases = {{"zero", Values(sites), Values(sites)},
                    {"even", Values(sites, 0.7), Values(sites, 0.7)},
                    {"one site above zero", spike},
                    {"mirrored", mirrored},
                    {"odd about the middle", odd}},
          .physics = "diffusion on " + shape,
          .conserved = [](const Values& state) {
            double total = 0;
            for (const double value : state) total += value;
            return total;
          }};
}

inline Model clamped(Model model, Clamp clamp) {
  model.clamp = clamp;
  return model;
}

// Five unit masses on a line. A spring of stretch d between two has the energy drive * d^2 / 2 + d^4 / 4.
inline constexpr std::size_t masses = 5;

inline Model springs(const std::string& name, Runner runner, int steps, double accuracy) {
  return {.name = name,
          .runner = std::move(runner),
          .random_start = uniform(2 * masses, -0.4, 0.4),
          .usual = {.steps = steps},
          .accuracy = accuracy,
          .cases = {{"at rest", Values(2 * masses), Values(2 * masses)},
                    {"drifting", {0, 0, 0, 0, 0, 1, 1, 1, 1, 1}, Values(2 * masses, 1.0)},
                    {"the middle stays", {-0.3, 0.1, 0, -0.1, 0.3, 0, 0, 0, 0, 0}},
                    {"one end plucked", {0.5, 0, 0, 0, 0, 0, 0, 0, 0, 0}}},
          .physics = "springs",
          .conserved = [](const Values& state) { return state[5] + state[6] + state[7] + state[8] + state[9]; }};
}

// a'' = -drive * sin(a). The state is a and a'.
inline Model pendulum(const std::string& name, Runner runner, int steps, double accuracy) {
  return {.name = name,
          .runner = std::move(runner),
          .random_start = uniform(2, -1, 1),
          .usual = {.steps = steps},
          .accuracy = accuracy,
          .cases = {{"hanging", {0, 0}, {0, 0}},
                    {"level", {std::numbers::pi / 2, 0}},
                    {"weightless", {0, 1}, {1, 1}, 0},
                    {"just reaching the top", {0, 2}, {2 * std::atan(std::sinh(1.0)), 2 / std::cosh(1.0)}}},
          .physics = "pendulum"};
}

// The same with the state x, y, x', y' of its bob, and `extra` numbers after those.
inline Model pendulum_by_its_bob(const std::string& name, const Runner& runner, int steps, double accuracy,
                                 std::size_t extra = 0) {
  const auto enter = [=](const Trial& trial) {
    const double sine = std::sin(trial.start[0]);
    const double cosine = std::cos(trial.start[0]);
    Values bob{sine, -cosine, trial.start[1] * cosine, trial.start[1] * sine};
    bob.resize(bob.size() + extra);
    return bob;
  };
  const auto leave = [](const Values& bob) {
    return Values{std::atan2(bob[0], -bob[1]), bob[0] * bob[3] - bob[1] * bob[2]};
  };
  Model model = pendulum(name, in_coordinates(runner, enter, leave), steps, accuracy);
  model.start_is_free = false;
  return model;
}

// Two unit masses on rods of unit length, under the gravity `drive`. The second angle is from the first rod.
inline Model double_pendulum(const std::string& name, Runner runner) {
  return {.name = name,
          .runner = std::move(runner),
          .random_start = uniform(4, -0.7, 0.7),
          .usual = {.steps = 8},
          .accuracy = 1e-5,
          .cases = {{"hanging", Values(4), Values(4)},
                    {"level", {std::numbers::pi / 2, 0, 0, 0}},
                    {"straight and weightless", {0, 0, 1, 0}, {1, 0, 1, 0}, 0}},
          .physics = "double pendulum"};
}

}  // namespace zoo
