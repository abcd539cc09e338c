// The factors of the modes of a Jacobian whose entries are listed at run time. See simplified_newton.hpp.
//
// They are of plain numbers, and serve the derivatives of a dual number one by one.
#pragma once

#include <discretum/embedding/eigenbasis.hpp>
#include <discretum/method/coupled_stages.hpp>
#include <discretum/method/simplified_newton.hpp>
#include <memory>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The space has rank_of(site), each_lane, get and set. A site has `rows` unknowns.
template <class Form, Embedding E>
class SparseModes {
  using X = typename Form::Space;
  using T = typename X::Number;
  using R = BaseOf<T>;
  using Basis = EigenbasisOf<E, R>;

  template <class Entry>
  using System = SystemOfForm<Form, Entry>;

 public:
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

  // For a step backward, once after each `renew`.
  template <class At>
  bool factor_transposed(const X& space, const Basis& basis, R length, const At& at) {
    for (Entry& entry : entries_) std::swap(entry.row, entry.column);
    return factor(space, basis, length, at, false);
  }

  template <class Spectrum>
  void solve_transposed(const X& space, Spectrum& z) const {
    solve(space, z);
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

  // The fastest rate at which a field feeds itself at some site, if its neighbours move alike. `direction` is 1 or -1.
  [[nodiscard]] R growth(int direction) const {
    std::vector<R> rates(size());
    for (const Entry& entry : entries_) {
      if (entry.row % rows == entry.column % rows) rates[entry.row] += static_cast<R>(direction) * entry.value;
    }
    return *std::ranges::max_element(rates);
  }

  // As CoupledStages takes them.
  template <class F>
  void each_slope(F f) const {
    for (const Entry& entry : entries_) f(entry.row, entry.column, entry.value, entry.twice);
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

 protected:
  static constexpr int rows = Form::unknowns;
  static constexpr int columns = X::Model::structure.carried;

  struct Entry {
    std::size_t row;
    std::size_t column;
    R value;
    bool twice;  // it is by a position, which a rate moves through the velocity
  };

  [[nodiscard]] std::size_t size() const { return size_; }

  void clear(std::size_t sites, std::size_t entries_each) {
    size_ = sites * rows;
    entries_.clear();
    entries_.reserve(sites * entries_each);
    bounds_ = {};
  }

  // The derivative of a rate of `site` by a carried value of `other`.
  void add(const X& space, std::size_t site, int row, std::size_t other, int column, R value) {
    entries_.push_back({space.rank_of(site) * rows + static_cast<std::size_t>(row),
                        space.rank_of(other) * rows + static_cast<std::size_t>(column % rows), value,
                        rows < columns && column < rows});
  }

  Row<Row<T, columns>, rows> bounds_{};  // of the sum of the sizes over all other sites

 private:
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
        const auto visit = [&]<class Modes>(Modes& modes, R& number) {
          if constexpr (Modes::width == 1) {
            f(modes.part[m], lane, number);
          } else {
            typename X::Scalar held = modes[m];
            f(held, lane, number);
            modes.set(m, held);
          }
        };
        Number* const own = &x[space.rank_of(site) * rows];
        for (int k = 0; k < rows; ++k) {
          if constexpr (std::same_as<Number, R>) {
            visit(z[cell][k].re, own[k]);
          } else {
            visit(z[cell][k].re, own[k].re);
            visit(z[cell][k].im, own[k].im);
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

  std::size_t size_ = 0;
  std::vector<Entry> entries_;
  Row<std::shared_ptr<const System<R>>, Basis::modes> real_;
  Row<std::shared_ptr<const System<Complex<R>>>, Basis::modes> complex_;
  R first_shift_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
