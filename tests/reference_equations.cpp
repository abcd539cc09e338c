#include "support/reference.hpp"

TEST_CASE_TEMPLATE("forced predator and prey", E, PREDATOR_PREY_EMBEDDINGS) {
  const auto path = solve(predator_prey<E>, Grid{0.0, 1.5, 12}, x = 2, y = 0.5);
  check_row<E>("predator_prey", std::array{path[x][1], path[y][1], path[x].back(), path[y].back()});
}
