// The Lennard-Jones melt against LAMMPS, and the cost of an atom as their number grows.
#include <sstream>
#include "footprint.hpp"
#include "lennard_jones.hpp"
#ifndef LAMMPS_COMMAND
#define LAMMPS_COMMAND ""
#endif
using namespace bench;
using namespace lennard_jones;

namespace {

auto melted(const Crystal& crystal, int steps = 100) {
  return advance(hidden(embed<Verlet>(action)), Grid{0.0, 0.005 * steps, steps}, crystal.box(), q = crystal.places,
                 D(q) = crystal.velocities);
}

struct Peer {
  double seconds = HUGE_VAL;
  double potential = 0;  // of an atom, at the end
};

// LAMMPS starts from the same atoms, and reports the time of its loop alone. `listing` says when it renews its lists.
Peer lammps(const Crystal& crystal, const char* listing) {
  std::ofstream data(in_folder("melt.data"));
  data.precision(17);
  data << "melt\n\n" << crystal.places.size() << " atoms\n1 atom types\n";
  for (const char axis : {'x', 'y', 'z'}) data << "0 " << crystal.length << ' ' << axis << "lo " << axis << "hi\n";
  for (const auto* all : {&crystal.places, &crystal.velocities}) {
    data << (all == &crystal.places ? "\nAtoms\n\n" : "\nVelocities\n\n");
    for (std::size_t id = 0; const auto& [a, b, c] : *all)
      data << ++id << (all == &crystal.places ? " 1 " : " ") << a << ' ' << b << ' ' << c << '\n';
  }
  data.close();
  std::ofstream(in_folder("melt.in"))
      << "units lj\nread_data melt.data\nmass 1 1\npair_style lj/cut 2.5\npair_coeff 1 1 1 1\n"
      << "neighbor 0.3 bin\nneigh_modify " << listing << "\nfix 1 all nve\ntimestep 0.005\n"
      << "thermo_style custom step pe\nrun 100\nprint \"potential $(pe:%.15g)\"\n";
  Peer found;
  const std::string command =
      "cd '" + in_folder("") + "' && OMP_NUM_THREADS=1 " + LAMMPS_COMMAND + " -in melt.in -log melt.log -screen none";
  // NOLINTNEXTLINE(bugprone-command-processor): LAMMPS is a program of its own
  if (std::system(command.c_str()) != 0) return found;
  std::ifstream log(in_folder("melt.log"));
  for (std::string line; std::getline(log, line);) {
    if (line.starts_with("Loop time of ")) found.seconds = std::stod(line.substr(13));
    if (line.starts_with("potential ")) found.potential = std::stod(line.substr(10));
  }
  return found;
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  const Crystal crystal(brief ? 6 : 20, 1.44);
  const double potential =
      melted(crystal)[energy - sum(0.5 * dot(D(q), D(q)))] / static_cast<double>(crystal.places.size());
  // Its own benchmark renews the lists every 20 steps, which misses pairs.
  const std::array listings{"every 1 delay 0 check yes", "every 20 delay 0 check no"};
  std::array<double, 3> times{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  for (int round = 0; round < (brief ? 1 : 7); ++round) {
    times[2] = std::min(times[2], seconds([&] { hidden(melted(crystal).time()); }));
    for (std::size_t i = 0; i < 2 && *LAMMPS_COMMAND != '\0'; ++i) {
      const Peer peer = lammps(crystal, listings[i]);
      require(std::abs(peer.potential - potential) < (i == 0 ? 1e-9 : 1e-2), "the melt differs from that of LAMMPS");
      times[i] = std::min(times[i], peer.seconds);
    }
  }
  std::printf("The melt takes %.3f s. LAMMPS takes %.3f s, and %.3f s if it may miss pairs.\n", times[2], times[0],
              times[1]);
  row("W", "Lennard-Jones melt, 32,000 atoms", "LAMMPS", times[0] / times[2], 1.5);
  row("W", "the same", "LAMMPS, with lists unchecked", times[1] / times[2], 1.5);

  footprint("atom", {4000, 32'000, 415'292}, [](std::size_t size) {
    hidden(melted(Crystal(static_cast<int>(std::lround(std::cbrt(static_cast<double>(size) / 4))), 1.44), 40).time());
  });
}
