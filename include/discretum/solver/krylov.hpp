// A sparse system by van der Vorst's BiCGSTAB, with each row divided by its diagonal. It needs no more memory than the
// matrix, and few rounds where that is not far from the identity, as in a step that is only somewhat stiff.
#pragma once

#include <algorithm>
#include <discretum/core/elementary.hpp>
#include <discretum/numeric/complex.hpp>
#include <vector>

namespace discretum::detail {

template <class Entry>
class Krylov {
  using F = Field<Entry>;
  using R = typename F::Size;
  using Vector = std::vector<Entry>;

 public:
  // fill(add) calls add(row, column, value), which adds up.
  template <class Fill>
  Krylov(std::size_t size, std::size_t count, Fill fill) : diagonal_(size) {
    entries_.reserve(count);
    fill([&](std::size_t row, std::size_t column, const Entry& value) {
      if (row == column) diagonal_[row] = diagonal_[row] + value;
      if (row != column) entries_.push_back({row, column, value});
    });
    for (Entry& each : diagonal_) each = F::inverse(each);
    for (Stored& each : entries_) each.value = each.value * diagonal_[each.row];
  }

  [[nodiscard]] bool is_regular() const { return is_finite(largest(diagonal_)); }

  void solve(Vector& x) const {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = x[i] * diagonal_[i];
    solve_with(x, [this](const Vector& y, Vector& product) {
      product = y;
      for (const Stored& each : entries_) product[each.row] = product[each.row] + each.value * y[each.column];
    });
  }

  // The same for any matrix, by multiply(y, product). It steers an iteration, so a third of the digits is enough.
  template <class Multiply>
  static void solve_with(Vector& x, Multiply multiply) {
    Vector r = std::exchange(x, Vector(x.size()));
    const R unit = largest(r);
    if (unit < tiny<R>()) return;
    for (Entry& each : r) each = each * F::of(1 / unit);
    const bool solved = is_finite(unit) && reduce(r, x, detail::apply<fn::Cbrt>(epsilon<R>()), multiply);
    for (Entry& each : x) each = each * F::of(solved ? unit : std::numeric_limits<R>::quiet_NaN());
  }

 private:
  struct Stored {
    std::size_t row;
    std::size_t column;
    Entry value;
  };

  // A sum, unlike a maximum, keeps a NaN.
  static R largest(const Vector& x) {
    R most = 0;
    for (const Entry& each : x) most = larger(F::size(each), most) + 0 * F::size(each);
    return most;
  }

  static Entry dot(const Vector& x, const Vector& y) {
    Entry sum{};
    for (std::size_t i = 0; i < x.size(); ++i) sum = sum + F::conjugate(x[i]) * y[i];
    return sum;
  }

  static void add(Vector& y, const Entry& weight, const Vector& x) {
    for (std::size_t i = 0; i < x.size(); ++i) y[i] = y[i] + weight * x[i];
  }

  // Adds to x until its residual r is below the goal.
  template <class Multiply>
  static bool reduce(Vector& r, Vector& x, R goal, Multiply multiply) {
    // A disturbance needs about as many rounds to cross a plane as it has sites on a side, which is the root of the
    // size.
    const auto most_rounds = static_cast<int>(200 + 20 * std::sqrt(static_cast<double>(x.size())));
    Vector shadow = r;
    Vector p = r;
    Vector v;
    Vector t;
    Entry rho = dot(shadow, r);
    for (int round = 0; round < most_rounds; ++round) {
      multiply(p, v);
      const Entry alpha = rho * F::inverse(dot(shadow, v));
      add(x, alpha, p);
      add(r, -alpha, v);
      if (const R rest = largest(r); !(rest > goal)) return rest <= goal;
      multiply(r, t);
      const Entry omega = dot(t, r) * F::inverse(dot(t, t));
      add(x, omega, r);
      add(r, -omega, t);
      const Entry next = dot(shadow, r);
      // Once the shadow has lost sight of the residual, the recurrence starts again.
      if (F::size(next) <= goal * goal * F::size(dot(r, r))) {
        shadow = p = r;
        rho = dot(r, r);
        if (F::size(rho) == 0) return true;
        continue;
      }
      const Entry beta = next * alpha * F::inverse(std::exchange(rho, next) * omega);
      for (std::size_t i = 0; i < x.size(); ++i) p[i] = r[i] + beta * (p[i] - omega * v[i]);
    }
    return false;
  }

  std::vector<Stored> entries_;
  Vector diagonal_;  // inverted
};

}  // namespace discretum::detail
