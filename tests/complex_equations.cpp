// Complex unknowns, parameters and fields.
#include <discretum/complex.hpp>
#include <discretum/io.hpp>
#include "support/common.hpp"
#include "support/files.hpp"
using namespace std::complex_literals;

namespace {

using Complex = std::complex<double>;
constexpr auto psi = complex_var<"psi">;
constexpr auto c = complex_param<"c">;
constexpr auto spinning = embed<Gauss<4>>(1i * D(psi) == square(abs(psi)) * psi);

}  // namespace

TEST_CASE("the functions of a complex expression are those of the standard library") {
  Random random(17);
  for (int trial = 0; trial < 20; ++trial) {
    const Complex u(2 * random(), 2 * random());
    const Complex w(random(), random());
    const auto state = advance(embed<Euler>(D(psi) == c * psi), Grid{0, 0, 0}, psi = u, c = w);
    const auto found =
        state[vec(psi * c, psi / c, psi / 2, 2 / psi, psi - 1, -conj(psi), exp(psi), log(psi), sqrt(psi), sin(psi),
                  cos(psi), tan(psi), sinh(psi), cosh(psi), tanh(psi), pow<5>(psi), pow<-2>(psi), pow<2, 3>(psi),
                  pow(psi, 1.5), pow(psi, c), pow(2.0, c), abs(psi), arg(psi), imag(psi), D(exp(psi)),
                  where(real(psi) > 0, psi, 1i), dot(vec(psi, c), vec(c, 1i)), imag(real(psi)))];
    const std::array<Complex, 28> exact{u * w,          u / w,
                                        u / 2.0,        2.0 / u,
                                        u - 1.0,        -conj(u),
                                        exp(u),         log(u),
                                        sqrt(u),        sin(u),
                                        cos(u),         tan(u),
                                        sinh(u),        cosh(u),
                                        tanh(u),        pow(u, 5),
                                        pow(u, -2),     pow(u, 2.0 / 3),
                                        pow(u, 1.5),    pow(u, w),
                                        pow(2.0, w),    abs(u),
                                        arg(u),         imag(u),
                                        exp(u) * w * u, real(u) > 0 ? u : 1i,
                                        u * w + w * 1i, 0};
    for (std::size_t i = 0; i < exact.size(); ++i) CHECK_NEAR(found[i], exact[i], 1e-14 * (1 + abs(exact[i])));
  }
}

TEST_CASE("an equation with i on its left is explicit, and smooth at zero") {
  static_assert(decltype(spinning)::kernel_kind == detail::KernelKind::lanes);
  const Complex start = 0.6 + 0.9i;
  CHECK_NEAR(advance(spinning, Grid{0, 2, 20}, psi = start)[psi], start * exp(-2i * norm(start)), 1e-13);
  const auto rest = sensitivity(spinning, Grid{0, 1, 2}, psi = 0, with_respect_to(real(psi)));
  CHECK(rest(psi, real(psi)) == Complex(1, 0));
  CHECK_ERROR(InputError, advance(spinning, Grid{0, 1, 1}, psi = Complex(0, not_a_number)), "imag(psi)");
  CHECK_ERROR(InputError, advance(embed<Euler>(D(x) == x), Grid{0, 1, 1}, x = 1i), "x is real");
}

TEST_CASE("a vector under a matrix, with an event that resets it") {
  constexpr auto spin = complex_var<"s", 2>;
  const std::array<std::array<Complex, 2>, 2> pauli{{{0, -1i}, {1i, 0}}};
  const auto path = solve(embed<Dop853>(1i * D(spin) == matmul(pauli, spin)), Adaptive{0.0, 2.0, {1e-12, 1e-12}},
                          spin = {1i, 0}, on(falls(imag(spin[0_c])), spin = conj(spin)));
  CHECK_NEAR(path.events()[0].time(), pi / 2, 1e-11);
  CHECK_NEAR(path.at(1.0)[spin][1], 1i * std::sin(1.0), 1e-11);
  CHECK_NEAR(path.back()[spin][1], -1i * std::sin(2.0), 1e-11);
}

TEST_CASE("real actions of a complex unknown, of second order and of first") {
  const auto circling = embed<Gauss<4>>(integral(square(abs(D(psi))) - square(abs(psi))));
  const auto end = advance(circling, Grid{0, 1, 10}, psi = 1, D(psi) = 1i);
  CHECK_NEAR(end[psi], exp(1i), 1e-14);
  CHECK_NEAR(end[momentum(psi)], 2i * exp(1i), 1e-14);
  const auto phase = embed<Gauss<4>>(integral(real(1i * conj(psi) * D(psi)) - pow<4>(abs(psi)) / 2));
  CHECK_NEAR(advance(phase, Grid{0, 1, 10}, psi = 1)[psi], exp(-1i), 1e-14);
}

TEST_CASE("a plane wave of Schrödinger's equation on a ring keeps its shape and its norm") {
  constexpr auto u = complex_field<"u">;
  const auto ring = embed<Gauss<4>>(1i * D(u) == -(shift<1>(u) - 2 * u + shift<-1>(u)) + square(abs(u)) * u);
  const double wave = 2 * pi / 12;
  std::vector<Complex> start(12);
  for (std::size_t j = 0; j < start.size(); ++j) start[j] = std::polar(1.0, wave * static_cast<double>(j));
  const auto end = advance(ring, Grid{0, 2, 40}, Periodic{12}, u = start);
  for (std::size_t j = 0; j < start.size(); ++j)
    CHECK_NEAR(end[u][j], start[j] * exp(-2i * (3 - 2 * std::cos(wave))), 1e-13);
  start[3] = 2i;
  CHECK_NEAR(advance(ring, Grid{0, 20, 200}, Periodic{12}, u = start)[sum(square(abs(u)))], 15, 1e-13);
  const auto walled = advance(ring, Grid{0, 0, 0}, Fixed{3}, u = 1i, outside(u, 2.0, 3i));
  CHECK(walled[shift<1>(u) + shift<-1>(u)][0] == 2.0 + 1i);
  CHECK(walled[shift<1>(u) + shift<-1>(u)][2] == 4i);
}

TEST_CASE("text, tables and checkpoints hold complex numbers") {
  CHECK(to_string(1i * D(psi) == (2.0 - 3i) * conj(psi)) == "1i*D(psi) == (2 - 3i)*conj(psi)");
  CHECK(to_string(spinning).find("imag(psi") != std::string::npos);
  const auto path = solve(spinning, Grid{0, 1, 4}, psi = 0.5 + 0.25i);
  write_csv("complex_all.csv", path);
  write_csv("complex_some.csv", path, 2 * psi);
  CHECK(contents("complex_all.csv").starts_with("t,real(psi),imag(psi)\n0,0.5,0.25\n"));
  CHECK(contents("complex_some.csv").starts_with("t,real(2*psi),imag(2*psi)\n0,1,0.5\n"));
  write_svg("complex_plot.svg", path, psi);
  CHECK(contents("complex_plot.svg").find("imag(psi)") != std::string::npos);
  write_state("complex_end.state", path.back());
  CHECK(read_state("complex_end.state", spinning)[psi] == path.back()[psi]);
}
