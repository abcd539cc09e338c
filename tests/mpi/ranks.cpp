// Ensembles over ranks.
#include "support/common.hpp"
#include "world.hpp"

namespace {
constexpr auto scheme = embed<RK4>(D(x) == k * x * x + sin(x));
constexpr Grid grid{0.0, 0.5, 50};
}  // namespace

TEST_CASE_FIXTURE(World, "the ranks change no result") {
  for (const std::size_t count : {2U, 101U}) {
    auto starts = Random(15).samples(count);
    starts.back() = 50;
    const auto alone = advance_ensemble(scheme, grid, x = each(starts), k = 1);
    const auto mine = advance_ensemble(scheme, grid, over(MPI_COMM_WORLD), x = each(starts), k = 1);
    CHECK(mine.size() <= count / static_cast<std::size_t>(ranks) + 1);
    if (mine.size() > 1) CHECK(mine[0][x] == alone[mine.first_index()][x]);
    const auto whole = gather(mine);
    REQUIRE(whole.size() == (rank == 0 ? count : 0));
    for (std::size_t i = 0; i + 1 < whole.size(); ++i) {
      CHECK(whole[i][x] == alone[i][x]);
      CHECK_NEAR(whole[i][x], advance(scheme, grid, x = starts[i], k = 1)[x], 1e-14);
    }
    if (rank == 0) CHECK_ERROR(StepError, whole[count - 1], "member", "not finite");
  }
}

TEST_CASE_FIXTURE(World, "paths and their events are gathered") {
  const std::vector starts{0.1, 0.2, 0.3, 0.4};
  const auto whole =
      gather(solve_ensemble(scheme, grid, over(MPI_COMM_WORLD), x = each(starts), k = 1, on(rises(x - 0.45), k = 0)));
  if (rank != 0) return;
  const auto own = solve(scheme, grid, x = 0.4, k = 1, on(rises(x - 0.45), k = 0));
  CHECK(whole[3].events()[0].time() == own.events()[0].time());
  CHECK(whole[3].at(0.333)[x + k] == own.at(0.333)[x + k]);
}

TEST_CASE_FIXTURE(World, "lattices and sensitivities are gathered") {
  constexpr auto u = field<"u">;
  constexpr auto m = field_param<"m">;
  const std::vector rates{1.0, 2.0, 3.0, 4.0};
  const auto whole = gather(sensitivity(embed<RK4>(D(u) == -k * m * u), grid, over(MPI_COMM_WORLD), Periodic{2},
                                        with_respect_to(k), u = 1, m = {1.0, 0.5}, k = each(rates)));
  if (rank != 0) return;
  CHECK_NEAR(whole[3].state()[m * u][1], std::exp(-1.0) / 2, 1e-8);
  CHECK_NEAR(whole[3](u, k)[1], -std::exp(-1.0) / 4, 1e-8);
}

TEST_CASE_FIXTURE(World, "an input error reaches every rank") {
  const std::vector starts{0.1, 0.2, 0.3, not_a_number};
  CHECK_ERROR(InputError, advance_ensemble(scheme, grid, over(MPI_COMM_WORLD), x = each(starts), k = 1), "member 3",
              "x is nan");
  const std::vector<double> uneven(static_cast<std::size_t>(4 + rank));
  if (ranks > 1)
    CHECK_ERROR(InputError, advance_ensemble(scheme, grid, over(MPI_COMM_WORLD), x = each(uneven), k = 1),
                "whole ranges");
}

TEST_CASE_FIXTURE(World, "ranks with ranges of their own are refused") {
  const std::vector own(6, 0.1 * rank);
  if (ranks > 1)
    CHECK_ERROR(InputError, advance_ensemble(scheme, grid, over(MPI_COMM_WORLD), x = each(own), k = 1),
                "different values");
}

TEST_CASE_FIXTURE(World, "gather does not wait for a rank that has thrown") {
  const std::vector starts(6, 0.1);
  for (int thrower = 0; thrower < ranks; ++thrower) {
    const auto run = [&] {
      const auto mine = advance_ensemble(scheme, grid, over(MPI_COMM_WORLD), x = each(starts), k = 1);
      if (rank == thrower) static_cast<void>(mine[99]);
      return gather(mine).size();
    };
    CHECK_ERROR(Error, run(), rank == thrower ? "no element 99" : "another rank threw");
  }
  CHECK(gather(advance_ensemble(scheme, grid, over(MPI_COMM_WORLD), x = each(starts), k = 1)).size() ==
        (rank == 0 ? 6 : 0));
}

TEST_CASE_FIXTURE(World, "more results may live than MPI has communicators") {
  const std::vector starts{0.1, 0.2, 0.3};
  const auto run = [&](double rate) {
    return advance_ensemble(scheme, Grid{0.0, 0.0, 0}, over(MPI_COMM_WORLD), x = each(starts), k = rate);
  };
  std::vector<decltype(run(0))> kept;
  // With more ranks than cores, each call would wait for the scheduler.
  const int count = ranks == 1 ? 70'000 : 100;
  kept.reserve(static_cast<std::size_t>(count));
  for (int i = 0; i < count; ++i) kept.push_back(run(i));
  for (const int i : {count - 1, 0, count / 2}) {
    const auto whole = gather(kept[static_cast<std::size_t>(i)]);
    if (rank == 0) CHECK(whole[2][vec(x, k)] == std::array{0.3, 1.0 * i});
  }
}

TEST_CASE_FIXTURE(World, "a result outlives the communicator that it was given") {
  MPI_Comm own = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &own);
  const std::vector starts(5, 0.1);
  const auto mine = advance_ensemble(scheme, grid, over(own), x = each(starts), k = 1);
  MPI_Comm_free(&own);
  CHECK(gather(mine).size() == (rank == 0 ? 5 : 0));
}

// It must be the last.
TEST_CASE("after MPI's end a share can be read, and what needs the others is an error") {
  const std::vector starts(8, 0.1);
  const auto all = over(MPI_COMM_WORLD);
  const auto mine = advance_ensemble(scheme, grid, all, x = each(starts), k = 1);
  MPI_Finalize();
  CHECK(mine[0][k] == 1);
  CHECK_ERROR(InputError, over(MPI_COMM_WORLD), "over", "before MPI_Finalize");
  CHECK_ERROR(InputError, advance_ensemble(scheme, grid, all, x = each(starts), k = 1), "before MPI_Finalize");
  CHECK_ERROR(InputError, gather(mine), "gather", "before MPI_Finalize");
}
