// The problems of the Test Set for SUNDIALS, with hand-derived Jacobians: IDA for those with algebraic equations, and
// CVODE for the ring modulator.
#pragma once

#include <cvode/cvode.h>
#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>
#include "support/test_set.hpp"

namespace sundials {

using std::numbers::pi;

// Each is M y' = f(t, y). `rates` fills f, and `jacobian` calls add(row, column, value) for its slopes. `mass` does so
// for M. The unknowns from `controlled` on are left out of the error test.
struct Amplifier : test_set::Amplifier {
  static constexpr int size = 8;
  static constexpr int controlled = size;

  template <class Add>
  static void mass(Add add) {
    for (const auto& [i, c] : {std::pair(0, C1), {3, C3}, {6, C5}})
      add(i, i, -c), add(i, i + 1, c), add(i + 1, i, c), add(i + 1, i + 1, -c);
    add(2, 2, -C2), add(5, 5, -C4);
  }

  // The Test Set's.
  static constexpr std::array first_rates{51.338775,   51.338775,     -3 / (C2 * R), -24.9757667,
                                          -24.9757667, -3 / (C4 * R), -10.00564453,  -10.00564453};

  static void rates(double t, const double* y, double* f) {
    f[0] = (y[0] - 0.1 * std::sin(200 * pi * t)) * (1 / R0);
    for (const int i : {1, 4}) {
      const double g = beta * (std::exp((y[i] - y[i + 1]) * (1 / UF)) - 1);
      f[i] = (2 * y[i] - Ub) * (1 / R) + (1 - alpha) * g;
      f[i + 1] = y[i + 1] * (1 / R) - g;
      f[i + 2] = (y[i + 2] - Ub) * (1 / R) + alpha * g;
    }
    f[7] = y[7] * (1 / R);
  }

  template <class Add>
  static void jacobian(double /*t*/, const double* y, Add add) {
    for (int i = 0; i < size; ++i) add(i, i, i == 0 ? 1 / R0 : i % 3 == 1 && i < 7 ? 2 / R : 1 / R);
    for (const int i : {1, 4}) {
      const double g = beta / UF * std::exp((y[i] - y[i + 1]) * (1 / UF));
      for (const auto& [row, share] : {std::pair(i, 1 - alpha), {i + 1, -1.0}, {i + 2, alpha}})
        add(row, i, share * g), add(row, i + 1, -share * g);
    }
  }
};

struct AkzoNobel : test_set::AkzoNobel {
  static constexpr int size = 6;
  static constexpr int controlled = size;
  static constexpr double shares[5][5] = {
      {-2, -0.5, 1, 0, 0}, {1, 0, -1, -1, 1}, {-1, 0, 1, 1, -1}, {-1, -1, 0, -2, 0}, {0, -0.5, 0, 0, 1}};

  template <class Add>
  static void mass(Add add) {
    for (int i = 0; i < 5; ++i) add(i, i, 1.0);
  }

  static void rates(double /*t*/, const double* y, double* f) {
    const double root = std::sqrt(y[1]);
    const double r1 = k1 * y[0] * y[0] * y[0] * y[0] * root;
    const double r2 = k2 * y[2] * y[3] - k2 / K * y[0] * y[4];
    const double r4 = k3 * y[0] * y[3] * y[3];
    const double r5 = k4 * y[5] * y[5] * root;
    f[0] = -2 * r1 + r2 - r4;
    f[1] = -(r1 + r5) / 2 - r4 + klA * (pCO2 / H - y[1]);
    f[2] = r1 - r2;
    f[3] = -r2 - 2 * r4;
    f[4] = r2 + r5;
    f[5] = Ks * y[0] * y[3] - y[5];
  }

  template <class Add>
  static void jacobian(double /*t*/, const double* y, Add add) {
    const auto slope = [&](int reaction, int column, double value) {
      for (int i = 0; i < 5; ++i) add(i, column, shares[reaction][i] * value);
    };
    const double root = std::sqrt(y[1]);
    const double cube = k1 * y[0] * y[0] * y[0];
    slope(0, 0, 4 * cube * root), slope(0, 1, cube * y[0] / (2 * root));
    slope(1, 2, k2 * y[3]), slope(1, 3, k2 * y[2]);
    slope(2, 0, k2 / K * y[4]), slope(2, 4, k2 / K * y[0]);
    slope(3, 0, k3 * y[3] * y[3]), slope(3, 3, 2 * k3 * y[0] * y[3]);
    slope(4, 5, 2 * k4 * y[5] * root), slope(4, 1, k4 * y[5] * y[5] / (2 * root));
    add(1, 1, -klA), add(5, 0, Ks * y[3]), add(5, 3, Ks * y[0]), add(5, 5, -1.0);
  }
};

// IDA takes no index 3. This is the stabilised form of Gear, Gupta and Leimkuhler: the constraints' derivatives join
// them, with two more multipliers. The Jacobian leaves out the terms with those, which are zero on the solution.
struct CarAxis : test_set::CarAxis {
  static constexpr int size = 12;
  static constexpr int controlled = 8;

  template <class Add>
  static void mass(Add add) {
    for (int i = 0; i < 8; ++i) add(i, i, i < 4 ? 1 : K);
  }

  struct Geometry {
    double b[2];
    double rate_of_b[2];
    double normals[2][4];

    Geometry(double t, const double* y) {
      b[1] = r * std::sin(omega * t);
      b[0] = std::sqrt(l * l - b[1] * b[1]);
      rate_of_b[1] = r * omega * std::cos(omega * t);
      rate_of_b[0] = -b[1] * rate_of_b[1] / b[0];
      for (int i = 0; i < 2; ++i) {
        normals[0][i] = b[i], normals[0][i + 2] = 0;
        normals[1][i] = 2 * (y[i] - y[i + 2]), normals[1][i + 2] = -normals[1][i];
      }
    }
  };

  static void rates(double t, const double* y, double* f) {
    const Geometry at(t, y);
    const auto& n = at.normals;
    const double arm[4] = {y[0], y[1], y[2] - at.b[0], y[3] - at.b[1]};
    const double pull[2] = {l0 / std::sqrt(arm[0] * arm[0] + arm[1] * arm[1]) - 1,
                            l0 / std::sqrt(arm[2] * arm[2] + arm[3] * arm[3]) - 1};
    f[8] = at.rate_of_b[0] * y[0] + at.rate_of_b[1] * y[1];
    f[9] = 0;
    for (int i = 0; i < 4; ++i) {
      f[i] = y[4 + i] + n[0][i] * y[10] + n[1][i] * y[11];
      f[4 + i] = pull[i / 2] * arm[i] + n[0][i] * y[8] + n[1][i] * y[9] - (i % 2 == 1 ? K : 0);
      f[8] += n[0][i] * y[4 + i];
      f[9] += n[1][i] * y[4 + i];
    }
    f[10] = at.b[0] * y[0] + at.b[1] * y[1];
    f[11] = (n[1][0] * n[1][0] + n[1][1] * n[1][1]) / 4 - l * l;
  }

  template <class Add>
  static void jacobian(double t, const double* y, Add add) {
    const Geometry at(t, y);
    const double arm[4] = {y[0], y[1], y[2] - at.b[0], y[3] - at.b[1]};
    for (int i = 0; i < 4; ++i) {
      const int other = i ^ 1;
      const double length = std::sqrt(arm[i] * arm[i] + arm[other] * arm[other]);
      const double bend = -l0 * arm[i] / (length * length * length);
      add(i, 4 + i, 1.0);
      add(4 + i, i, l0 / length - 1 + bend * arm[i] + 2 * y[9]), add(4 + i, other, bend * arm[other]);
      add(4 + i, i ^ 2, -2 * y[9]);
      if (i < 2) add(8, i, at.rate_of_b[i]);
      add(9, i, 2 * (y[4 + i] - y[4 + (i ^ 2)]));
      for (int c = 0; c < 2; ++c) {
        const double normal = at.normals[c][i];
        add(i, 10 + c, normal), add(4 + i, 8 + c, normal), add(8 + c, 4 + i, normal), add(10 + c, i, normal);
      }
    }
  }
};

struct RingModulator : test_set::RingModulator {
  static constexpr int size = 15;

  // The voltage of each diode has these shares of y[2] to y[6], and its current the opposite ones of their rates.
  static constexpr double shares[4][5] = {{1, 0, -1, 0, -1}, {0, -1, 0, 1, -1}, {0, 1, 1, 0, 1}, {-1, 0, 0, -1, 1}};

  static std::array<double, 4> exponentials(double t, const double* y) {
    const double u = y[6] + 2 * std::sin(20000 * pi * t);
    return {std::exp(delta * (y[2] - y[4] - u)), std::exp(delta * (y[5] - y[3] - u)),
            std::exp(delta * (y[3] + y[4] + u)), std::exp(delta * (u - y[2] - y[5]))};
  }

  template <class Add>
  static void linear_part(Add add) {
    for (const int i : {0, 1}) {
      add(i, 7 + i, 1 / C), add(i, 9 + 2 * i, -0.5 / C), add(i, 10 + 2 * i, 0.5 / C), add(i, 13 + i, 1 / C);
      add(i, i, -1 / (R * C)), add(7 + i, i, -1 / Lh);
      add(13 + i, i, -1 / Ls1), add(13 + i, 13 + i, -((i == 0 ? Ri : Rc) + Rg1) / Ls1);
    }
    for (const int i : {0, 1, 2, 3}) {
      const double sign = i % 2 == 0 ? 1 : -1;
      add(2 + i, 9 + i, sign / Cs);
      add(9 + i, i / 2, sign / (2 * Ls2)), add(9 + i, 2 + i, -sign / Ls2), add(9 + i, 9 + i, -Rg2 / Ls2);
    }
    add(6, 6, -1 / (Rp * Cp));
  }

  static void rates(double t, const double* y, double* f) {
    std::fill_n(f, size, 0.0);
    linear_part([&](int i, int j, double value) { f[i] += value * y[j]; });
    const auto e = exponentials(t, y);
    f[2] += gamma / Cs * (e[3] - e[0]);
    f[3] += gamma / Cs * (e[1] - e[2]);
    f[4] += gamma / Cs * (e[0] - e[2]);
    f[5] += gamma / Cs * (e[3] - e[1]);
    f[6] += gamma / Cp * (e[0] + e[1] - e[2] - e[3]);
    f[13] += 0.5 / Ls1 * std::sin(2000 * pi * t);
  }

  template <class Add>
  static void jacobian(double t, const double* y, Add add) {
    linear_part(add);
    const auto e = exponentials(t, y);
    for (std::size_t d = 0; d < 4; ++d) {
      for (int i = 0; i < 25; ++i)
        add(2 + i / 5, 2 + i % 5,
            -shares[d][i / 5] * shares[d][i % 5] * gamma * delta * e[d] * (i < 20 ? 1 / Cs : 1 / Cp));
    }
  }
};

// Its memory is set up once, outside the timing. A run that fails gives infinite values.
template <class P>
class Solver {
  using Values = std::array<double, P::size>;
  static constexpr bool by_ida = requires { P::controlled; };

 public:
  static constexpr const char* name = by_ida ? "IDA" : "CVODE";

  Solver() {
    SUNContext_Create(SUN_COMM_NULL, &context_);
    SUNContext_ClearErrHandlers(context_);
    y_ = N_VMake_Serial(P::size, values_.data(), context_);
    SUNMatrix matrix = SUNDenseMatrix(P::size, P::size, context_);
    if constexpr (by_ida)
      set_up_ida(matrix);
    else
      set_up_cvode(matrix);
  }

  std::remove_const_t<decltype(P::exact)> run(double tolerance) {
    values_ = {};
    std::ranges::copy(P::start, values_.begin());
    double time = 0;
    int status = 0;
    if constexpr (by_ida) {
      P::rates(0, values_.data(), rates_.data());
      if constexpr (requires { P::first_rates; })
        rates_ = P::first_rates;
      else
        P::mass([&](int i, int /*j*/, double value) { rates_.data()[i] /= value; });
      IDAReInit(memory_, 0, y_, dy_);
      IDASStolerances(memory_, tolerance, tolerance);
      status = IDASolve(memory_, P::end, &time, y_, dy_, IDA_NORMAL);
    } else {
      CVodeReInit(memory_, 0, y_);
      CVodeSStolerances(memory_, tolerance, tolerance);
      status = CVode(memory_, P::end, y_, &time, CV_NORMAL);
    }
    auto found = P::exact;
    std::copy_n(values_.begin(), found.size(), found.begin());
    if (status < 0) found.fill(HUGE_VAL);
    return found;
  }

 private:
  static constexpr long most_steps = 10'000'000;

  // A positive status asks for a shorter step.
  static int status_of(const double* f) {
    double sum = 0;
    for (int i = 0; i < P::size; ++i) sum += f[i];
    return std::isfinite(sum) ? 0 : 1;
  }

  void set_up_ida(SUNMatrix matrix) {
    dy_ = N_VMake_Serial(P::size, rates_.data(), context_);
    memory_ = IDACreate(context_);
    const auto residual = [](double t, N_Vector y, N_Vector dy, N_Vector r, void*) {
      P::rates(t, NV_DATA_S(y), NV_DATA_S(r));
      P::mass([&](int i, int j, double value) { NV_Ith_S(r, i) -= value * NV_Ith_S(dy, j); });
      return status_of(NV_DATA_S(r));
    };
    IDAInit(memory_, residual, 0, y_, dy_);
    IDASetLinearSolver(memory_, SUNLinSol_Dense(y_, matrix, context_), matrix);
    IDASetJacFn(memory_, [](double t, double shift, N_Vector y, N_Vector, N_Vector, SUNMatrix slopes, void*, N_Vector,
                            N_Vector, N_Vector) {
      P::jacobian(t, NV_DATA_S(y), [&](int i, int j, double value) { SM_ELEMENT_D(slopes, i, j) += value; });
      P::mass([&](int i, int j, double value) { SM_ELEMENT_D(slopes, i, j) -= shift * value; });
      return 0;
    });
    IDASetMaxNumSteps(memory_, most_steps);
    if constexpr (P::controlled < P::size) {
      N_Vector is_controlled = N_VClone(y_);
      for (int i = 0; i < P::size; ++i) NV_Ith_S(is_controlled, i) = i < P::controlled ? 1 : 0;
      IDASetId(memory_, is_controlled);
      IDASetSuppressAlg(memory_, SUNTRUE);
    }
  }

  void set_up_cvode(SUNMatrix matrix) {
    memory_ = CVodeCreate(CV_BDF, context_);
    const auto rates = [](double t, N_Vector y, N_Vector f, void*) {
      P::rates(t, NV_DATA_S(y), NV_DATA_S(f));
      return status_of(NV_DATA_S(f));
    };
    CVodeInit(memory_, rates, 0, y_);
    CVodeSetLinearSolver(memory_, SUNLinSol_Dense(y_, matrix, context_), matrix);
    CVodeSetJacFn(memory_, [](double t, N_Vector y, N_Vector, SUNMatrix slopes, void*, N_Vector, N_Vector, N_Vector) {
      P::jacobian(t, NV_DATA_S(y), [&](int i, int j, double value) { SM_ELEMENT_D(slopes, i, j) += value; });
      return 0;
    });
    CVodeSetMaxNumSteps(memory_, most_steps);
  }

  Values values_{};
  Values rates_{};
  SUNContext context_ = nullptr;
  N_Vector y_ = nullptr;
  N_Vector dy_ = nullptr;
  void* memory_ = nullptr;
};

}  // namespace sundials
