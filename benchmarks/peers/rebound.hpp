// REBOUND's integrators of gravity, behind a plain function.
#pragma once

#include <array>
#include <cstdint>
#include "../harness.hpp"

namespace bench {

// Three numbers for each body, but for its mass.
struct Bodies {
  std::vector<double> masses;
  std::vector<double> positions;
  std::vector<double> velocities;
  double gravity;
};

enum class Rebound : std::uint8_t { whfast, whfast_lazy, saba, ias15 };

// The positions at the end. The setting is the number of steps, or the epsilon of IAS15.
std::vector<double> rebound(Rebound method, double setting, const Bodies& bodies, double end);

// `error` takes those positions.
template <class Error>
Solver rebound_solver([[maybe_unused]] Rebound method, [[maybe_unused]] const std::vector<double>& settings,
                      [[maybe_unused]] const Bodies& bodies, [[maybe_unused]] double end,
                      [[maybe_unused]] Error error) {
#ifdef WITH_REBOUND
  constexpr std::array names{"WHFast", "WHFast, lazy kernel", "SABA(10, 6, 4)", "IAS15"};
  return {std::string("REBOUND ") + names[static_cast<std::size_t>(method)], settings,
          [=](double setting) { return error(rebound(method, setting, bodies, end)); }};
#else
  return {"REBOUND", {}, {}};
#endif
}

}  // namespace bench
