// Lattices in one to three dimensions.
#include <discretum/sparse.hpp>
#include "physics.hpp"
#include "symbols.hpp"

namespace zoo {
namespace {

constexpr auto cube = pow<3>(U);

template <class Embedding>
auto diffusing(auto flux, const Reflecting& sites, std::size_t count) {
  return Specimen(embed<Embedding>(D(u) == ux / ut * (drive * flux / 4_c - K * (U - 1_c)), decays(idle_field)),
                  always(sites), part(u, Values(count)), idle(idle_field));
}

Model line() {
  const auto specimen = diffusing<Radau<3>>(shift<1>(cube) - 2_c * cube + shift<-1>(cube), Reflecting{5}, 5);
  return clamped(diffusion("diffusion on a line by Radau", on_both_spans(specimen, sum(square(U - 2_c))), "5", 5),
                 {0, 5});
}

Model plane() {
  constexpr auto flux = shift<1, 0>(cube) + shift<-1, 0>(cube) + shift<0, 1>(cube) + shift<0, -1>(cube) - 4_c * cube;
  const auto specimen = diffusing<Radau<3>>(flux, Reflecting{3, 2}, 6);
  return clamped(diffusion("diffusion on a plane by Radau", on_both_spans(specimen), "3 by 2", 6), {0, 6});
}

Model block() {
  constexpr auto flux = shift<1, 0, 0>(cube) + shift<-1, 0, 0>(cube) + shift<0, 1, 0>(cube) + shift<0, -1, 0>(cube) +
                        shift<0, 0, 1>(cube) + shift<0, 0, -1>(cube) - 6_c * cube;
  const auto specimen = diffusing<Dopri5>(flux, Reflecting{2, 2, 2}, 8);
  return diffusion("diffusion in a block by Dopri5", on_both_spans(specimen), "2 by 2 by 2", 8);
}

Model line_of_springs() {
  constexpr auto d = shift<1>(U) - U;
  constexpr auto L = square(speed(u)) / 2_c - drive * square(d) / 2_c - pow<4>(d) / 4_c + swings(idle_field);
  const Specimen specimen(embed<Gauss<3>>(integral(sum(weight * L))), always(Reflecting{masses}),
                          part(u, Values(masses)), velocity(u, Values(masses)), idle(idle_field),
                          idle_velocity(idle_field));
  return springs("springs on a line by Gauss", on_both_spans(specimen), 10, 1e-6);
}

Models lattices() { return {line(), plane(), block(), line_of_springs()}; }

const Group group(lattices);

}  // namespace
}  // namespace zoo
