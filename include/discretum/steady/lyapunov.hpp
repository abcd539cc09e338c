// `lyapunov`: the mean rates at which a run stretches small changes of its start.
//
// The run carries a basis of such changes, and makes it orthonormal again before it grows too skew. The exponents are
// the logarithms of the lengths that this takes out, over the time (Benettin, Galgani, Giorgilli and Strelcyn, 1980).
#pragma once

#include <discretum/steady/vector_field.hpp>
#include <numeric>

namespace discretum {
namespace detail {
inline namespace DISCRETUM_TARGET {
namespace steady {

template <class S, Real R>
class Stretching {
  using M = typename S::Model;
  static constexpr int directions = M::on_sites ? 4 : smaller(M::structure.carried, 8);
  using Tangent = Dual<R, directions>;
  using Vector = std::vector<R>;

 public:
  template <class... Arguments>
  explicit Stretching(const ConsistentPoint<M, R>& start, const Arguments&... arguments)
      : inputs_(start, Controls<M, R>({}, {}), arguments...), slots_(inputs_.state_slots()) {
    if (slots_.size() > most_values)
      reject(
          {"the state has ", slots_.size(), " values, and lyapunov takes at most ", most_values, "; give fewer sites"});
    // No change of the start may leave a constraint, or touch the length of a quaternion.
    if constexpr (M::structure.constraints + M::structure.invariants > 0 || M::table.has_orientation()) {
      const VectorField<M, R> field(start, arguments...);
      const Matrix<R> rows = field.jacobian(field.start());
      for (std::size_t i = field.size(); i < rows.size(); ++i) add_if_new(rows[i]);
    }
    const auto fixed = std::ssize(basis_);
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      Vector axis(slots_.size(), R(0));
      axis[i] = 1;
      add_if_new(std::move(axis));
    }
    basis_.erase(basis_.begin(), basis_.begin() + fixed);
  }

  std::vector<Usual<R>> exponents(const Grid<R>& grid) {
    constexpr std::int64_t block = Definition<typename S::Tag>::block;
    const R span = magnitude(grid.time(grid.intervals()) - grid.time(0));
    if (!(span > 0)) reject({"the grid of lyapunov has no length; give one over which the run can stretch"});
    // The skewness costs as many digits as it has.
    const R most_skew = 1 / detail::apply<fn::Cbrt>(epsilon<R>());
    Vector sums(basis_.size(), R(0));
    for (std::int64_t at = 0, steps = block; at < grid.intervals();) {
      steps = smaller(steps, grid.intervals() - at);
      Piece piece = run(Grid<R>(grid.time(at), grid.time(at + steps), steps));
      if (steps > block && (piece.error || !(piece.skew <= most_skew))) {
        steps = larger(steps / (2 * block), std::int64_t{1}) * block;
        continue;
      }
      if (piece.error) throw Failure::of(*piece.error).at_step(at + piece.error->step());
      if (!(piece.skew < most_skew * most_skew))
        throw Failure{StepError::Cause::step_too_long, "one step loses a direction to rounding; take shorter steps",
                      static_cast<double>(grid.time(at))}
            .at_step(at);
      for (std::size_t j = 0; j < sums.size(); ++j) sums[j] += detail::apply<fn::Log>(piece.lengths[j]) / span;
      basis_ = std::move(piece.basis);
      std::ranges::copy(piece.point, inputs_.values.begin());
      at += steps;
      if (piece.skew * piece.skew < most_skew && steps < grid.intervals() / 2) steps *= 2;
    }
    std::ranges::sort(sums, [](const R& a, const R& b) { return a > b; });
    return {sums.begin(), sums.end()};
  }

 private:
  static constexpr std::size_t most_values = 1000;  // the basis is dense

  struct Piece {
    Vector point;
    Matrix<R> basis;
    Vector lengths;
    R skew = 1;  // the largest length over the least, with 1 among them
    std::optional<StepError> error;
  };

  static R dot(const Vector& a, const Vector& b) { return std::inner_product(a.begin(), a.end(), b.begin(), R(0)); }

  // Takes out of x its parts along the first `count` vectors, and then its length, which it returns.
  static R reduce(Vector& x, const Matrix<R>& basis, std::size_t count) {
    for (std::size_t j = 0; j < 2 * count; ++j) {
      const R share = dot(x, basis[j % count]);
      for (std::size_t i = 0; i < x.size(); ++i) x[i] -= share * basis[j % count][i];
    }
    const R length = detail::apply<fn::Sqrt>(dot(x, x));
    for (R& each : x) each /= length;
    return length;
  }

  void add_if_new(Vector x) {
    const R whole = detail::apply<fn::Sqrt>(dot(x, x));
    if (reduce(x, basis_, basis_.size()) > detail::apply<fn::Sqrt>(epsilon<R>()) * whole)
      basis_.push_back(std::move(x));
  }

  [[nodiscard]] Piece run(const Grid<R>& part) const {
    Piece piece{{}, basis_, {}, R(1), std::nullopt};
    for (std::size_t first = 0; first < basis_.size() && !piece.error; first += directions) {
      const std::size_t count = smaller(std::size_t{directions}, basis_.size() - first);
      const auto each = [&](auto f) {
        for (std::size_t j = 0; j < count; ++j) {
          for (std::size_t i = 0; i < slots_.size(); ++i) f(slots_[i], j, piece.basis[first + j][i]);
        }
      };
      std::vector<Tangent> values(inputs_.values.begin(), inputs_.values.end());
      each([&](std::size_t slot, std::size_t j, const R& x) { values[slot].slope[j] = x; });
      ConsistentPoint<M, Tangent> now = inputs_.point_from(values, part.time(0), Controls<M, Tangent>({}, {}));
      Setup<M, Tangent>(now).template finish<false>();
      GridDriver<S, Tangent> driver(part, now);
      piece.error = Run<S, Tangent, GridDriver<S, Tangent>>(driver, now, detail::ends_of(part), nullptr).run();
      each([&](std::size_t slot, std::size_t j, R& x) { x = now.point.all()[slot].slope[j]; });
      piece.point.clear();
      for (const Tangent& x : now.point.all()) piece.point.push_back(x.value);
    }
    R most = 1;
    R least = 1;
    for (std::size_t j = 0; j < basis_.size(); ++j) {
      most = larger(detail::apply<fn::Sqrt>(dot(piece.basis[j], piece.basis[j])), most);
      piece.lengths.push_back(reduce(piece.basis[j], piece.basis, j));
      least = is_finite(piece.lengths[j]) ? smaller(piece.lengths[j], least) : R(0);
    }
    piece.skew = most / least;
    return piece;
  }

  adjoint::Inputs<M, R> inputs_;
  std::vector<std::size_t> slots_;
  Matrix<R> basis_;
};

}  // namespace steady
}  // namespace DISCRETUM_TARGET
}  // namespace detail

inline namespace DISCRETUM_TARGET {

// All the exponents of the discrete run, the largest first.
template <detail::SchemeType S, detail::Number G, class... Arguments>
auto lyapunov(const S& scheme, const Grid<G>& grid, const Arguments&... arguments) {
  using R = detail::ScalarOfRun<Grid<G>, Arguments...>;
  if constexpr (detail::Check<detail::check_call<S, Arguments...>({.keeps_points = false, .events = false})>::ok) {
    const Grid<R> exact = detail::SpanTraits<Grid<G>>::template in<S, R>(grid);
    return detail::steady::Stretching<S, R>(detail::start_of<R>(scheme, exact.time(0), arguments...), arguments...)
        .exponents(exact);
  } else {
    return std::vector<double>{};
  }
}

}  // namespace DISCRETUM_TARGET
}  // namespace discretum
