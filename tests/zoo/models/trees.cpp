// Chains that are written with running sums.
#include <discretum/multibody.hpp>
#include "physics.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

// The unknown of a link is the stretch of its spring, and that of the first link its place.
Model chain_of_springs() {
  constexpr auto sprung = field_param<"sprung">;
  constexpr auto place = running_sum(u);
  constexpr auto L = square(speed(place)) / 2_c - sprung * (drive * square(U) / 2_c + pow<4>(U) / 4_c);
  const Specimen specimen(embed<Radau<3>>(integral(sum(weight * (L + swings(idle_field))))),
                          always(Chain{masses}, sprung = Values{0, 1, 1, 1, 1}), part(u, Values(masses)),
                          velocity(u, Values(masses)), idle(idle_field), idle_velocity(idle_field));
  const auto enter = [](const Trial& trial) {
    Values stretches = trial.start;
    for (std::size_t i = 0; i < stretches.size(); ++i)
      if (i % masses > 0) stretches[i] -= trial.start[i - 1];
    return stretches;
  };
  const auto leave = [](Values places) {
    for (std::size_t i = 0; i < places.size(); ++i)
      if (i % masses > 0) places[i] += places[i - 1];
    return places;
  };
  return springs("springs on a chain by Radau", in_coordinates(on_grid(specimen), enter, leave), 16, 1e-6);
}

Model chain_of_rods() {
  constexpr auto angle = running_sum(U);
  constexpr auto r = running_sum(uy * vec(sin(angle), -cos(angle)));
  constexpr auto L = dot(D(r), D(r)) * square(ut / uy) / 2_c - drive * r[1_c] / uy;
  const Specimen specimen(embed<Gauss<4>>(integral(sum(weight * (L + swings(idle_field))))), always(Chain{2}),
                          part(u, Values(2)), velocity(u, Values(2)), idle(idle_field), idle_velocity(idle_field));
  return double_pendulum("a double pendulum as a chain by Gauss", on_both_spans(specimen));
}

Models trees() { return {chain_of_springs(), chain_of_rods()}; }

const Group group(trees);

}  // namespace
}  // namespace zoo
