// Problems that were chosen after the tuning. Only the Toda ring has led to a change since.
#include "against_odeint.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr std::size_t n = 32;
constexpr auto q = var<"q", n>;
constexpr auto r = var<"r", 3>;
constexpr auto a = var<"a", 3>;
constexpr auto mass = param<"mass">;
constexpr auto g = param<"g">;

// Unit masses on a ring. potential(q[i], q[i + 1]) is the term of each.
template <class Rates, class Potential>
void ring(const char* id, const std::string& title, Rates rates, Potential potential) {
  std::array<double, 2 * n> start{};
  for (std::size_t i = 0; i < n; ++i) {
    start[i] = 0.5 * std::sin(1.3 * static_cast<double>(i));
    start[n + i] = 0.3 * std::cos(0.7 * static_cast<double>(i));
  }
  against_odeint<true>(id, title, 5, rates, start, 50, [=](const auto& span, const auto& s) {
    const auto action =
        integral(dot(D(q), D(q)) / 2 - sum<n>([=](auto i) { return potential(q[i], q[(i + 1_c) % 32_c]); }));
    const auto end = advance(embed<Gauss<8>>(action), span, q = std::span(s).first(n), D(q) = std::span(s).last(n));
    std::array<double, 2 * n> state{};
    std::ranges::copy(end[D(q)], std::ranges::copy(end[q], state.begin()).out);
    return state;
  });
}

void toda_ring() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    const auto closing = std::exp(s[n - 1] - s[0]);
    auto behind = closing;
    for (std::size_t i = 0; i < n; ++i) {
      const auto ahead = i + 1 < n ? std::exp(s[i] - s[i + 1]) : closing;
      rate[i] = s[n + i];
      rate[n + i] = std::exchange(behind, ahead) - ahead;
    }
  };
  ring("M", "Toda ring of 32", rates, [](auto own, auto next) { return exp(own - next); });
}

// Pendulums on one axle, joined by torsion springs.
void coupled_pendulums() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    for (std::size_t i = 0; i < n; ++i) {
      rate[i] = s[n + i];
      rate[n + i] = s[(i + 1) % n] - 2 * s[i] + s[(i + n - 1) % n] - std::sin(s[i]);
    }
  };
  ring("O", "ring of 32 pendulums", rates, [](auto own, auto next) { return square(next - own) / 2_c - cos(own); });
}

// A star in the disc of Miyamoto and Nagai, within a logarithmic halo.
void galaxy() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    const auto plane = s[0] * s[0] + s[1] * s[1];
    const auto height = std::sqrt(s[2] * s[2] + 0.0625);
    const auto squared = plane + (0.5 + height) * (0.5 + height);
    const auto disc = 1 / (squared * std::sqrt(squared));
    const auto halo = 0.5 / (plane + s[2] * s[2] + 1);
    rate = {s[3], s[4], s[5], -(disc + halo) * s[0], -(disc + halo) * s[1], -(disc * (0.5 / height + 1) + halo) * s[2]};
  };
  const std::array start{1.0, 0.0, 0.1, 0.1, 0.8, 0.05};
  against_odeint<true>("O", "star in a galaxy", 5, rates, start, 200, [](const auto& span, const auto& s) {
    const auto height = sqrt(square(r[2_c]) + 0.0625);
    const auto disc = mass / sqrt(square(r[0_c]) + square(r[1_c]) + square(0.5 + height));
    const auto action = integral(dot(D(r), D(r)) / 2_c + disc - log(dot(r, r) + 1_c) / 4_c);
    return advance(embed<Gauss<8>>(action), span, r = {s[0], s[1], s[2]}, D(r) = {s[3], s[4], s[5]},
                   mass = hidden(1.0))[vec(r[0_c], r[1_c], r[2_c], D(r[0_c]), D(r[1_c]), D(r[2_c]))];
  });
}

// Three unit masses on unit rods. The peer has three calls of sincos, and Cramer's rule.
void triple_pendulum() {
  const auto rates = [](const auto& s, auto& rate, auto /*time*/) {
    const std::array sine{std::sin(s[0]), std::sin(s[1]), std::sin(s[2])};
    const std::array cosine{std::cos(s[0]), std::cos(s[1]), std::cos(s[2])};
    const auto along = [&](std::size_t i, std::size_t j) { return cosine[i] * cosine[j] + sine[i] * sine[j]; };
    const auto across = [&](std::size_t i, std::size_t j) { return sine[i] * cosine[j] - cosine[i] * sine[j]; };
    const auto u = s[3] * s[3], v = s[4] * s[4], w = s[5] * s[5];
    const std::array f{-2 * across(0, 1) * v - across(0, 2) * w - 30 * sine[0],
                       2 * across(0, 1) * u - across(1, 2) * w - 20 * sine[1],
                       across(0, 2) * u + across(1, 2) * v - 10 * sine[2]};
    const auto b = 2 * along(0, 1), c = along(0, 2), d = along(1, 2);
    const std::array first{2 - d * d, c * d - b, b * d - 2 * c};
    const auto inverse = 1 / (3 * first[0] + b * first[1] + c * first[2]);
    rate = {s[3],
            s[4],
            s[5],
            (first[0] * f[0] + first[1] * f[1] + first[2] * f[2]) * inverse,
            (first[1] * f[0] + (3 - c * c) * f[1] + (b * c - 3 * d) * f[2]) * inverse,
            (first[2] * f[0] + (b * c - 3 * d) * f[1] + (6 - b * b) * f[2]) * inverse};
  };
  const std::array start{0.6, 0.4, 0.2, 0.0, 0.0, 0.0};
  against_odeint<true>("O", "triple pendulum", 5, rates, start, 10, [](const auto& span, const auto& s) {
    const auto coupling = [](auto i, auto j) { return D(a[i]) * D(a[j]) * cos(a[i] - a[j]); };
    const auto action = integral(sum<3>([](auto i) { return (3_c - i) * (square(D(a[i])) / 2_c + g * cos(a[i])); }) +
                                 sum_pairs<3>([&](auto i, auto j) { return (3_c - j) * coupling(i, j); }));
    return advance(embed<Gauss<8>>(action), span, a = {s[0], s[1], s[2]}, D(a) = {s[3], s[4], s[5]},
                   g = hidden(10.0))[vec(a[0_c], a[1_c], a[2_c], D(a[0_c]), D(a[1_c]), D(a[2_c]))];
  });
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  toda_ring();
  coupled_pendulums();
  galaxy();
  triple_pendulum();
}
