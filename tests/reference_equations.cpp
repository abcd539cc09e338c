#include "support/reference.hpp"

TEST_CASE_TEMPLATE("forced predator and prey", E, Forward<1>, Forward<2>, Forward<3>, Forward<4>, Forward<6>,
                   Backward<1>, Backward<2>, Backward<3>, Backward<4>, Gauss<1>, Gauss<2>, Gauss<3>, Gauss<4>, Gauss<8>,
                   Radau<1>, Radau<2>, Radau<3>, Lobatto<2>, Lobatto<3>, Lobatto<4>) {
  const auto path = solve(predator_prey<E>, Grid{0.0, 1.5, 12}, x = 2, y = 0.5);
  check_row<E>("predator_prey", std::array{path[x][1], path[y][1], path[x].back(), path[y].back()});
}
