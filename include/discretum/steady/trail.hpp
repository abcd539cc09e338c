// The points of a search for a root, which tell whether it has come to a root or to an asymptote.
//
// 1 - x / (1 + x) has no root, but rounds to zero at 1e16. Near a root of order m, a rate falls like the m-th power of
// the way that is left. Toward an asymptote it has all but vanished while much of the way is left, and its slope dies.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/steady/invariants.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::steady {

template <Real R>
class Trail {
  using Vector = std::vector<R>;

 public:
  void add(const Vector& y, const Vector& f, const Matrix<R>& jacobian) {
    points_.push_back({y, f});
    largest_.resize(f.size(), R(0));
    steepest_.resize(f.size(), Vector(y.size(), R(0)));
    for (std::size_t i = 0; i < f.size(); ++i) {
      largest_[i] = larger(magnitude(f[i]), largest_[i]);
      for (std::size_t j = 0; j < y.size(); ++j) steepest_[i][j] = larger(magnitude(jacobian[i][j]), steepest_[i][j]);
    }
  }

  // The values that seem to have run along an asymptote. The Jacobian is that of the last point.
  [[nodiscard]] std::vector<std::size_t> drifters(const Matrix<R>& jacobian, const Vector& scales) const {
    std::vector<std::size_t> found;
    for (std::size_t j = 0; j < points_.back().y.size(); ++j) {
      if (has_drifted(j, jacobian, scales[j])) found.push_back(j);
    }
    return found;
  }

 private:
  struct Point {
    Vector y;
    Vector f;
  };

  // It is judged at the last point that had a clear share of the way left, as if roots had at most order 3.
  [[nodiscard]] bool has_drifted(std::size_t j, const Matrix<R>& jacobian, const R& scale) const {
    const R clear = detail::apply<fn::Pow>(epsilon<R>(), R(0.25));
    const auto left_at = [&](const Point& point) { return magnitude(R(point.y[j] - points_.back().y[j])); };
    const R way = left_at(points_.front());
    if (way <= clear * scale) return false;
    const Point& before = *std::find_if(points_.rbegin(), points_.rend(),
                                        [&](const Point& point) { return left_at(point) > clear * way; });
    const R share = smaller(R(left_at(before) / way), R(1)) / 2;
    for (std::size_t i = 0; i < largest_.size(); ++i) {
      if (magnitude(jacobian[i][j]) < clear * steepest_[i][j] &&
          magnitude(before.f[i]) < share * share * share * largest_[i])
        return true;
    }
    return false;
  }

  std::vector<Point> points_;
  Vector largest_;      // of each row
  Matrix<R> steepest_;  // of each entry of the Jacobian
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::steady
