#if __has_include(<cvodes/cvodes.h>)
#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>
#include <algorithm>
#include "adjoints.hpp"

namespace {

// Its memory is set up once, outside the timing. It keeps the whole forward run, and so repeats no step.
template <class Problem, bool Hermite>
class Solver {
 public:
  Solver() {
    SUNContext context = nullptr;
    SUNContext_Create(SUN_COMM_NULL, &context);
    state_ = N_VNew_Serial(Problem::size, context);
    adjoint_ = N_VClone(state_);
    gradient_ = N_VNew_Serial(Problem::parameters, context);
    for (N_Vector each : {state_, adjoint_, gradient_}) N_VEnableFusedOps_Serial(each, 1);
    std::ranges::copy(start_, NV_DATA_S(state_));
    memory_ = CVodeCreate(CV_ADAMS, context);
    CVodeInit(memory_, rates, 0, state_);
    CVodeSetUserData(memory_, parameters_.data());
    CVodeSetNonlinearSolver(memory_, SUNNonlinSol_FixedPoint(state_, 0, context));
    CVodeSetMaxNumSteps(memory_, most_steps);
    CVodeAdjInit(memory_, most_steps, Hermite ? CV_HERMITE : CV_POLYNOMIAL);
    forward(1e-3);
    CVodeCreateB(memory_, CV_ADAMS, &which_);
    CVodeInitB(memory_, which_, adjoint, Problem::end, adjoint_);
    CVodeSetUserDataB(memory_, which_, parameters_.data());
    CVodeSetNonlinearSolverB(memory_, which_, SUNNonlinSol_FixedPoint(adjoint_, 0, context));
    CVodeSetMaxNumStepsB(memory_, which_, most_steps);
    CVodeQuadInitB(memory_, which_, quadrature, gradient_);
  }

  std::vector<double> operator()(double tolerance) {
    forward(tolerance);
    CVodeReInitB(memory_, which_, Problem::end, adjoint_);
    CVodeQuadReInitB(memory_, which_, gradient_);
    CVodeSStolerancesB(memory_, which_, tolerance, tolerance);
    CVodeB(memory_, 0, CV_NORMAL);
    double time = 0;
    CVodeGetQuadB(memory_, which_, &time, gradient_);
    return {NV_DATA_S(gradient_), NV_DATA_S(gradient_) + Problem::parameters};
  }

 private:
  static constexpr long most_steps = 5000;

  static int rates(double /*time*/, N_Vector y, N_Vector f, void* p) {
    return Problem::rates(static_cast<double*>(p), NV_DATA_S(y), NV_DATA_S(f)), 0;
  }
  static int adjoint(double /*time*/, N_Vector y, N_Vector l, N_Vector f, void* p) {
    return Problem::adjoint(static_cast<double*>(p), NV_DATA_S(y), NV_DATA_S(l), NV_DATA_S(f)), 0;
  }
  static int quadrature(double /*time*/, N_Vector y, N_Vector l, N_Vector f, void* /*p*/) {
    return Problem::quadrature(NV_DATA_S(y), NV_DATA_S(l), NV_DATA_S(f)), 0;
  }

  void forward(double tolerance) {
    std::ranges::copy(start_, NV_DATA_S(state_));
    CVodeReInit(memory_, 0, state_);
    CVodeAdjReInit(memory_);
    CVodeSStolerances(memory_, tolerance, tolerance);
    double time = 0;
    int checkpoints = 0;
    CVodeF(memory_, Problem::end, state_, &time, CV_NORMAL, &checkpoints);
    for (std::size_t i = 0; i < Problem::size; ++i)
      NV_DATA_S(adjoint_)[i] = i < Problem::costed ? 2 * NV_DATA_S(state_)[i] : 0;
    N_VConst(0, gradient_);
  }

  std::vector<double> start_ = peers::listed(Problem::size, Problem::start);
  std::vector<double> parameters_ = peers::listed(Problem::parameters, Problem::parameter);
  N_Vector state_;
  N_Vector adjoint_;
  N_Vector gradient_;
  void* memory_;
  int which_ = 0;
};

}  // namespace

template <class Problem, bool Hermite>
std::vector<double> peers::cvodes(double tolerance) {
  static Solver<Problem, Hermite> solver;
  return solver(tolerance);
}

template std::vector<double> peers::cvodes<peers::Competition, true>(double);
template std::vector<double> peers::cvodes<peers::Competition, false>(double);
template std::vector<double> peers::cvodes<peers::Ring, true>(double);
template std::vector<double> peers::cvodes<peers::Ring, false>(double);
#endif
