// The sparse Jacobian of a lattice, from its stencil, and the factors of its modes. See simplified_newton.hpp.
#pragma once

#include <discretum/embedding/eigenbasis.hpp>
#include <discretum/lattice/site_space.hpp>
#include <discretum/solver/krylov.hpp>
#include <discretum/solver/sparse_system.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The derivatives of the rates of a site, from `First` on, by the carried values that they read.
template <class M, int First>
struct StencilSource {
  using Externals = typename M::Externals;

  struct Entry {
    int row;
    int column;
    Reach reach;
  };

  struct Found {
    SiteCode code;
    List<Entry, most_scalars> entries;
  };

  static constexpr Found found = [] {
    LatticeDerivation lattice = M::lattice;
    const SiteCode derivatives = site_codes::derivatives(lattice);
    lattice.model.graph = derivatives.request.graph;
    int input_of[M::channels]{};
    for (int j = 0; j < M::channels; ++j) input_of[M::structure.is_action() ? j : carried_slots<M>[j]] = j;
    Found result;
    Ids values;
    for (int c = 0; c < M::channels; ++c) {
      if (input_of[c] < First) continue;
      for (const Partial partial :
           gradient(lattice.model.graph, derivatives.request.signature.outputs[c], reads::position | reads::velocity)) {
        const Id base = lattice.base_of(partial.input);
        if (!lattice.model.is_unknown(base)) continue;
        result.entries.push(
            {input_of[c] - First, input_of[lattice.model.slot_of(base)], lattice.reach_of(partial.input)});
        values.push(partial.derivative);
      }
    }
    result.code = site_code(lattice, values, M::structure.constants);
    return result;
  }();
  static constexpr SiteCode code = found.code;

  static constexpr Request request() { return code.request; }
};

// The factors are of plain numbers, and serve the derivatives of a dual number one by one. They leave out what
// reflecting walls add to a force, which only slows the iteration.
template <class Form, Embedding E>
class SiteJacobian {
  using X = typename Form::Space;
  using M = typename X::Model;
  using T = typename X::Number;
  using R = BaseOf<T>;
  using Basis = EigenbasisOf<E, R>;
  static constexpr int rows = Form::unknowns;
  static constexpr int columns = M::channels;
  using Source = StencilSource<M, columns - rows>;
  using Program = SiteProgram<Source, T>;
  static constexpr auto stencil = exactly<Program::outputs>(Source::found.entries);
  // A method for stiff problems can take steps that are too long for an iteration.
  template <class Entry>
  using System = std::conditional_t<Form::outputs == Outputs::residuals, SparseSystem<Entry, SparseDirect>,
                                    SparseSystem<Entry, Krylov>>;

 public:
  explicit SiteJacobian(const ConstantsOf<M, T>& constants) : sites_(constants.sites) {}

  template <class At>
  void renew(const X& space, R time, const At& at) {
    PointOf<M, T> point{{time}, {}};
    space.write(point, [&](typename X::Cell cell, typename X::Slots& slots) {
      for (int j = 0; j < columns; ++j) slots[carried_slots<M>[j]] = at[cell][j];
      for (int k = 0; Form::outputs == Outputs::canonical && k < rows; ++k) slots[rows + k] = at[cell][columns + k];
    });
    const SiteView<M, T> view(space.patch_.constants(), time, point.values->data());
    const Program program(space.patch_.constants(), time);
    entries_.clear();
    entries_.reserve(sites_.count() * Program::outputs);
    bounds_ = {};
    for (std::size_t site = 0; site < sites_.count(); ++site) {
      const Place place = sites_.place(site);
      const auto slopes = program.with(
          [&](const SiteRead& read) { return read.from == From::outer ? T(0) : view.stored(read, place); });
      Row<Row<T, columns>, rows> sizes{};
      for (int e = 0; e < Program::outputs; ++e) {
        const auto [row, column, reach] = stencil[e];
        const std::ptrdiff_t other = sites_.index(place + sites_.step(reach.i, reach.j));
        if (other < 0 || !is_finite(slopes[e]) || (by_differences && column < rows)) continue;
        add(site, row, static_cast<std::size_t>(other), column, plain(slopes[e]));
        sizes[row][column] += magnitude(slopes[e]);
        bounds_[row][column] = larger(sizes[row][column], bounds_[row][column]);
      }
    }
    if constexpr (by_differences) add_pairs(space, point);
  }

  template <class At>
  bool factor(const X& /*space*/, const Basis& basis, R length, const At& /*at*/, bool /*must_pivot*/) {
    bool regular = true;
    for (int m = 0; m < Basis::modes && regular; ++m) {
      real_[m].reset();
      complex_[m].reset();
      if (basis.back.re[m][0] == 0 && basis.back.im[m][0] == 0) continue;
      const Complex<R> shift{length * basis.values.re[m], length * basis.values.im[m]};
      // A real shift takes real factors, at a quarter of the cost.
      regular = shift.im == 0 ? factor(real_[m], shift.re) : factor(complex_[m], shift);
    }
    first_shift_ = length * basis.values.re[0];
    return regular;
  }

  template <class Spectrum>
  void solve(const X& space, Spectrum& z) const {
    for (int m = 0; m < Basis::modes; ++m) {
      for (int part = 0; part < Components<T>::count; ++part) {
        if (real_[m]) solve(space, *real_[m], R(), z, m, part);
        if (complex_[m]) solve(space, *complex_[m], Complex<R>{}, z, m, part);
      }
    }
  }

  // Some site may grow so fast by itself that the matrix has passed a singular one. The inverse of a matrix that has
  // not is positive where neighbours only feed each other.
  [[nodiscard]] bool has_turned() const {
    std::vector<R> outgrown(size());
    for (const Entry& entry : entries_) {
      if (entry.row % rows == entry.column % rows) outgrown[entry.row] += shifted(entry, first_shift_);
    }
    for (R& each : outgrown) each = each > 1 ? 1 : 0;
    if (std::find(outgrown.begin(), outgrown.end(), R(1)) == outgrown.end()) return false;
    std::vector<R> x = outgrown;
    real_[0]->solve(x);
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (outgrown[i] == 1 && x[i] < 0) return true;
    }
    return false;
  }

  template <class F>
  void each_bound(F f) const {
    for (int i = 0; i < rows * columns; ++i) f(i / columns, i % columns, bounds_[i / columns][i % columns]);
  }

  template <class F>
  void each_total(F f) const {
    Row<CompensatedSum<R, 2>, rows * rows> totals{};
    for (const Entry& entry : entries_) {
      // Uneven weights keep the columns of different sites from cancelling.
      const R value = entry.value * static_cast<R>(1 << (entry.column / rows % 3));
      auto& total = totals[static_cast<int>(entry.row % rows * rows + entry.column % rows)];
      total = total.plus({value, magnitude(value)});
    }
    for (int i = 0; i < rows * rows; ++i) f(i / rows, i % rows, totals[i].value[0], totals[i].value[1]);
  }

 private:
  // The force of pairs is a sum that no stencil shows.
  static constexpr bool by_differences = M::has_pairs && Form::outputs == Outputs::accelerations;

  struct Entry {
    std::size_t row;
    std::size_t column;
    R value;
    bool twice;  // it is by a position, which a rate moves through the velocity
  };

  [[nodiscard]] std::size_t size() const { return sites_.count() * rows; }

  // An order of the values in which the matrix is a narrow band. A ring is folded flat.
  [[nodiscard]] std::size_t index(std::size_t site, int k) const {
    const auto across = static_cast<std::size_t>(sites_.is_plane ? sites_.extent.column : 1);
    const std::size_t along = sites_.is_plane ? site / across : site;
    const auto length = static_cast<std::size_t>(Patch<M, T>::length_of(sites_));
    const std::size_t folded = sites_.edge != Edge::periodic ? along
                               : 2 * along < length          ? 2 * along
                                                             : 2 * (length - along) - 1;
    return (site + (folded - along) * across) * rows + static_cast<std::size_t>(k);
  }

  void add(std::size_t site, int row, std::size_t other, int column, R value) {
    entries_.push_back({index(site, row), index(other, column % rows), value, rows < columns && column < rows});
  }

  void add_pairs(const X& space, const PointOf<M, T>& point) {
    const auto count = static_cast<std::ptrdiff_t>(sites_.count());
    if (!fits_in_memory(size(), 4 * size() * sizeof(Entry)))
      throw OutOfMemory({"Newton's matrix for ", size(), " unknowns"}, "give fewer sites");
    const auto y = space.patch_.array(0);
    space.patch_.load(point.values->data(), y);
    std::vector<T> before(static_cast<std::size_t>(columns * count));
    space.patch_.store(Form::Function::rates(space, point.time), before.data());
    R extent = 0;
    for (const T& each : point.all().first(size())) extent = larger(magnitude(plain(each)), extent);
    const R nudge = detail::apply<fn::Sqrt>(epsilon<R>()) * (extent > 0 ? extent : R(1));
    for (std::ptrdiff_t j = 0; j < rows * count; ++j) {
      const auto column = static_cast<int>(j / count);
      T& position = y.data[column * y.stride + j % count];
      const T kept = std::exchange(position, position + T(nudge));
      const auto after = Form::Function::rates(space, point.time);
      position = kept;
      for (std::ptrdiff_t i = 0; i < rows * count; ++i) {
        const auto row = static_cast<int>(i / count);
        const R slope = plain(after.data[(rows + row) * after.stride + i % count] -
                              before[static_cast<std::size_t>(rows * count + i)]) /
                        nudge;
        if (slope == 0 || !is_finite(slope)) continue;
        add(static_cast<std::size_t>(i % count), row, static_cast<std::size_t>(j % count), column, slope);
        bounds_[row][column] = larger(T(2 * magnitude(slope)), bounds_[row][column]);
      }
    }
  }

  template <class Number>
  static Number shifted(const Entry& entry, const Number& shift) {
    return (entry.twice ? shift * shift : shift) * Field<Number>::of(entry.value);
  }

  template <class Number>
  bool factor(std::shared_ptr<const System<Number>>& system, const Number& shift) const {
    std::size_t reach = 0;
    for (const Entry& entry : entries_)
      reach = larger(larger(entry.row, entry.column) - smaller(entry.row, entry.column), reach);
    system = std::make_shared<const System<Number>>(size(), size() + entries_.size(), reach, [&](auto add) {
      for (std::size_t i = 0; i < size(); ++i) add(i, i, Field<Number>::of(1));
      for (const Entry& entry : entries_) add(entry.row, entry.column, Number(-shifted(entry, shift)));
    });
    return system->is_regular();
  }

  // One component of one mode.
  template <class Number, class Spectrum>
  void solve(const X& space, const System<Number>& system, Number /*kind*/, Spectrum& z, int m, int part) const {
    std::vector<Number> x(size());
    const auto each_number = [&](auto f) {
      space.each_lane([&](typename X::Cell cell, int lane, std::size_t site) {
        Number* const own = &x[index(site, 0)];
        for (int k = 0; k < rows; ++k) {
          if constexpr (std::same_as<Number, R>) {
            f(z[cell][k].re.part[m], lane, own[k]);
          } else {
            f(z[cell][k].re.part[m], lane, own[k].re);
            f(z[cell][k].im.part[m], lane, own[k].im);
          }
        }
      });
    };
    each_number([&](const typename X::Scalar& held, int lane, R& number) {
      const T value = X::get(held, lane);
      number = Components<T>::at(value, part);
    });
    system.solve(x);
    each_number([&](typename X::Scalar& held, int lane, const R& number) {
      T value = X::get(held, lane);
      Components<T>::at(value, part) = number;
      X::set(held, lane, value);
    });
  }

  Sites sites_;
  std::vector<Entry> entries_;
  Row<Row<T, columns>, rows> bounds_{};  // of the sum of the sizes over a stencil
  Row<std::shared_ptr<const System<R>>, Basis::modes> real_;
  Row<std::shared_ptr<const System<Complex<R>>>, Basis::modes> complex_;
  R first_shift_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
