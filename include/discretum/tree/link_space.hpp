// The Space of a tree: a cell for each link, with the stages in its lanes.
#pragma once

#include <discretum/lattice/site_layout.hpp>
#include <discretum/tree/link_point.hpp>
#include <discretum/tree/shaken_constants.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <OnTree M, Real T>
class LinkFunction;

template <class Form, Embedding E>
class LinkJacobian;

template <OnTree M, Real T>
class LinkSpace {
  using Walks = Linkage<M, T>;
  static constexpr int n = M::structure.unknowns;

 public:
  using Model = M;
  using Number = T;
  using Scalar = T;
  using Cell = std::size_t;
  using Point = PointOf<M, T>;
  using Slots = Row<T, 3 * n>;
  static constexpr bool is_extended = true;

  template <Outputs Which>
  using Function = LinkFunction<M, T>;
  template <class Form, Embedding E>
  using Jacobian = LinkJacobian<Form, E>;
  template <class Value>
  using PerCell = CellValues<LinkSpace, Value>;

  explicit LinkSpace(const ConstantsOf<M, T>& constants)
      : constants_(constants), walks_(std::make_shared<const Walks>(constants)) {}

  // At rest in its pose of zeros, a robot's terms are all made of constants, so only those can shake them.
  [[nodiscard]] LinkSpace shaken(int sample) const {
    return LinkSpace(detail::shaken_constants<M, T>(constants_, sample));
  }

  [[nodiscard]] const Sites& sites() const { return constants_.sites; }
  [[nodiscard]] const std::shared_ptr<memory::Spares>& spares() const { return spares_; }
  [[nodiscard]] const Walks& walks() const { return *walks_; }
  [[nodiscard]] DISCRETUM_FUSED std::size_t cells() const { return static_cast<std::size_t>(sites().extent.column); }
  DISCRETUM_FUSED static std::size_t index_of(Cell cell) { return cell; }
  static bool is_split() { return false; }
  static std::size_t rank_of(std::size_t link) { return link; }
  static T get(const T& x, int /*lane*/) { return x; }
  static void set(T& x, int /*lane*/, const T& value) { x = value; }

  template <class F>
  DISCRETUM_FUSED void each(F f) const {
    for (Cell cell = 0, end = cells(); cell < end; ++cell) f(cell);
  }

  template <class F>
  void each_lane(F f) const {
    each([&](Cell cell) { f(cell, 0, cell); });
  }

  template <class U>
  DISCRETUM_FUSED static ScalarOf<U> largest(const U& x) {
    return largest_lane(x);
  }

  template <class State>
  [[nodiscard]] Outcome check(const State& y) const {
    for (Cell cell = 0; cell < cells(); ++cell) {
      if (const Outcome outcome = check_carried<M>(y[cell].value); !outcome.ok()) return outcome;
    }
    return {};
  }

  template <class F>
  void read(const Point& point, F f) const {
    LinkPoint<M, T> now(walks(), T(point.time), point.values->data());
    each([&](Cell cell) {
      Slots slots;
      for (int j = 0; j < 3 * n; ++j) slots[j] = now.at(cell, j < 2 * n ? j : Walks::momentum + j % n);
      f(cell, slots);
    });
  }

  // The velocities that f gives are a guess. They are NaN if none are found.
  template <class F>
  void write(Point& point, F f) const {
    const auto values = allocate_sites<T>(cells(), 3 * n);
    each([&](Cell cell) {
      Slots slots{};
      f(cell, slots);
      for (int j = 0; j < 3 * n; ++j) (*values)[static_cast<std::size_t>(j) * cells() + cell] = slots[j];
    });
    T* const velocities = values->data() + n * cells();
    if (!LinkPoint<M, T>(walks(), T(point.time), values->data()).find_velocities(velocities + n * cells(), velocities))
      *velocities = T(std::numeric_limits<BaseOf<T>>::quiet_NaN());
    values->resize(cells() * 2 * n);
    point.values = values;
  }

 private:
  ConstantsOf<M, T> constants_;
  std::shared_ptr<const Walks> walks_;
  std::shared_ptr<memory::Spares> spares_ = std::make_shared<memory::Spares>();
};

template <OnTree M, Real T>
class LinkFunction {
 public:
  static constexpr int first_input = Linkage<M, T>::position;
  static constexpr int first_output = Linkage<M, T>::force;

  template <class V, int S>
  using Memory = typename Linkage<M, T>::template Memory<V, S>;

  explicit LinkFunction(const ConstantsOf<M, T>& /*constants*/) {}

  template <class F>
  static void begin(F& /*frame*/) {}

  template <class F>
  DISCRETUM_FUSED static void evaluate(F& frame) {
    frame.space.walks().sweep(&frame.memory[0], frame.template times<typename F::L>());
  }

  template <class F>
  DISCRETUM_FUSED static void evaluate_late(F& frame) {
    if (MassSchedule::is_due(frame.memory[0].solves++))
      frame.space.walks().factor(&frame.memory[0], frame.template times<typename F::L>());
    frame.space.walks().solve(&frame.memory[0]);
  }
};

// The mass matrix couples all links, so it is dense.
template <class Form, Embedding E>
class LinkJacobian : public SparseModes<Form, E> {
  using X = typename Form::Space;
  using M = typename X::Model;
  using T = typename X::Number;
  using Base = SparseModes<Form, E>;
  static constexpr int n = M::structure.unknowns;

 public:
  explicit LinkJacobian(const ConstantsOf<M, T>& /*constants*/) {}

  template <class At>
  DISCRETUM_COLD void renew(const X& space, BaseOf<T> time, const At& at) {
    const std::size_t count = space.cells();
    if (!fits_in_memory(count * count, sizeof(typename Base::Entry) * 8 * n * n))
      throw OutOfMemory({"Newton's matrix for ", count, " links"}, "take shorter steps");
    std::vector<T> values(count * 2 * n);
    for (std::size_t j = 0; j < values.size(); ++j) {
      const auto slot = static_cast<int>(j / count);
      values[j] = at[j % count][slot < n ? slot : n + slot];
    }
    this->clear(count, count * 2 * n * n);
    std::vector<Row<Row<T, 2 * n>, n>> sizes(count);
    LinkPoint<M, T>(space.walks(), T(time), values.data())
        .each_slope([&](std::size_t link, int row, std::size_t other, int column, const T& slope) {
          if (!is_finite(slope)) return;
          this->add(space, link, row, other, column, plain(slope));
          sizes[link][row][column] += magnitude(slope);
          this->bounds_[row][column] = larger(sizes[link][row][column], this->bounds_[row][column]);
        });
  }
};

// No action on a tree is known to be separable, so every step is implicit.
template <OnTree M, Real T>
struct Layout<M, T> {
  using Space = LinkSpace<M, T>;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
