#include <fcntl.h>
#include <cstdlib>
#include "support/files.hpp"

namespace {

constexpr auto q = var<"q", 2>;
// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const auto flight =
    solve(embed<Verlet>(integral(dot(D(q), D(q)) / 2 - q[1_c])), Grid{0, 2, 2}, q = {0.1, 0}, D(q) = {0, 1});

bool python_agrees(const std::string& script) {
  // NOLINTNEXTLINE(bugprone-command-processor): NumPy is the judge
  return std::system(("/usr/bin/python3 -c \"" + script + "\"").c_str()) == 0;
}

struct DecimalComma : std::numpunct<char> {
  char do_decimal_point() const override { return ','; }
};

// What a run writes to standard error, if that is this file.
template <class Run>
void with_stderr_on(int descriptor, Run run) {
  const int saved = dup(STDERR_FILENO);
  dup2(descriptor, STDERR_FILENO);
  run();
  dup2(saved, STDERR_FILENO);
  close(saved);
}

}  // namespace

TEST_CASE("CSV has named columns and every digit, in any locale") {
  const std::locale before = std::locale::global(std::locale(std::locale::classic(), new DecimalComma));
  write_csv("flight.csv", flight);
  std::locale::global(before);
  CHECK(contents("flight.csv") == "t,q[0],q[1],D(q)[0],D(q)[1]\n0,0.1,0,0,1\n1,0.1,0.5,0,0\n2,0.1,0,0,-1\n");
  write_csv("flight.csv", flight, q[0_c] + 0.2, dot(q, D(q)), energy);
  CHECK(contents("flight.csv").starts_with("t,q[0] + 0.2,\"dot(q, D(q))\",energy\n0,0.30000000000000004,0,0.5\n"));
}

TEST_CASE("a name stays text, and a lattice has a column for each site") {
  constexpr auto odd = var<"=a\"b">;
  write_csv("odd.csv", solve(embed<Euler>(D(odd) == 1), Grid{0, 1, 1}, odd = 0));
  CHECK(contents("odd.csv") == "t,\"'=a\"\"b\"\n0,0\n1,1\n");
  constexpr auto u = field<"u">;
  write_csv("odd.csv", solve(embed<Euler>(D(u) == u), Grid{0, 1, 1}, Periodic{2}, u = {1, 2}));
  CHECK(contents("odd.csv") == "t,u[0],u[1]\n0,1,2\n1,2,4\n");
}

TEST_CASE("NumPy loads the arrays") {
  write_npy("flight.npy", flight, q);
  write_npy("long.npy", solve(embed<Euler>(D(x) == 1), Grid{0.0L, 1.0L, 3}, x = 0));
  CHECK(python_agrees(
      "import numpy; assert numpy.load('flight.npy').tolist() == [[0, 0.1, 0], [1, 0.1, 0.5], [2, 0.1, 0]]; "
      "assert numpy.load('long.npy')[1, 0] == numpy.longdouble(1) / 3"));
}

TEST_CASE("plots are well formed, labelled and bounded") {
  write_svg("order.svg", series("Gauss<2> & co", std::array{1, 10, 100}, std::array{1e-1, 1e-5, 0.0}), log_log,
            axis_labels("steps", "error"));
  write_svg("flat.svg", flight, energy);
  Random random(16);
  write_svg("noise.svg", series("noise", random.samples(200'000), random.samples(200'000)));
  write_svg("cloud.svg", series("cloud", random.samples(700'000), random.samples(700'000)).dotted());
  // One point lies apart from the 100,000 others, at the top right corner.
  std::vector<double> crowd = random.samples(100'000);
  crowd.push_back(10);
  write_svg("outlier.svg", series("crowd", crowd, crowd).dotted());
  write_svg(
      "ends.svg",
      series("ends", std::array{std::ranges::min(crowd), 10.0}, std::array{std::ranges::min(crowd), 10.0}).dotted());
  const auto last_dot = [](const std::string& svg) {
    const std::size_t end = svg.rfind("h0.1");
    const std::size_t start = svg.rfind('M', end);
    return svg.substr(start, end - start);
  };
  CHECK(last_dot(contents("outlier.svg")) == last_dot(contents("ends.svg")));
  CHECK(contents("cloud.svg").size() < 500'000);
  const auto circle = solve(embed<Verlet>(D(D(x)) == -x), Grid{0, 100'000, 1'000'000}, x = 1, D(x) = 0);
  write_svg("circle.svg", circle, x, D(x));
  for (const char* text : {">Gauss&lt;2&gt; &amp; co<", ">steps<", ">1e-05<", ">10<"})
    CHECK(contents("order.svg").find(text) != std::string::npos);
  CHECK(contents("flat.svg").find("nan") == std::string::npos);
  CHECK(contents("noise.svg").size() < 300'000);
  CHECK(contents("circle.svg").size() < 300'000);
  CHECK(python_agrees(
      "import xml.dom.minidom as x; [x.parse(n + '.svg') for n in ('order', 'flat', 'noise', 'cloud', 'circle')]"));
  CHECK_ERROR(InputError, write_svg("order.svg", series("a", std::array{1}, std::array{1, 2})), "'a'", "one length");
}

TEST_CASE("a failed write names the file") {
  CHECK_ERROR(Error, write_csv("/dev/full", flight), "'/dev/full'", "space");
  CHECK_ERROR(Error, write_npy("/dev/full", flight), "'/dev/full'");
  CHECK_ERROR(Error, write_svg("no/such/folder.svg", flight), "'no/such/folder.svg'");
}

TEST_CASE("progress shows on a terminal alone, and changes nothing") {
  const auto scheme = embed<RK4>(D(x) == cos(t));
  const auto run = [&] {
    const auto path = solve(scheme, Grid{0, 1, 1000}, x = 0, every(300), progress);
    CHECK(path.size() == 5);
    CHECK(path[x][2] == solve(scheme, Grid{0, 1, 1000}, x = 0)[x][600]);
  };
  const int file = creat("stderr.txt", 0600);
  with_stderr_on(file, run);
  close(file);
  CHECK(contents("stderr.txt").empty());

  const int screen = posix_openpt(O_RDWR | O_NOCTTY);
  REQUIRE((grantpt(screen) == 0 && unlockpt(screen) == 0));
  const int terminal = open(ptsname(screen), O_WRONLY | O_NOCTTY);
  with_stderr_on(terminal, run);
  close(terminal);
  std::string shown;
  for (char letter = 0; read(screen, &letter, 1) == 1;) shown += letter;
  close(screen);
  CHECK(shown.find("100%  0:00:00 left") != std::string::npos);
}

TEST_CASE("a plot is XML whatever its labels, and its colours differ") {
  std::vector curves(30, series("caf\xE9 θ \xEF\xBF\xBF \xF0\x9F", std::array{0, 1}, std::array{0, 1}));
  write_svg("labels.svg", curves, axis_labels("\x80", "\xED\xA0\x80"));
  CHECK(
      python_agrees("import xml.dom.minidom as x; d = x.parse('labels.svg'); assert chr(952) in d.toxml(); "
                    "assert len({p.getAttribute('stroke') for p in d.getElementsByTagName('path')}) == 32"));
  write_svg("third.svg", curves[0].coloured(2));
  CHECK(contents("third.svg").find("#009e73") != std::string::npos);
}
