#include <sys/resource.h>
#include <csignal>
#include <cstring>
#include <discretum/functions.hpp>
#include <filesystem>
#include "support/files.hpp"
#include "support/reference.hpp"
#include "support/stored_models.hpp"
using namespace stored;

namespace {

template <class Scheme, class Probe, class... Values>
void check_continues(const Scheme& scheme, const Probe& probe, const Values&... values) {
  const auto half = advance(scheme, Grid{0.0, 0.7, 10}, values...);
  write_state("half.state", half);
  const auto read = read_state("half.state", scheme);
  CHECK(advance(scheme, Grid{0.7, 2.0, 20}, read)[probe] == advance(scheme, Grid{0.7, 2.0, 20}, half)[probe]);
}

// The model of two stored files, so it may not change. Its callable has padding between what it captures.
auto driven(const std::vector<double>& doses = {0, 2, 1}, const std::vector<double>& knots = {0, 1, 2, 4},
            int count = 3, double gain = 0.5) {
  const auto level = var<"level">;
  return embed<RK4>(D(level) == spline({0, 1, 2}, doses)(t) + spline(knots, {1, 0, 2, 0})(t) +
                                    external([count, gain](double time) { return count * gain * time; })(t));
}

// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const std::string version_1 = data_file("spring_1.state");

}  // namespace

TEST_CASE("a run goes on from the file as from the state, bit for bit") {
  check_continues(spring, q, q = {1, 0.3}, D(q) = 0.1, mass = 3);
  check_continues(embed<Gauss<3>>(double_pendulum), x, x = 1, y = 2, D(x) = 0, D(y) = 0);
  check_continues(embed<Radau<2>>(exp(D(x)) == 2 - integral(x)), x, x = 1);
  check_continues(rod, sum(u * u), Fixed{3, 4}, outside(u, 1, 2), u = Random(17).samples(12), c = 0.3);
}

TEST_CASE("files of version 1 open whole") {
  const auto state = read_state(version_1, spring);
  CHECK(state[vec(t, q[0_c], q[1_c], D(q[1_c]), momentum(q)[1_c], mass)] ==
        std::array{0.5, 1.0, 1e-300, -0.1, -0.2, 2.0});
  const auto lattice = read_state(data_file("rod_1.state"), rod);
  CHECK(lattice[vec(u, c, shift<1>(u))][2] == std::array{3.0, 0.25, 7.0});
}

TEST_CASE("so does one that passed through an editor") {
  put("edited.state", "\xEF\xBB\xBF" + replaced(contents(version_1), "\n", "  \r\n\r\n"));
  CHECK(read_state("edited.state", spring)[q] == read_state(version_1, spring)[q]);
}

TEST_CASE("a wrong file is refused with its cause") {
  const std::string good = contents(version_1);
  const auto read = [](const std::string& text) {
    put("wrong.state", text);
    return read_state("wrong.state", spring);
  };
  for (std::size_t length = 0; length + 1 < good.size(); ++length) CHECK_THROWS_AS(read(good.substr(0, length)), Error);
  CHECK_ERROR(Error, read(good.substr(0, good.size() / 2)), "'wrong.state'", "cut short");
  CHECK_ERROR(Error, read(replaced(good, "state 1", "state 2")), "version 2");
  CHECK_ERROR(Error, read(replaced(good, "state 1", "state 99")), "version 99", "later");
  CHECK_ERROR(Error, read(replaced(good, "0.25", "0.5")), "another model", "0.5");
  CHECK_ERROR(Error, read(replaced(good, "1e-300", "nan")), "finite", "for q");
  CHECK_ERROR(Error, read(replaced(good, "bob 1 2", "bob 1 0")), "mass");
  CHECK_ERROR(Error, read_state(version_1, rod), "another model");
  CHECK_ERROR(Error, read_state<float>(version_1, spring), "read_state<double>");
  CHECK_ERROR(Error, read_state("missing.state", spring), "'missing.state'");
  put("wrong.state", replaced(contents(data_file("rod_1.state")), "fixed 1 1 3", "fixed 2 3000000000 4000000000"));
  CHECK_ERROR(Error, read_state("wrong.state", rod), "more sites");
}

TEST_CASE("a write that fails halfway leaves the old file whole") {
  put("kept.state", "the old one");
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{20, before.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  std::string message;
  try {
    write_state("kept.state", read_state(version_1, spring));
  } catch (const Error& error) {
    message = error.what();
  }
  setrlimit(RLIMIT_FSIZE, &before);
  CHECK(message.find("'kept.state'") != std::string::npos);
  CHECK(contents("kept.state") == "the old one");
}

TEST_CASE("subnormal numbers come back in every type") {
  const auto scheme = embed<Euler>(D(x) == k * x);
  const auto check = [&]<class T>(T least) {
    write_state("small.state", advance(scheme, Grid{T(0), T(0), 0}, x = 3 * least, k = T(1) / 3));
    CHECK(read_state<T>("small.state", scheme)[vec(x, k)] == std::array{3 * least, T(1) / 3});
  };
  check(std::numeric_limits<float>::denorm_min());
  check(std::numeric_limits<double>::denorm_min());
  check(std::numeric_limits<long double>::denorm_min());
}

TEST_CASE("a link is followed, even to a file that is not there yet") {
  namespace files = std::filesystem;
  files::remove_all("links");
  files::create_directory("links");
  files::create_symlink("real.state", "links/second");
  files::create_symlink("second", "links/first");
  write_state("links/first", read_state(version_1, spring));
  CHECK(files::is_symlink("links/first"));
  CHECK(read_state("links/real.state", spring)[mass] == 2);
  files::create_symlink("loop", "links/loop");
  CHECK_ERROR(Error, write_state("links/loop", read_state(version_1, spring)), "'links/loop'");
}

TEST_CASE("a file of version 2 has the event of its state") {
  const auto state = read_state(data_file("spring_2.state"), spring);
  CHECK(state.which() == 1);
  CHECK(state[q] == read_state(version_1, spring)[q]);
  write_state("again.state", state);
  CHECK(contents("again.state") == contents(data_file("spring_2.state")));
}

TEST_CASE("the data of splines and callables belong to the model") {
  constexpr auto level = var<"level">;
  write_state("driven.state", advance(driven(), Grid{0.5, 0.5, 0}, level = 0.25));
  CHECK(contents("driven.state") == contents(data_file("driven_5.state")));
  for (const std::string& file : {std::string("driven.state"), data_file("driven_5.state")}) {
    CHECK(read_state(file, driven())[level] == 0.25);
    CHECK(read_state(file, driven({-0.0, 2, 1}))[level] == 0.25);
    CHECK_ERROR(InputError, read_state(file, driven({0, 2, 1 + 0x1p-52})), "another model", "spline");
    CHECK_ERROR(InputError, read_state(file, driven({0, 2, 1}, {0, 1, 3, 4})), "another model", "spline");
    CHECK_ERROR(InputError, read_state(file, driven({0, 2, 1}, {0, 1, 2, 4}, 4)), "external");
    CHECK_ERROR(InputError, read_state(file, driven({0, 2, 1}, {0, 1, 2, 4}, 3, 0.75)), "external");
  }
  put("wrong.state", replaced(contents("driven.state"), "\ndata ", "\ndata 1"));
  CHECK_ERROR(InputError, read_state("wrong.state", driven()), "damaged");
  // An earlier version has no record of them.
  CHECK(read_state(data_file("driven_1.state"), driven())[level] == 0.25);
}

TEST_CASE("only what stays the same from run to run counts as data") {
  using detail::capture::digest_of;
  struct Padded {
    char letter;
    double number;
  };
  std::array<Padded, 2> twins{};
  std::memset(&twins[1], 0xFF, sizeof(Padded));
  for (Padded& each : twins) each.letter = 'a', each.number = 2;
  CHECK(digest_of(twins[0]) == digest_of(twins[1]));
  twins[1].letter = 'b';
  CHECK(digest_of(twins[0]) != digest_of(twins[1]));

  const std::vector<double> values{1, 2};
  CHECK(digest_of([&values] { return values[0]; }) == "-");
  CHECK(digest_of([values] { return values[0]; }) == "-");

  std::array<std::array<long double, 1>, 2> wide{};
  std::memset(&wide[1], 0xFF, sizeof wide[1]);
  for (auto& each : wide) each[0] = 2;
  CHECK(digest_of(wide[0]) == digest_of(wide[1]));
}

namespace {

struct Polynomial {
  static constexpr const char* name = "polynomial";
  std::vector<double> coefficients;

  [[nodiscard]] const std::vector<double>& captured() const { return coefficients; }
  [[nodiscard]] auto evaluate(auto at) const { return coefficients[0] + coefficients[1] * at; }
};

}  // namespace

TEST_CASE("an entry can name its data, on a lattice too") {
  const auto forced = [](double slope) { return embed<Euler>(D(u) == elementary_of(Polynomial{{1, slope}})(t)); };
  write_state("forced.state", advance(forced(2), Grid{0.0, 1.0, 2}, Periodic{3}, u = 0.0));
  CHECK(read_state("forced.state", forced(2))[u][2] == 1.5);
  CHECK_ERROR(InputError, read_state("forced.state", forced(3)), "other data in 'polynomial'");
}
