// The yardstick for compile times: the least that one can ask of Odeint, with only the headers that it needs.
#include <array>
#include <boost/numeric/odeint/integrate/integrate_n_steps.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>

int main() {
  using Triple = std::array<double, 3>;
  const auto lorenz = [](const Triple& s, Triple& rate, double /*time*/) {
    rate = {10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 * s[2] / 3};
  };
  Triple state{1, 1, 1};
  boost::numeric::odeint::integrate_n_steps(boost::numeric::odeint::runge_kutta4<Triple>(), lorenz, state, 0.0, 1e-3,
                                            1000);
  return state[0] < 0 ? 0 : 1;
}
