// Hanging chains and an arm of seven joints, against Pinocchio's articulated-body algorithm under Odeint.
#include <discretum/urdf.hpp>
#include "odeint_peers.hpp"
#include "peers/pinocchio.hpp"
#include "plane_chain.hpp"
#include "seven_joint_arm.hpp"
using namespace bench;
using namespace discretum;

namespace {

using Angles = std::vector<double>;
constexpr double wanted = 1e-9;  // in each angle
constexpr auto a = field<"a">;

// run(span) gives the angles at the end of the span.
template <class Run>
std::vector<Solver> ours(const std::string& name, double end, const Angles& exact, Run run) {
  const auto error = [=](const auto& span) { return distance(run(span), exact); };
  return {{name + ", Gauss<8>", step_counts(6, 400),
           [=](double steps) { return error(Grid{0.0, end, static_cast<int>(steps)}); }},
          {name + ", Gauss<8>, Adaptive", tolerances(1e-4, 1e-13),
           [=](double tolerance) { return error(Adaptive{0.0, end, Tolerance{tolerance}}); }}};
}

void add(std::vector<Solver>& solvers, const std::vector<Solver>& more) {
  solvers.insert(solvers.end(), more.begin(), more.end());
}

std::vector<Solver> peers([[maybe_unused]] const std::vector<PinocchioLink>& links,
                          [[maybe_unused]] const arm::Vector& gravity, Angles start, [[maybe_unused]] double end,
                          [[maybe_unused]] const Angles& exact) {
  start.resize(2 * start.size());
#ifdef WITH_PINOCCHIO
  const auto rates = [aba = pinocchio_rates(links, gravity)](const Angles& y, Angles& out, double /*t*/) {
    aba(y.data(), out.data());
  };
  std::vector<Solver> all = odeint_solvers(rates, start, end, [=](const Angles& y) { return distance(y, exact); });
  for (Solver& each : all) each.name = "Pinocchio, " + each.name;
  return all;
#else
  return {{"Pinocchio", {}, {}}};
#endif
}

// The faster of our two spans, and beside it the one with error control.
void rows(const char* id, const std::string& work, const std::vector<Runner>& runners, const std::string& name,
          double target) {
  const Runner peer = fastest(runners, "Pinocchio");
  row(id, work, fastest(runners, name), peer, target);
  row(id, work + ", `Adaptive`", fastest(runners, name + ", Gauss<8>, Adaptive"), peer);
}

void race_chain(const plane_chain::Reference& reference, double target) {
  const Angles start = plane_chain::start(reference.links);
  const auto run = [start, chain = embed<Gauss<8>>(integral(plane_chain::of_field(a)))](const auto& span) {
    return advance(chain, span, Chain{start.size()}, a = hidden(start), D(a) = 0.0)[a];
  };
  const auto fine = run(Grid{0.0, 2.0, 400});
  const Angles exact(fine.begin(), fine.end());
  require(std::abs(exact[0] - reference.angle) < 1e-11, "the first angle of the chain");
  std::vector<PinocchioLink> links(reference.links, {{0, -1, 0}, 0, 1, {0, -1, 0}, {}});
  links[0].offset = {};
  std::vector<Solver> solvers = ours("discretum", 2, exact, run);
  add(solvers, peers(links, {0, -9.81, 0}, start, 2, exact));
  const std::string work = text("hanging chain of %zu, to 1e-9", reference.links);
  const std::vector<Runner> runners = race_to_error(text("Hanging chain of %zu", reference.links), solvers, wanted);
  rows("P", work, runners, "discretum", target);
}

void race_arm() {
  const Angles exact(arm::end.begin(), arm::end.end());
  std::ofstream(in_folder("arm.urdf")) << arm::urdf();
  const Robot robot = read_urdf(in_folder("arm.urdf"));
  const auto from_file = embed<Gauss<8>>(integral(Robot::lagrangian(a)));
  const auto from_fields = embed<Gauss<8>>(integral(arm::of_fields(a)));
  const auto written_out = embed<Gauss<8>>(integral(arm::written_out()));

  std::vector<Solver> solvers = ours("URDF", 1, exact, [&](const auto& span) {
    return advance(from_file, span, robot, a = hidden(arm::start), D(a) = 0.0)[a];
  });
  add(solvers, ours("fields", 1, exact, [&](const auto& span) {
        return arm::with_fields([&](const auto&... links) {
          return advance(from_fields, span, links..., a = hidden(arm::start), D(a) = 0.0)[a];
        });
      }));
  add(solvers, ours("one var", 1, exact, [&](const auto& span) {
        return advance(written_out, span, arm::q = hidden(arm::start), D(arm::q) = 0.0)[arm::q];
      }));
  std::vector<PinocchioLink> links;
  links.reserve(arm::joints);
  for (std::size_t i = 0; i < arm::joints; ++i)
    links.push_back({arm::offsets[i], arm::twists[i], arm::masses[i], arm::centre, arm::gyration});
  add(solvers, peers(links, {0, 0, -9.81}, {arm::start.begin(), arm::start.end()}, 1, exact));

  const std::vector<Runner> runners = race_to_error("Seven-joint arm", solvers, wanted);
  rows("Q1", "seven-joint arm from a URDF, to 1e-9", runners, "URDF", 5);
  rows("Q1", "seven-joint arm from fields, to 1e-9", runners, "fields", 5);
  rows("Q2", "seven-joint arm with one `var`, to 1e-9", runners, "one var", 2);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  race_chain(plane_chain::references[1], 20);
  race_chain(plane_chain::references[3], 20);
  race_chain(plane_chain::references[4], 8);
  race_arm();
}
