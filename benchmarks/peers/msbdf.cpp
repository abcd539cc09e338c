#if __has_include(<gsl/gsl_odeiv2.h>)
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <algorithm>
#include "stiff.hpp"

template <class Problem>
peers::Values<Problem> peers::msbdf(double tolerance) {
  const auto rates = [](double /*time*/, const double* y, double* f, void* /*data*/) {
    return Problem::rates(y, f), 0;
  };
  const auto jacobian = [](double /*time*/, const double* y, double* slopes, double* by_time, void* /*data*/) {
    std::fill_n(slopes, Problem::size * Problem::size, 0.0);
    std::fill_n(by_time, Problem::size, 0.0);
    Problem::jacobian(y, [&](int i, int j, double value) { slopes[i * Problem::size + j] = value; });
    return 0;
  };
  gsl_set_error_handler_off();
  const gsl_odeiv2_system system{rates, jacobian, Problem::size, nullptr};
  gsl_odeiv2_driver* driver =
      gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_msbdf, 1e-6, Problem::floor * tolerance, tolerance);
  gsl_odeiv2_driver_set_nmax(driver, 100'000);
  Values<Problem> values = Problem::start;
  double time = 0;
  gsl_odeiv2_driver_apply(driver, &time, Problem::end, values.data());
  gsl_odeiv2_driver_free(driver);
  return values;
}

template peers::Values<peers::Hires> peers::msbdf<peers::Hires>(double);
template peers::Values<peers::Robertson> peers::msbdf<peers::Robertson>(double);
#endif
