// Threads share a scheme and a path. CI runs this under the thread sanitiser.
#include <thread>
#include "support/common.hpp"

TEST_CASE("a scheme and a path can be shared") {
  const auto table = external([values = std::vector{1.0}](double /*time*/) { return values[0]; });
  const auto scheme = embed<Radau<3>>(D(x) == -k * table(t) * x);
  const auto path = solve(embed<Gauss<4>>(D(x) == -x), Grid{0, 1, 10}, x = 1);
  std::array<double, 4> errors{};
  {
    std::vector<std::jthread> threads;
    threads.reserve(errors.size());
    for (std::size_t i = 0; i < errors.size(); ++i) {
      threads.emplace_back([&, i] {
        const double rate = 0.2 * static_cast<double>(i);
        errors[i] = advance(scheme, Adaptive{0, 1}, x = 1, k = rate)[x] - path.at(rate)[x];
      });
    }
  }
  for (const double error : errors) CHECK_NEAR(error, 0, 1e-8);
}
