// For scripts/robots. With a URDF file as its argument, it prints the moving joints. Then it reads the angles and the
// velocities of a state, prints the accelerations, and so on. With a second argument it prints the angles at that time.
#include <discretum/urdf.hpp>
#include <iostream>
using namespace discretum;

int main(int count, char** words) try {
  if (count < 2) return 2;
  constexpr auto a = field<"a">;
  const Robot robot = read_urdf(words[1]);
  const auto scheme = embed<Gauss<8>>(integral(Robot::lagrangian(a)));
  const Grid grid{0.0, count > 2 ? std::stod(words[2]) : 0.0, count > 2 ? 100 : 0};
  std::cout.precision(17);
  for (const std::string& joint : robot.joints()) std::cout << joint << '\t';
  std::cout << '\n' << std::flush;
  for (std::vector<double> q(robot.size()), v = q;;) {
    for (double& each : q) std::cin >> each;
    for (double& each : v) std::cin >> each;
    if (!std::cin) return 0;
    const auto state = advance(scheme, grid, robot, a = q, D(a) = v);
    for (std::size_t i = 0; i < robot.size(); ++i) std::cout << (count > 2 ? state[a][i] : state[D(D(a))][i]) << ' ';
    std::cout << '\n';
  }
} catch (const Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
