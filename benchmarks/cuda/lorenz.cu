// A million Lorenz systems on a GPU, against Odeint with Thrust. Both sides pay for their copies to and from the
// device.
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <boost/numeric/odeint/external/thrust/thrust_algebra.hpp>
#include <boost/numeric/odeint/external/thrust/thrust_operations.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <discretum/cuda.hpp>
#include "../harness.hpp"
using namespace bench;
using namespace discretum;

// Odeint 1.74's own header for this no longer compiles with Thrust.
template <>
struct boost::numeric::odeint::is_resizeable<thrust::device_vector<double>> : boost::true_type {};

template <>
struct boost::numeric::odeint::same_size_impl<thrust::device_vector<double>, thrust::device_vector<double>> {
  static bool same_size(const thrust::device_vector<double>& a, const thrust::device_vector<double>& b) {
    return a.size() == b.size();
  }
};

template <>
struct boost::numeric::odeint::resize_impl<thrust::device_vector<double>, thrust::device_vector<double>> {
  static void resize(thrust::device_vector<double>& a, const thrust::device_vector<double>& b) { a.resize(b.size()); }
};

namespace {

using Values = thrust::device_vector<double>;  // all x, then all y, then all z

struct Rates {
  const double* state;
  double* rate;
  std::size_t count;

  __device__ void operator()(std::size_t i) const {
    const double x = state[i];
    const double y = state[count + i];
    const double z = state[2 * count + i];
    rate[i] = 10 * (y - x);
    rate[count + i] = x * (28 - z) - y;
    rate[2 * count + i] = x * y - 8.0 / 3 * z;
  }
};

std::vector<double> with_thrust(const std::vector<double>& starts) {
  namespace odeint = boost::numeric::odeint;
  const std::size_t count = starts.size();
  Values state(3 * count, 0.0);
  thrust::copy(starts.begin(), starts.end(), state.begin());
  thrust::fill(state.end() - count, state.end(), 20.0);
  const auto rates = [count](const Values& now, Values& rate, double /*time*/) {
    thrust::for_each_n(thrust::device, thrust::counting_iterator<std::size_t>(0), count,
                       Rates{now.data().get(), rate.data().get(), count});
  };
  odeint::runge_kutta4<Values, double, Values, double, odeint::thrust_algebra, odeint::thrust_operations> stepper;
  for (int k = 0; k < 1000; ++k) stepper.do_step(rates, state, 0.0, 1e-3);
  std::vector<double> ends(count);
  thrust::copy_n(state.begin(), count, ends.begin());
  return ends;
}

std::vector<double> with_gpu(const std::vector<double>& starts) {
  constexpr auto x = var<"x">;
  constexpr auto y = var<"y">;
  constexpr auto z = var<"z">;
  const auto scheme = hidden(embed<RK4>(D(x) == 10 * (y - x), D(y) == x * (28 - z) - y, D(z) == x * y - 8.0 / 3 * z));
  std::vector<double> ends;
  for (const auto& end : advance_ensemble(scheme, Grid{0.0, 1.0, 1000}, gpu, x = each(starts), y = 0, z = 20))
    ends.push_back(end[x]);
  return ends;
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  if (int devices = 0; cudaGetDeviceCount(&devices) != cudaSuccess || devices == 0) {
    row("Y", "a million Lorenz systems on a GPU", "Odeint with Thrust", HUGE_VAL, 3);
    return 0;
  }
  std::vector<double> starts(brief ? 4096 : 1'000'000);
  for (std::size_t i = 0; i < starts.size(); ++i)
    starts[i] = 0.1 + 2.9 * static_cast<double>(i) / static_cast<double>(starts.size());
  require(distance(with_gpu(starts), with_thrust(starts)) < 1e-10, "the Lorenz systems differ from Odeint's");
  const auto runners = race(
      "A million Lorenz systems",
      {{"gpu", [&] { hidden(with_gpu(starts)[0]); }}, {"Odeint with Thrust", [&] { hidden(with_thrust(starts)[0]); }}});
  row("Y", "a million Lorenz systems on a GPU", runners[0], runners[1], 3);
}
