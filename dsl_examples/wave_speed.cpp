// Recovers the wave speed at each of 1000 sites from the waves at a few later times. It draws wave_speed.svg.
#include <cstdio>
#include <discretum/io.hpp>
#include <discretum/optimise.hpp>
using namespace discretum;

constexpr auto u = field<"u">;
constexpr auto c = field_param<"c">;

int main() {
  constexpr std::size_t sites = 1000;
  std::vector<double> place(sites);
  std::vector<double> speed(sites);
  std::vector<double> shape(sites);  // of a wave that travels, and so strains every bond
  std::vector<double> motion(sites);
  for (std::size_t i = 0; i < sites; ++i) {
    const double at = place[i] = static_cast<double>(i);
    speed[i] = 1 + 0.2 * std::exp(-square((at - 300) / 60)) - (at > 600 && at < 750 ? 0.15 : 0);
    shape[i] = std::sin(1.5 * at);
    motion[i] = 1.4 * std::cos(1.5 * at);
  }
  const auto wave = embed<Verlet>(integral(sum(square(D(u)) - square(c * (shift<1>(u) - u))) / 2));
  const Grid grid{0.0, 3.0, 15};
  const std::vector times{1.0, 2.0, 3.0};
  const auto recorded = solve(wave, grid, Fixed{sites}, u = shape, D(u) = motion, c = speed, at_times(times))[u];

  const auto best = minimise(wave, grid, of(misfit(u, times, recorded)), vary(c, 0.5, 2.0), Fixed{sites}, u = shape,
                             D(u) = motion, c = std::vector(sites, 1.0));
  const std::vector<double> found = best[c];
  double worst = 0;
  for (std::size_t i = 0; i < sites; ++i) worst = std::max(worst, std::abs(found[i] - speed[i]));
  std::printf("%s in %d iterations: the speeds are off by %.1e at most\n", best.message().c_str(), best.iterations(),
              worst);

  write_svg("wave_speed.svg", series("true", place, speed), series("found", place, found),
            axis_labels("site", "wave speed"));
  return best.converged() && worst < 1e-5 ? 0 : 1;
}
