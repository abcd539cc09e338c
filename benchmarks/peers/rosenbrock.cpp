// Built as C++17, since the uBLAS of Boost 1.74 does not compile as C++20.
#if __cplusplus < 202002L
#include <boost/numeric/odeint.hpp>
#include "stiff.hpp"

template <class Problem>
peers::Values<Problem> peers::rosenbrock(double tolerance) {
  namespace odeint = boost::numeric::odeint;
  using Vector = boost::numeric::ublas::vector<double>;
  using Matrix = boost::numeric::ublas::matrix<double>;
  const auto rates = [](const Vector& y, Vector& f, double /*time*/) { Problem::rates(&y[0], &f[0]); };
  const auto jacobian = [](const Vector& y, Matrix& slopes, double /*time*/, Vector& by_time) {
    slopes.clear();
    by_time.clear();
    Problem::jacobian(&y[0], [&](int i, int j, double value) { slopes(i, j) = value; });
  };
  Values<Problem> values = Problem::start;
  Vector y(Problem::size);
  std::copy(values.begin(), values.end(), y.begin());
  odeint::integrate_adaptive(
      odeint::make_controlled(Problem::floor * tolerance, tolerance, odeint::rosenbrock4<double>()),
      std::pair(rates, jacobian), y, 0.0, Problem::end, 1e-6);
  std::copy(y.begin(), y.end(), values.begin());
  return values;
}

template peers::Values<peers::Hires> peers::rosenbrock<peers::Hires>(double);
template peers::Values<peers::Robertson> peers::rosenbrock<peers::Robertson>(double);
#endif
