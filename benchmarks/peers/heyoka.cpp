#if __has_include(<heyoka/taylor.hpp>)
#include <tbb/global_control.h>
#include <heyoka/kw.hpp>
#include <heyoka/math/cos.hpp>
#include <heyoka/math/sin.hpp>
#include <heyoka/model/nbody.hpp>
#include <heyoka/taylor.hpp>
#include <map>

namespace {

using Integrator = heyoka::taylor_adaptive<double>;

// heyoka takes its order from the tolerance.
template <class Equations>
Integrator& integrator_for(int order, std::size_t size, Equations equations) {
  static const tbb::global_control serial(tbb::global_control::max_allowed_parallelism, 1);
  static std::map<int, Integrator> compiled;
  if (!compiled.contains(order))
    compiled.emplace(order,
                     Integrator(equations(), std::vector<double>(size), heyoka::kw::tol = std::exp(3.0 - 2 * order)));
  compiled.at(order).set_time(0);
  return compiled.at(order);
}

auto double_pendulum() {
  const auto [x, y, u, w] = heyoka::make_vars("x", "y", "u", "w");
  const auto upper = -sin(x - y) * (w * w) - 19.62 * sin(x);
  const auto lower = sin(x - y) * (u * u) - 9.81 * sin(y);
  const auto determinant = 2.0 - cos(x - y) * cos(x - y);
  return std::vector{prime(x) = u, prime(y) = w, prime(u) = (upper - cos(x - y) * lower) / determinant,
                     prime(w) = (2.0 * lower - cos(x - y) * upper) / determinant};
}

}  // namespace

extern "C" void heyoka_gravity(int order, const double* masses, double gravity, double* state, double end) {
  Integrator& taylor = integrator_for(order, 36, [&] {
    return heyoka::model::nbody(6, heyoka::kw::masses = std::vector(masses, masses + 6), heyoka::kw::Gconst = gravity);
  });
  const auto own = [&](int i) -> double& { return taylor.get_state_data()[i % 18 / 3 * 6 + i / 18 * 3 + i % 3]; };
  for (int i = 0; i < 36; ++i) own(i) = state[i];
  taylor.propagate_until(end);
  for (int i = 0; i < 36; ++i) state[i] = own(i);
}

extern "C" void heyoka_double_pendulum(int order, double* state, double end) {
  Integrator& taylor = integrator_for(order, 4, double_pendulum);
  std::copy_n(state, 4, taylor.get_state_data());
  taylor.propagate_until(end);
  std::copy_n(taylor.get_state_data(), 4, state);
}

// In batch mode, as wide as the processor's registers.
extern "C" void heyoka_double_pendulums(int order, double* states, std::size_t count, double end) {
#ifdef __AVX512F__
  constexpr std::size_t width = 8;
#else
  constexpr std::size_t width = 4;
#endif
  static std::map<int, heyoka::taylor_adaptive_batch<double>> compiled;
  if (!compiled.contains(order)) {
    compiled.emplace(order, heyoka::taylor_adaptive_batch<double>(double_pendulum(), std::vector<double>(4 * width),
                                                                  width, heyoka::kw::tol = std::exp(3.0 - 2 * order)));
  }
  auto& taylor = compiled.at(order);
  for (double* first = states; first < states + 4 * count; first += 4 * width) {
    for (std::size_t i = 0; i < 4 * width; ++i) taylor.get_state_data()[i % 4 * width + i / 4] = first[i];
    taylor.set_time(0.0);
    taylor.propagate_until(end);
    for (std::size_t i = 0; i < 4 * width; ++i) first[i] = taylor.get_state_data()[i % 4 * width + i / 4];
  }
}
#endif
