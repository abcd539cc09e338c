// Four problems as the Test Set for IVP Solvers prints them (Mazzia and Magherini, University of Bari, after Lioen and
// de Swart, CWI), with its data and its reference values. run<E>(tolerance) returns the values at the end.
#pragma once

#include <discretum/discretum.hpp>
#include <numbers>

namespace test_set {

using namespace discretum;
using std::numbers::pi;

// The Test Set's measure for equal absolute and relative tolerances: its mixed significant correct digits.
template <std::size_t N>
double mixed_error(const std::array<double, N>& found, const std::array<double, N>& exact) {
  double worst = 0;
  for (std::size_t i = 0; i < N; ++i) {
    const double error = std::abs(found[i] - exact[i]) / (1 + std::abs(exact[i]));
    worst = error <= worst ? worst : std::isnan(error) ? HUGE_VAL : error;
  }
  return worst;
}

struct Amplifier {
  static constexpr const char* name = "Transistor amplifier";
  static constexpr double Ub = 6, UF = 0.026, alpha = 0.99, beta = 1e-6, R0 = 1000, R = 9000;
  static constexpr double C1 = 1e-6, C2 = 2e-6, C3 = 3e-6, C4 = 4e-6, C5 = 5e-6;
  static constexpr double end = 0.2;
  static constexpr std::array start{0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0};
  static constexpr std::array exact{-0.5562145012262709e-2, 3.006522471903042, 2.849958788608128, 2.926422536206241,
                                    2.704617865010554,      2.761837778393145, 4.770927631616772, 1.236995868091548};
  static constexpr auto y = var<"y", 8>;

  template <class E>
  static auto scheme() {
    const auto Ue = 0.1 * sin(200 * pi * t);
    const auto g = [](auto x) { return beta * (exp(x / UF) - 1); };
    const auto g1 = g(y[1_c] - y[2_c]);
    const auto g2 = g(y[4_c] - y[5_c]);
    const auto dy = D(y);
    return embed<E>(-C1 * dy[0_c] + C1 * dy[1_c] == -Ue / R0 + y[0_c] / R0,
                    C1 * dy[0_c] - C1 * dy[1_c] == -Ub / R + y[1_c] * (1 / R + 1 / R) - (alpha - 1) * g1,
                    -C2 * dy[2_c] == -g1 + y[2_c] / R,  //
                    -C3 * dy[3_c] + C3 * dy[4_c] == -Ub / R + y[3_c] / R + alpha * g1,
                    C3 * dy[3_c] - C3 * dy[4_c] == -Ub / R + y[4_c] * (1 / R + 1 / R) - (alpha - 1) * g2,
                    -C4 * dy[5_c] == -g2 + y[5_c] / R,  //
                    -C5 * dy[6_c] + C5 * dy[7_c] == -Ub / R + y[6_c] / R + alpha * g2,
                    C5 * dy[6_c] - C5 * dy[7_c] == y[7_c] / R);
  }

  template <class E>
  static std::array<double, 8> run(double tolerance) {
    return advance(scheme<E>(), Adaptive{0.0, end, {tolerance, tolerance}}, y = start)[y];
  }
};

struct AkzoNobel {
  static constexpr const char* name = "Akzo Nobel";
  static constexpr double k1 = 18.7, k2 = 0.58, k3 = 0.09, k4 = 0.42, K = 34.4;
  static constexpr double klA = 3.3, Ks = 115.83, pCO2 = 0.9, H = 737;
  static constexpr double end = 180;
  static constexpr std::array start{0.444, 0.00123, 0.0, 0.007, 0.0, Ks * 0.444 * 0.007};
  static constexpr std::array exact{0.1150794920661702,    0.1203831471567715e-2, 0.1611562887407974,
                                    0.3656156421249283e-3, 0.1708010885264404e-1, 0.4873531310307455e-2};

  template <class E>
  static std::array<double, 6> run(double tolerance) {
    constexpr auto y = var<"y", 6>;
    std::array<std::array<double, 6>, 6> M{};
    for (std::size_t i = 0; i < 5; ++i) M[i][i] = 1;
    const auto r1 = k1 * pow<4>(y[0_c]) * sqrt(y[1_c]);
    const auto r2 = k2 * y[2_c] * y[3_c];
    const auto r3 = k2 / K * y[0_c] * y[4_c];
    const auto r4 = k3 * y[0_c] * square(y[3_c]);
    const auto r5 = k4 * square(y[5_c]) * sqrt(y[1_c]);
    const auto inflow = klA * (pCO2 / H - y[1_c]);
    const auto f = vec(-2 * r1 + r2 - r3 - r4, -r1 / 2 - r4 - r5 / 2 + inflow, r1 - r2 + r3, -r2 + r3 - 2 * r4,
                       r2 - r3 + r5, Ks * y[0_c] * y[3_c] - y[5_c]);
    return advance(embed<E>(matmul(M, D(y)) == f), Adaptive{0.0, end, {tolerance, tolerance}}, y = start)[y];
  }
};

struct CarAxis {
  static constexpr const char* name = "Car axis";
  static constexpr double l = 1, l0 = 0.5, epsilon = 1e-2, M = 10, r = 0.1, omega = 10;
  static constexpr double K = epsilon * epsilon * M / 2;
  static constexpr double end = 3;
  static constexpr std::array start{0.0, 0.5, 1.0, 0.5, -0.5, 0.0, -0.5, 0.0};
  static constexpr std::array exact{0.493455784275402809e-1, 0.496989460230171154,     1.04174252488542152,
                                    0.373911027265361257,    -0.770583684040972358e-1, 0.744686658723778553e-2,
                                    0.175568157537232222e-1, 0.770341043779251976,     -0.473688659084893325e-2,
                                    -0.110468033125734369e-2};

  template <class E>
  static std::array<double, 10> run(double tolerance) {
    constexpr auto p = var<"p", 4>;
    constexpr auto q = var<"q", 4>;
    constexpr auto lambda = var<"lambda", 2>;
    const auto xl = p[0_c];
    const auto yl = p[1_c];
    const auto xr = p[2_c];
    const auto yr = p[3_c];
    const auto yb = r * sin(omega * t);
    const auto xb = sqrt(l * l - square(yb));
    const auto ll = sqrt(square(xl) + square(yl));
    const auto lr = sqrt(square(xr - xb) + square(yr - yb));
    const auto f = vec((l0 - ll) * xl / ll + lambda[0_c] * xb + 2 * lambda[1_c] * (xl - xr),
                       (l0 - ll) * yl / ll + lambda[0_c] * yb + 2 * lambda[1_c] * (yl - yr) - K,
                       (l0 - lr) * (xr - xb) / lr - 2 * lambda[1_c] * (xl - xr),
                       (l0 - lr) * (yr - yb) / lr - 2 * lambda[1_c] * (yl - yr) - K);
    const auto phi = vec(xl * xb + yl * yb, square(xl - xr) + square(yl - yr) - l * l);
    const auto last =
        advance(embed<E>(D(p) == q, K * D(q) == f, 0 == phi), Adaptive{0.0, end, {tolerance, tolerance}},
                p = {start[0], start[1], start[2], start[3]}, q = {start[4], start[5], start[6], start[7]});
    std::array<double, 10> values{};
    std::ranges::copy(last[lambda], std::ranges::copy(last[q], std::ranges::copy(last[p], values.begin()).out).out);
    return values;
  }
};

struct RingModulator {
  static constexpr const char* name = "Ring modulator";
  static constexpr double C = 1.6e-8, Cs = 2e-12, Cp = 1e-8, Lh = 4.45, Ls1 = 2e-3, Ls2 = 5e-4, Ls3 = 5e-4;
  static constexpr double R = 25000, Rp = 50, Rg1 = 36.3, Rg2 = 17.3, Rg3 = 17.3, Ri = 50, Rc = 600;
  static constexpr double gamma = 40.67286402e-9, delta = 17.7493332;
  static constexpr double end = 1e-3;
  static constexpr std::array<double, 15> start{};
  static constexpr std::array exact{-0.2339057358486745e-1, -0.7367485485540825e-2, 0.2582956709291169,
                                    -0.4064465721283450,    -0.4039455665149794,    0.2607966765422943,
                                    0.1106761861269975,     0.2939904342435596e-6,  -0.2840029933642329e-7,
                                    0.7267198267264553e-3,  0.7929487196960840e-3,  -0.7255283495698965e-3,
                                    -0.7941401968526521e-3, 0.7088495416976114e-4,  0.2390059075236570e-4};

  template <class E>
  static std::array<double, 15> run(double tolerance) {
    constexpr auto y = var<"y", 15>;
    const auto in1 = 0.5 * sin(2000 * pi * t);
    const auto in2 = 2 * sin(20000 * pi * t);
    const auto q = [](auto u) { return gamma * (exp(delta * u) - 1); };
    const auto q1 = q(y[2_c] - y[4_c] - y[6_c] - in2);
    const auto q2 = q(-y[3_c] + y[5_c] - y[6_c] - in2);
    const auto q3 = q(y[3_c] + y[4_c] + y[6_c] + in2);
    const auto q4 = q(-y[2_c] - y[5_c] + y[6_c] + in2);
    const auto f = vec((y[7_c] - 0.5 * y[9_c] + 0.5 * y[10_c] + y[13_c] - y[0_c] / R) / C,
                       (y[8_c] - 0.5 * y[11_c] + 0.5 * y[12_c] + y[14_c] - y[1_c] / R) / C,  //
                       (y[9_c] - q1 + q4) / Cs, (-y[10_c] + q2 - q3) / Cs, (y[11_c] + q1 - q3) / Cs,
                       (-y[12_c] - q2 + q4) / Cs, (-y[6_c] / Rp + q1 + q2 - q3 - q4) / Cp, -y[0_c] / Lh, -y[1_c] / Lh,
                       (0.5 * y[0_c] - y[2_c] - Rg2 * y[9_c]) / Ls2, (-0.5 * y[0_c] + y[3_c] - Rg3 * y[10_c]) / Ls3,
                       (0.5 * y[1_c] - y[4_c] - Rg2 * y[11_c]) / Ls2, (-0.5 * y[1_c] + y[5_c] - Rg3 * y[12_c]) / Ls3,
                       (-y[0_c] + in1 - (Ri + Rg1) * y[13_c]) / Ls1, (-y[1_c] - (Rc + Rg1) * y[14_c]) / Ls1);
    return advance(embed<E>(D(y) == f), Adaptive{0.0, end, {tolerance, tolerance}}, y = start)[y];
  }
};

}  // namespace test_set
