// The FPUT-beta chain against Odeint, and how time and memory grow with a lattice and with an ensemble.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <boost/numeric/odeint/stepper/velocity_verlet.hpp>
#include <discretum/discretum.hpp>
#include "odeint_peers.hpp"
using namespace bench;
using namespace discretum;

namespace {

using Values = std::vector<double>;

constexpr auto u = field<"u">;
constexpr auto stretch = shift<1>(u) - u;
constexpr auto chain =
    embed<Verlet>(integral(sum(0.5 * square(D(u)) - 0.5 * square(stretch) - 0.25 * pow<4>(stretch))));

// With a wall on each end.
void force(const Values& positions, const Values& /*velocities*/, Values& accelerations, double /*time*/) {
  const double* __restrict q = positions.data();
  double* __restrict a = accelerations.data();
  const std::size_t last = positions.size() - 1;
  const auto tension = [](double s) { return s + s * s * s; };
  for (std::size_t i = 1; i < last; ++i) a[i] = tension(q[i + 1] - q[i]) - tension(q[i] - q[i - 1]);
  a[0] = a[last] = 0;
}

void compare(std::size_t sites, int steps, double target) {
  Values walled(sites + 2);
  for (std::size_t i = 1; i <= sites; ++i) walled[i] = 0.3 * std::sin(0.7 * static_cast<double>(i));
  const Values start(walled.begin() + 1, walled.end() - 1);
  const auto ours = [&] {
    return advance(hidden(chain), Grid{0.0, 0.05 * steps, steps}, Fixed{sites}, u = start, D(u) = 0)[u];
  };
  std::pair state(walled, walled);
  boost::numeric::odeint::velocity_verlet<Values> stepper;
  const auto peer = [&] {
    state.first = walled;
    std::fill(state.second.begin(), state.second.end(), 0.0);
    stepper.reset();
    for (int k = 0; k < steps; ++k)
      stepper.do_step([](const Values& q, const Values& v, Values& a, double time) { force(q, v, a, time); }, state,
                      0.0, 0.05);
    return &state.first[1];
  };
  require(distance(peer(), ours()) < 1e-9, "the chain differs from Odeint's");
  const auto runners =
      race(text("FPUT chain of %zu sites, %d steps", sites, steps),
           {{"Verlet", [&] { hidden(ours()[0]); }}, {"Odeint velocity_verlet", [&] { hidden(*peer()); }}});
  row("G", text("FPUT chain of %zu sites, `Verlet`", sites), runners[0], runners[1], target);
}

double peak_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024.0 * static_cast<double>(usage.ru_maxrss);
}

// Each size runs in a process of its own, so that its peak memory shows.
template <class Run>
void growth(const char* title, std::size_t smallest, double most_bytes_each, Run run) {
  std::printf("%s\n", title);
  for (std::size_t size = smallest; size <= smallest * (brief ? 10 : 100); size *= 10) {
    if (fork() == 0) {
      run(1000);
      const double before = peak_bytes();
      const double time = seconds([&] { run(size); });
      const double bytes = (peak_bytes() - before) / static_cast<double>(size);
      std::printf("  %9zu: %7.1f ns and %5.1f bytes for each\n", size, time / static_cast<double>(size) * 1e9, bytes);
      // At the smallest size, one large page would outweigh the run.
      _exit(size == smallest || bytes <= most_bytes_each ? 0 : 1);
    }
    int status = 1;
    wait(&status);
    require(status == 0, "a run took too much memory");
  }
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  growth("Sites of the chain, 128 steps; the state has 16 bytes for each", 100'000, 3 * 16,
         [](std::size_t sites) { hidden(advance(chain, Grid{0.0, 6.4, 128}, Fixed{sites}, u = 0.1, D(u) = 0)[u][0]); });
  growth("Members of an ensemble, 100 steps", 10'000, 128, [](std::size_t members) {
    constexpr auto x = var<"x">;
    hidden(advance_ensemble(embed<RK4>(D(D(x)) == -sin(x)), Grid{0, 1, 100}, x = each(Values(members, 1)),
                            D(x) = 0)[0][x]);
  });
  compare(1000, 4096, 2.5);
  compare(1'000'000, 128, 7);
}
