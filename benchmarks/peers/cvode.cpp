#if __has_include(<cvode/cvode.h>)
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>
#include "stiff.hpp"

namespace {

// Its memory is set up once, outside the timing.
template <class Problem>
struct Solver {
  peers::Values<Problem> values = Problem::start;
  N_Vector view;
  void* memory;

  Solver() {
    SUNContext context = nullptr;
    SUNContext_Create(SUN_COMM_NULL, &context);
    view = N_VMake_Serial(Problem::size, values.data(), context);
    memory = CVodeCreate(CV_BDF, context);
    CVodeInit(
        memory, [](double, N_Vector y, N_Vector f, void*) { return Problem::rates(NV_DATA_S(y), NV_DATA_S(f)), 0; }, 0,
        view);
    SUNMatrix matrix = SUNDenseMatrix(Problem::size, Problem::size, context);
    CVodeSetLinearSolver(memory, SUNLinSol_Dense(view, matrix, context), matrix);
    CVodeSetMaxNumSteps(memory, 100'000);
    CVodeSetJacFn(memory, [](double, N_Vector y, N_Vector, SUNMatrix slopes, void*, N_Vector, N_Vector, N_Vector) {
      Problem::jacobian(NV_DATA_S(y), [&](int i, int j, double value) { SM_ELEMENT_D(slopes, i, j) = value; });
      return 0;
    });
  }
};

}  // namespace

template <class Problem>
peers::Values<Problem> peers::cvode(double tolerance) {
  static Solver<Problem> solver;
  solver.values = Problem::start;
  CVodeReInit(solver.memory, 0, solver.view);
  CVodeSStolerances(solver.memory, tolerance, Problem::floor * tolerance);
  double time = 0;
  CVode(solver.memory, Problem::end, solver.view, &time, CV_NORMAL);
  return solver.values;
}

template peers::Values<peers::Hires> peers::cvode<peers::Hires>(double);
template peers::Values<peers::Robertson> peers::cvode<peers::Robertson>(double);
#endif
