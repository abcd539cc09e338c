// Functions through given points.
#pragma once

#include <algorithm>
#include <discretum/call/options.hpp>
#include <discretum/expression/symbols.hpp>
#include <discretum/extend/elementary.hpp>
#include <discretum/model/values.hpp>
#include <discretum/solver/banded_lu.hpp>
#include <memory>
#include <vector>

namespace discretum {

namespace detail::entry {

template <Real R>
struct Knots {
  std::vector<R> x;
  std::vector<R> y;
  std::vector<R> bend;  // the second derivatives of a spline

  template <class Xs, class Ys>
  Knots(const char* name, const Xs& xs, const Ys& ys) {
    for (const auto& each : xs) x.push_back(detail::to_real<R>(each));
    for (const auto& each : ys) y.push_back(detail::to_real<R>(each));
    if (x.size() != y.size() || x.size() < 2)
      reject({name, " was given ", x.size(), " knots and ", y.size(), " values; give as many of each, and at least 2"});
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!is_finite(x[i]) || !is_finite(y[i]))
        reject({"point ", i, " of a ", name, " is (", x[i], ", ", y[i], "); give finite numbers"});
      if (i > 0 && !(x[i] > x[i - 1]))
        reject({"knot ", i, " of a ", name, " is ", x[i], ", after ", x[i - 1], "; give knots that rise"});
    }
  }

  // How many knots lie at or before a place.
  template <Real W>
  [[nodiscard]] std::size_t before(const W& at) const {
    return static_cast<std::size_t>(
        std::ranges::partition_point(x, [&](const R& knot) { return static_cast<W>(knot) <= at; }) - x.begin());
  }

  [[nodiscard]] R width(std::size_t i) const { return x[i + 1] - x[i]; }

  // The slope is continuous at each inner knot, and so is the third derivative at the second and the last but one.
  // Three points give a parabola, and two a line.
  void fit_spline() {
    const std::size_t last = x.size() - 1;
    bend.assign(x.size(), R(0));
    if (last == 1) return;
    BandedLU<R> a(x.size(), 2, 2);
    for (std::size_t i = 1; i < last; ++i) {
      a(i, i - 1) = width(i - 1);
      a(i, i) = 2 * (width(i - 1) + width(i));
      a(i, i + 1) = width(i);
      bend[i] = 6 * ((y[i + 1] - y[i]) / width(i) - (y[i] - y[i - 1]) / width(i - 1));
    }
    for (const std::size_t row : {std::size_t{0}, last}) {
      const std::size_t i = row == 0 ? 1 : last - 1;
      a(row, i - 1) = last > 2 || row == 0 ? width(i) : R(0);
      a(row, i + 1) = last > 2 || row > 0 ? width(i - 1) : R(0);
      a(row, i) = -(a(row, i - 1) + a(row, i + 1));
    }
    if (a.factor())
      a.solve(bend);
    else
      bend[0] = infinity<R>();
    if (!std::ranges::all_of(bend, [](const R& each) { return is_finite(each); }))
      reject({"the curvature of a spline is not finite; give knots that lie further apart"});
  }
};

// Derivative N of a piece of a function through the knots. Shape::at<N>(knots, x) gives it, and those that have no name
// are zero.
template <Real R, class Shape, int N = 0>
struct Piecewise {
  static constexpr const char* name = Shape::names[N];
  std::shared_ptr<const Knots<R>> knots;

  template <Real T>
  [[nodiscard]] T evaluate(const T& x) const {
    return static_cast<T>(Shape::template at<N>(*knots, static_cast<CommonOf<T, R>>(x)));
  }

  [[nodiscard]] auto derivative([[maybe_unused]] auto x) const {
    if constexpr (N + 1 < std::ssize(Shape::names))
      return elementary_of(Piecewise<R, Shape, N + 1>{knots})(x);
    else
      return 0_c;
  }
};

// Arches from knot to knot, with a slope of 1 or -1 there. It is positive after an odd number of knots.
struct Arches {
  static constexpr const char* names[] = {"knots", "knots_1"};

  template <int N, Real R, Real W>
  static W at(const Knots<R>& knots, const W& x) {
    const std::size_t i = knots.before(x);
    const W sign = i % 2 == 1 ? 1 : -1;
    if (i == 0) return N == 0 ? W(x - W(knots.x[0])) : W(1);
    const W from = x - W(knots.x[i - 1]);
    if (i == knots.x.size()) return N == 0 ? W(sign * from) : sign;
    const W to = W(knots.x[i]) - x;
    return sign * (N == 0 ? W(from * (to / W(knots.width(i - 1)))) : W((to - from) / W(knots.width(i - 1))));
  }
};

// The distance to the second nearest knot. A search for zeros goes by no more than half the distance to a pole, so
// with this in the denominator it meets the knots one at a time.
struct Clearance {
  static constexpr const char* names[] = {"clearance", "clearance_1"};

  template <int N, Real R, Real W>
  static W at(const Knots<R>& knots, const W& x) {
    const auto distance = [&](std::size_t i) {
      return i < knots.x.size() ? W(magnitude(W(x - W(knots.x[i])))) : infinity<W>();
    };
    std::size_t after = knots.before(x);
    std::size_t before = after - 1;
    distance(before) < distance(after) ? --before : ++after;
    return N == 0 ? smaller(distance(before), distance(after)) : W(distance(before) < distance(after) ? 1 : -1);
  }
};

// The line of the nearest piece that follows an odd number of knots, or an even one.
template <int Odd>
struct Lines {
  static constexpr const char* names[2] = {"table", "table_1"};  // clang 19 needs the bound in a template

  template <int N, Real R, Real W>
  static W at(const Knots<R>& knots, const W& x) {
    std::size_t i = knots.before(x);
    if (i % 2 != Odd) i = i == 0 || (i < knots.x.size() && 2 * x > W(knots.x[i - 1] + knots.x[i])) ? i + 1 : i - 1;
    if (i == 0 || i == knots.x.size()) return N > 0 ? W(0) : W(i == 0 ? knots.y.front() : knots.y.back());
    const W width = W(knots.x[i]) - W(knots.x[i - 1]);
    const W rise = W(knots.y[i]) - W(knots.y[i - 1]);
    const std::size_t near = 2 * x > W(knots.x[i - 1] + knots.x[i]) ? i : i - 1;
    return N > 0 ? W(rise / width) : W(W(knots.y[near]) + (x - W(knots.x[near])) / width * rise);
  }
};

struct Cubics {
  static constexpr const char* names[] = {"spline", "spline_1", "spline_2", "spline_3"};

  template <int N, Real R, Real W>
  static W at(const Knots<R>& knots, const W& x) {
    const std::size_t i = std::clamp(knots.before(x), std::size_t{1}, knots.x.size() - 1) - 1;
    const W h(knots.width(i));
    const W d = x - W(knots.x[i]);
    const W second(knots.bend[i]);
    const W third = (W(knots.bend[i + 1]) - second) / h;
    const W terms[] = {W(knots.y[i]), (W(knots.y[i + 1]) - W(knots.y[i])) / h - h * (second / 2 + h * third / 6),
                       second, third};
    W sum = third;
    for (int k = 2; k >= N; --k) sum = terms[k] + sum * d / (k + 1 - N);
    return sum;
  }
};

// A switch has two sides, so a table is a choice between its odd and its even pieces.
template <Real R>
struct Table {
  static constexpr const char* name = "table";
  std::shared_ptr<const Knots<R>> knots;

  [[nodiscard]] auto value(auto x) const {
    const auto of = [&]<class Shape>(Shape) { return elementary_of(Piecewise<R, Shape>{knots})(x); };
    return where(of(Arches{}) / of(Clearance{}) > 0_c, of(Lines<1>{}), of(Lines<0>{}));
  }
};

template <Real R>
struct Spline {
  static constexpr const char* name = "spline";
  std::shared_ptr<const Knots<R>> knots;

  [[nodiscard]] auto value(auto x) const {
    return elementary_of(Piecewise<R, Cubics>{knots})(min(max(x, knots->x.front()), knots->x.back()));
  }
};

template <class Xs, class Ys>
using NumberOf = RealFor<typename NumberIn<Xs>::type, typename NumberIn<Ys>::type, double>;

}  // namespace detail::entry

// table(xs, ys)(e) is linear between the points, and its knots are switches. It owns its data, and holds the end values
// outside.
template <detail::NumberRange Xs = std::vector<double>, detail::NumberRange Ys = std::vector<double>>
detail::UserFunction<detail::entry::Table<detail::entry::NumberOf<Xs, Ys>>> table(const Xs& xs, const Ys& ys) {
  using R = detail::entry::NumberOf<Xs, Ys>;
  return elementary_of(detail::entry::Table<R>{std::make_shared<const detail::entry::Knots<R>>("table", xs, ys)});
}

// The same with a cubic spline, with not-a-knot ends.
template <detail::NumberRange Xs = std::vector<double>, detail::NumberRange Ys = std::vector<double>>
detail::UserFunction<detail::entry::Spline<detail::entry::NumberOf<Xs, Ys>>> spline(const Xs& xs, const Ys& ys) {
  using R = detail::entry::NumberOf<Xs, Ys>;
  const auto knots = std::make_shared<detail::entry::Knots<R>>("spline", xs, ys);
  knots->fit_spline();
  return elementary_of(detail::entry::Spline<R>{knots});
}

}  // namespace discretum
