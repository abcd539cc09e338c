#include "support/reference.hpp"

TEST_CASE_TEMPLATE("actions of one unknown", E, ACTION_EMBEDDINGS) {
  const auto check = [](const char* name, const auto& action, double start, double speed) {
    const auto end = advance(embed<E>(action), Grid{0.0, 1.5, 12}, x = start, D(x) = speed);
    check_row<E>(name, std::array{end[x], 0.0, end[momentum(x)], 0.0});
  };
  check("pendulum", pendulum, 1, 0.5);
  check("relativistic", relativistic, 0.5, 0.25);
}

TEST_CASE_TEMPLATE("actions of two unknowns", E, ACTION_EMBEDDINGS) {
  const auto check = [](const char* name, const auto& action, double start, double speed) {
    const auto end = advance(embed<E>(action), Grid{0.0, 1.5, 12}, x = 1, y = start, D(x) = 0, D(y) = speed);
    check_row<E>(name, std::array{end[x], end[y], end[momentum(x)], end[momentum(y)]});
  };
  check("double_pendulum", double_pendulum, 0.5, 0.25);
  check("growing_field", growing_field, 0, -1);
}
