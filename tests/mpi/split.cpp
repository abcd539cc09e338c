// Lattices in three dimensions, and split over ranks.
#include <discretum/distributed.hpp>
#include "support/files.hpp"
#include "world.hpp"

namespace {
constexpr auto u = field<"u">;
constexpr auto c = field_param<"c">;

// The sites of a call decide how many of the axes it has.
constexpr auto on_line =
    embed<Verlet>(integral(sum(square(D(u)) / 2 - c * square(shift<1>(u) - u) / 2 + cos(u - shift<-2>(u)))));
constexpr auto in_space_action = integral(sum(square(D(u)) - shift<0, 1, 0>(c) * square(shift<1, 0, 0>(u) - u) -
                                              square(shift<0, 1, 0>(u) - u) - square(shift<0, 0, 1>(u) - u)) /
                                          2);
constexpr auto in_space = embed<Verlet>(in_space_action);
constexpr auto flow = D(u) == c * (shift<1, -1>(u) + shift<-1, 0>(u) - 2 * u) + k * u * u;
constexpr auto on_plane = embed<Dopri5>(flow);

template <class Sites>
std::vector<double> share_of(const std::vector<double>& all, const Sites& sites) {
  std::vector<double> own(sites.size());
  for (std::size_t i = 0; i < own.size(); ++i) own[i] = all[sites.global(i)];
  return own;
}

// The largest difference between the values of a share and those of the whole.
template <class Mine, class Whole, class Sites>
double gap(const Mine& mine, const Whole& whole, const Sites& sites) {
  double worst = mine.size() == sites.size() ? 0 : 1;
  for (std::size_t i = 0; i < sites.size(); ++i) worst = worse(worst, mine[i] - whole[sites.global(i)]);
  return worst;
}

template <class Scheme, class Span, class Sites, class... More>
auto both_ways(const Scheme& scheme, const Span& span, const Sites& all, const More&... more) {
  const auto sites = split(all, MPI_COMM_WORLD);
  const auto start = Random(1).samples(all.sites.count());
  auto stiffness = Random(2).samples(all.sites.count());
  for (double& each : stiffness) each = 1 + each / 2;
  return std::tuple(advance(scheme, span, sites, u = share_of(start, sites), c = share_of(stiffness, sites), more...),
                    advance(scheme, span, all, u = start, c = stiffness, more...), sites);
}

// All kinds of sites pass as one type, which saves compiling each.
template <class Kind, class... Counts>
Fixed as_fixed(Counts... counts) {
  Fixed sites(1);
  sites.sites = Kind(counts...).sites;
  return sites;
}

template <class... Counts>
std::array<Fixed, 3> with_each_edge(Counts... counts) {
  return {as_fixed<Periodic>(counts...), as_fixed<Fixed>(counts...), as_fixed<Reflecting>(counts...)};
}
}  // namespace

TEST_CASE("a plane wave in space has the frequency of its lattice") {
  constexpr std::array<int, 3> counts{4, 5, 6};
  std::vector<std::array<std::array<double, 6>, 5>> wave(4);
  double square_of_frequency = 0;
  for (const int count : counts) square_of_frequency += 4 * std::pow(std::sin(pi / count), 2);
  for (std::size_t i = 0; i < 120; ++i) {
    const std::array at{i / 30, i / 6 % 5, i % 6};
    wave[at[0]][at[1]][at[2]] = std::cos(
        2 * pi * (static_cast<double>(at[0]) / 4 + static_cast<double>(at[1]) / 5 + static_cast<double>(at[2]) / 6));
  }
  const auto end = advance(in_space, Grid{0.0, 2.0, 20}, Periodic{4, 5, 6}, u = wave, D(u) = 0.0, c = 1.0);
  const double turn = 20 * std::acos(1 - 0.01 * square_of_frequency / 2);
  for (std::size_t i = 0; i < 120; ++i) CHECK_NEAR(end[u][i], wave[i / 30][i / 6 % 5][i % 6] * std::cos(turn), 1e-13);
  CHECK_NEAR(end[(shift<1, -1, 2>(u))][0], end[u][(1 * 5 + 4) * 6 + 2], 0.0);
  CHECK_ERROR(InputError, advance(in_space, Grid{0.0, 2.0, 20}, Periodic{4, 5}, u = 0.0, D(u) = 0.0, c = 1.0),
              "three dimensions");
}

TEST_CASE_FIXTURE(World, "explicit steps on a split lattice give the bits of the whole") {
  const Grid grid{0.0, 1.0, 17};
  const auto check_action = [&](const auto& scheme, const Fixed& all) {
    const auto [mine, whole, sites] = both_ways(scheme, grid, all, D(u) = 0.25);
    CHECK(gap(mine[u], whole[u], sites) == 0);
    CHECK(gap(mine[D(u)], whole[D(u)], sites) == 0);
    CHECK(gap(mine[D(D(u)) + shift<-1>(u)], whole[D(D(u)) + shift<-1>(u)], sites) < 1e-14);
    CHECK_NEAR(mine[energy], whole[energy], 1e-14 * std::abs(whole[energy]));
    const auto gathered = gather(mine);
    CHECK(gathered[u].size() == (rank == 0 ? all.sites.count() : 0));
    if (rank == 0) CHECK(gathered[energy] == whole[energy]);
  };
  for (const int count : {9, 5000}) {
    for (const Fixed& all : with_each_edge(count)) check_action(on_line, all);
  }
  for (const Fixed& all : with_each_edge(6, 7, 9)) check_action(in_space, all);
  for (const Fixed& all : with_each_edge(2, 3, 30)) check_action(in_space, all);
  // The halo of six stages reaches past the next rank.
  for (const Fixed& all : with_each_edge(9, 11)) {
    const auto [mine, whole, sites] = both_ways(on_plane, grid, all, k = 0.1);
    CHECK(gap(mine[u], whole[u], sites) == 0);
  }
}

TEST_CASE("Gauss and Adaptive on a split lattice agree to rounding") {
  const auto gauss = embed<Gauss<2>>(in_space_action);
  for (const Fixed& all : with_each_edge(4, 5, 6)) {
    const auto [mine, whole, sites] = both_ways(gauss, Grid{0.0, 0.5, 4}, all, D(u) = 0.25);
    CHECK(gap(mine[u], whole[u], sites) < 1e-14);
  }
  const auto [implicit, expected, box] =
      both_ways(gauss, Adaptive{0.0, 0.5, Tolerance{1e-5, 1e-5}}, as_fixed<Periodic>(4, 5, 6), D(u) = 0.25);
  CHECK(gap(implicit[u], expected[u], box) < 1e-13);
  CHECK_ERROR(StepError, advance(gauss, Grid{0.5, 20.5, 2}, implicit), "does not contract", "shorten");

  const auto [mine, whole, sites] = both_ways(on_plane, Adaptive{0.0, 9.0}, Fixed{9, 11}, k = 0.1,
                                              outside(u, sin(t), 0.5), on(falls(sum(u * u) - 20.0), stop));
  CHECK(whole.time() < 9);
  CHECK_NEAR(mine.time(), whole.time(), 1e-13);
  CHECK(gap(mine[u], whole[u], sites) < 1e-13);
}

TEST_CASE_FIXTURE(World, "a rank that fails makes all throw") {
  const auto sites = split(Fixed{9, 11}, MPI_COMM_WORLD);
  const Grid grid{0.0, 1.0, 10};
  const auto run = [&](const std::vector<double>& start, int thrower) {
    const auto watch = [&](const auto& state) {
      if (rank == thrower && state.time() > 0.5) throw InputError("discretum: enough");
    };
    return advance(on_plane, grid, sites, u = start, c = 1.0, k = 1.0, observe(watch));
  };
  for (int culprit = 0; culprit < ranks; ++culprit) {
    const std::vector calm(sites.size(), 0.1);
    CHECK_ERROR(InputError, run(std::vector(sites.size() + (rank == culprit ? 1 : 0), 0.1), -1), "values");
    CHECK_ERROR(StepError, run(std::vector(sites.size(), rank == culprit ? 1e3 : 0.1), -1), "u is not finite");
    CHECK_ERROR(InputError, run(calm, culprit), "enough");
    CHECK(run(calm, -1)[sum(u)] > 0);
  }
  static_assert(detail::check_call<detail::Scheme<Radau<2>, std::remove_const_t<decltype(flow)>>,
                                   std::remove_const_t<decltype(sites)>>({})
                    .fault == detail::Fault::stiff_and_split);
  if (ranks == 1) return;
  CHECK_ERROR(InputError, split(Periodic{1}, MPI_COMM_WORLD), "cannot be split");
  CHECK_ERROR(InputError, split(Periodic{10 + rank}, MPI_COMM_WORLD), "different sites");
  const auto mine = run(std::vector(sites.size(), 0.1), -1);
  CHECK_ERROR(InputError, rank == 0 ? gather(mine).time() : mine[sum(u)], "different calls");
}

TEST_CASE_FIXTURE(World, "a checkpoint goes on with another number of ranks") {
  const auto [mine, whole, sites] = both_ways(in_space, Grid{0.0, 1.0, 5}, as_fixed<Reflecting>(6, 7, 9), D(u) = 0.25);
  const std::string name = "split_" + std::to_string(ranks) + ".state";
  write_state(name, mine);
  MPI_Comm fewer = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank == 0 ? 0 : 1, rank, &fewer);
  const auto others = split(Reflecting{6, 7, 9}, fewer);
  const Grid more{1.0, 2.0, 5};
  CHECK(gap(advance(in_space, more, others, read_state(name, in_space))[u], advance(in_space, more, whole)[u],
            others) == 0);
  MPI_Comm_free(&fewer);
}

TEST_CASE("a split lattice stays at rest in a strained place") {
  const auto sites = split(Fixed{7}, MPI_COMM_WORLD);
  const auto damped = embed<Gauss<2>>(D(D(u)) == sin(shift<1>(u) - u) + sin(shift<-1>(u) - u) + 0.1 - 0.7 * D(u));
  const auto end = advance(damped, Grid{0, 200, 400}, sites, u = 0.0, D(u) = 0.0);
  // Each wall bears half of the load.
  if (sites.global(0) == 0) CHECK_NEAR(end[u][0], std::asin(0.35), 1e-13);
}

TEST_CASE_FIXTURE(World, "more lattices may live than MPI has communicators, and ranks do not mix them up") {
  std::vector<decltype(split(Periodic{8}, MPI_COMM_WORLD))> kept;
  // With more ranks than cores, each call would wait for the scheduler.
  const std::size_t count = ranks == 1 ? 70'000 : 20;
  while (kept.size() < count) kept.push_back(split(Periodic{8}, MPI_COMM_WORLD));
  const auto at_rest = [](const auto& sites, double value) {
    return advance(on_line, Grid{0.0, 0.0, 0}, sites, u = value, D(u) = 0.0, c = 1.0);
  };
  const auto first = at_rest(kept.front(), 1);
  const auto last = at_rest(kept.back(), 2);
  CHECK(first[sum(u)] == 8);
  CHECK(last[sum(u)] == 16);
  if (ranks > 1) CHECK_ERROR(InputError, (rank == 0 ? first : last)[sum(u)], "different calls");
}

// It must be the last.
TEST_CASE("after MPI's end a rank reads its own values, and what needs the others is an error") {
  const auto sites = split(Periodic{8}, MPI_COMM_WORLD);
  const auto mine = advance(on_line, Grid{0.0, 0.0, 0}, sites, u = 3.0, D(u) = 0.0, c = 1.0);
  MPI_Finalize();
  CHECK(mine[u][0] == 3);
  CHECK(sites.global(0) == sites.origin()[0]);
  CHECK_ERROR(InputError, mine[sum(u)], "before MPI_Finalize");
  CHECK_ERROR(InputError, mine[shift<1>(u)][0], "before MPI_Finalize");
  CHECK_ERROR(InputError, gather(mine), "before MPI_Finalize");
  CHECK_ERROR(InputError, write_state("late.state", mine), "before MPI_Finalize");
  CHECK_ERROR(InputError, advance(on_line, Grid{0.0, 1.0, 2}, mine), "before MPI_Finalize");
  CHECK_ERROR(InputError, split(Periodic{8}, MPI_COMM_WORLD), "split", "before MPI_Finalize");
}
