// The continuous equations of a model as y' = f(y) at one time, with their exact derivatives. For an action y is (q,
// v).
#pragma once

#include <discretum/adjoint/inputs.hpp>
#include <discretum/steady/invariants.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::steady {

template <class M, Real R>
class VectorField {
  static constexpr int directions = 4;
  static constexpr int constraints = M::structure.constraints;
  static constexpr int invariants = M::structure.invariants;
  using Tangent = Dual<R, directions>;

 public:
  // The matrices are dense.
  static constexpr std::size_t most_values = 3000;

  template <class... Arguments>
  VectorField(const ConsistentPoint<M, R>& start, const Arguments&... arguments)
      : inputs_(start, Controls<M, R>({}, {}), arguments...), slots_(inputs_.state_slots()) {
    if (size() > most_values)
      reject({"the state has ", size(), " values, and steady_state and linearise take at most ", most_values,
              "; give fewer sites, or advance for a long time with Radau and Adaptive"});
  }

  [[nodiscard]] std::size_t size() const { return slots_.size(); }

  // Puts the values in the order in which the Jacobian of a lattice is a band.
  VectorField& site_by_site() {
    std::ranges::sort(slots_, {}, [&](std::size_t slot) { return std::pair(slot % inputs_.extent().of(1), slot); });
    return *this;
  }

  [[nodiscard]] std::vector<R> start() const {
    std::vector<R> y(size());
    for (std::size_t i = 0; i < size(); ++i) y[i] = inputs_.values[slots_[i]];
    return y;
  }

  [[nodiscard]] std::string name(std::size_t i) const {
    const std::size_t sites = inputs_.extent().of(1);
    const std::string own = M::table.slot_name(static_cast<int>(slots_[i] / sites));
    return M::on_sites ? join({own, " at site ", slots_[i] % sites}) : own;
  }

  // The further rows of f.
  [[nodiscard]] std::size_t conditions() const {
    std::size_t count = constraints;
    for (const Variable& variable : M::table) count += variable.is_orientation ? bodies_of(variable) : 0;
    return 2 * count + invariants;
  }

  // f, and then each invariant, or each constraint and its D. That a quaternion has length 1 is among those. Where the
  // model is not defined, they are not finite or it throws an InputError.
  [[nodiscard]] std::vector<R> operator()(const std::vector<R>& y) const { return evaluate(values_at<R>(y)); }

  [[nodiscard]] Matrix<R> jacobian(const std::vector<R>& y) const {
    return derivatives(y, size(), [&](std::size_t column, auto seed) { seed(slots_[column]); });
  }

  // f, and its derivative along a way.
  [[nodiscard]] std::pair<std::vector<R>, std::vector<R>> along(const std::vector<R>& y,
                                                                const std::vector<R>& way) const {
    std::vector<Tangent> values = values_at<Tangent>(y);
    for (std::size_t j = 0; j < size(); ++j) values[slots_[j]].slope[0] = way[j];
    std::pair<std::vector<R>, std::vector<R>> found;
    for (const Tangent& row : evaluate(values)) {
      found.first.push_back(row.value);
      found.second.push_back(row.slope[0]);
    }
    return found;
  }

  // The derivatives by each number of the parameters.
  [[nodiscard]] Matrix<R> by_parameters(const std::vector<R>& y, std::span<const Target> targets) const {
    std::vector<std::pair<adjoint::Places, std::size_t>> columns;
    for (const Target& target : targets) {
      const adjoint::Places places = inputs_.places(target);
      for (std::size_t i = 0; i < places.size(); ++i) columns.emplace_back(places, i);
    }
    if (!fits_in_memory(columns.size(), size() * sizeof(R)))
      throw OutOfMemory({"a matrix with ", columns.size(), " inputs"}, "give fewer");
    return derivatives(y, columns.size(), [&](std::size_t column, auto seed) {
      columns[column].first.each(columns[column].second, seed);
    });
  }

  // From now on, the search for what follows from a state begins at this one's.
  void move_to(const std::vector<R>& y) {
    std::ranges::copy(point_of(values_at<R>(y)).point.all(), inputs_.values.begin());
  }

  [[nodiscard]] State<M, R> state(const std::vector<R>& y) const {
    ConsistentPoint<M, R> now = point_of(values_at<R>(y));
    if constexpr (constraints + invariants > 0) Setup<M, R>(now).template finish<false>();
    return State<M, R>(now);
  }

 private:
  [[nodiscard]] std::size_t bodies_of(const Variable& orientation) const {
    return orientation.on_sites ? inputs_.extent().of(1) : 1;
  }

  template <Real T>
  [[nodiscard]] std::vector<T> values_at(const std::vector<R>& y) const {
    std::vector<T> values(inputs_.values.begin(), inputs_.values.end());
    for (std::size_t i = 0; i < size(); ++i) values[slots_[i]] = T(y[i]);
    return values;
  }

  // It may lie off the constraints.
  template <Real T>
  [[nodiscard]] ConsistentPoint<M, T> point_of(const std::vector<T>& values) const {
    ConsistentPoint<M, T> now = inputs_.point_from(values, inputs_.start.point.time, Controls<M, T>({}, {}));
    if constexpr (invariants > 0) {
      if (const Outcome outcome = Consistency<M, T>(now.constants)(now.point); !outcome.ok())
        reject({"no value of ", M::table.slot_name(outcome.culprit), " meets the equations; give it a guess"});
    } else if constexpr (constraints == 0) {
      Setup<M, T>(now).template finish<false>();
    }
    return now;
  }

  template <Real T>
  [[nodiscard]] std::vector<T> evaluate(const std::vector<T>& values) const {
    const ConsistentPoint<M, T> now = point_of(values);
    const auto rates = Motion<M, T>::template rates<T>(now.constants, now.point);
    std::vector<T> f(size());
    for (std::size_t i = 0; i < size(); ++i) f[i] = rates[slots_[i]];
    if constexpr (constraints > 0) {
      const auto report = ProgramOf<M, constraint_report, T>(now.constants)
                              .template outputs<4 * constraints>(now.point.time, now.point.values);
      for (int c = 0; c < constraints; ++c) f.insert(f.end(), {report[4 * c] - report[4 * c + 1], report[4 * c + 2]});
    }
    if constexpr (invariants > 0) {
      const auto gaps = Invariants<M, T>(now.constants).gaps(now.point);
      f.insert(f.end(), gaps.item, gaps.item + invariants);
    }
    for (const Variable& variable : M::table) {
      for (std::size_t site = 0; variable.is_orientation && site < bodies_of(variable); ++site) {
        const auto at = [&](int level, int e) {
          return values[inputs_.extent().of(M::table.slot(variable, level) + e) + site];
        };
        const Row<T, 4> q{at(0, 0), at(0, 1), at(0, 2), at(0, 3)};
        f.insert(f.end(), {quaternions::dot(q, q) - T(1),
                           quaternions::dot(q, Row<T, 4>{at(1, 0), at(1, 1), at(1, 2), at(1, 3)})});
      }
    }
    return f;
  }

  // places(column, seed) calls seed(index) for each input that moves with that column.
  template <class Each>
  [[nodiscard]] Matrix<R> derivatives(const std::vector<R>& y, std::size_t columns, Each places) const {
    Matrix<R> found(size() + conditions(), std::vector<R>(columns));
    for (std::size_t first = 0; first < columns; first += directions) {
      const std::size_t end = smaller(first + directions, columns);
      std::vector<Tangent> values = values_at<Tangent>(y);
      for (std::size_t j = first; j < end; ++j) places(j, [&](std::size_t at) { values[at].slope[j - first] = 1; });
      const std::vector<Tangent> f = evaluate(values);
      for (std::size_t i = 0; i < f.size(); ++i) std::copy_n(f[i].slope, end - first, &found[i][first]);
    }
    return found;
  }

  adjoint::Inputs<M, R> inputs_;
  std::vector<std::size_t> slots_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::steady
