// The sparse Jacobian of a lattice, from its stencil.
#pragma once

#include <discretum/lattice/site_space.hpp>
#include <discretum/method/sparse_modes.hpp>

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
    List<Entry, most_records> entries;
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

// It leaves out what reflecting walls add to a force, which only slows the iteration.
template <class Form, Embedding E>
class SiteJacobian : public SparseModes<Form, E> {
  using Base = SparseModes<Form, E>;
  using Base::rows, Base::columns, Base::size, Base::add, Base::bounds_;
  using X = typename Form::Space;
  using M = typename X::Model;
  using T = typename X::Number;
  using R = BaseOf<T>;
  using Source = StencilSource<M, columns - rows>;
  using Program = SiteProgram<Source, T>;
  static constexpr auto stencil = exactly<Program::outputs>(Source::found.entries);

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
    this->clear(sites_.count(), Program::outputs);
    for (std::size_t site = 0; site < sites_.count(); ++site) {
      const Place place = sites_.place(site);
      const auto slopes = program.with(
          [&](const SiteRead& read) { return read.from == From::outer ? T(0) : view.stored(read, place); });
      Row<Row<T, columns>, rows> sizes{};
      for (int e = 0; e < Program::outputs; ++e) {
        const auto [row, column, reach] = stencil[e];
        const std::ptrdiff_t other = sites_.index(place + sites_.step(reach));
        if (other < 0 || !is_finite(slopes[e]) || column < differenced) continue;
        add(space, site, row, static_cast<std::size_t>(other), column, plain(slopes[e]));
        sizes[row][column] += magnitude(slopes[e]);
        bounds_[row][column] = larger(sizes[row][column], bounds_[row][column]);
      }
    }
    if constexpr (differenced > 0) add_pairs(space, point);
  }

 private:
  // A sum over pairs is one that no stencil shows. So many columns come from differences.
  static constexpr int differenced = !M::has_pairs || Form::outputs == Outputs::canonical ? 0
                                     : M::outer_channels > M::structure.unknowns          ? columns
                                                                                          : rows;

  static constexpr int channel_of(int input) { return M::structure.is_action() ? input : carried_slots<M>[input]; }

  void add_pairs(const X& space, const PointOf<M, T>& point) {
    const auto count = static_cast<std::ptrdiff_t>(sites_.count());
    if (!fits_in_memory(size(), 4 * size() * sizeof(typename Base::Entry)))
      throw OutOfMemory({"Newton's matrix for ", size(), " unknowns"}, "give fewer sites");
    const auto y = space.patch_.array(0);
    space.patch_.load(point.values->data(), y);
    std::vector<T> before(static_cast<std::size_t>(columns * count));
    space.patch_.store(Form::Function::rates(space, point.time), before.data());
    R extent = 0;
    for (const T& each : point.all().first(size())) extent = larger(magnitude(plain(each)), extent);
    const R nudge = detail::apply<fn::Sqrt>(epsilon<R>()) * (extent > 0 ? extent : R(1));
    for (std::ptrdiff_t j = 0; j < differenced * count; ++j) {
      const auto column = static_cast<int>(j / count);
      T& position = y.data[channel_of(column) * y.stride + j % count];
      const T kept = std::exchange(position, position + T(nudge));
      const auto after = Form::Function::rates(space, point.time);
      position = kept;
      for (std::ptrdiff_t i = 0; i < rows * count; ++i) {
        const auto row = static_cast<int>(i / count);
        const int channel = channel_of(columns - rows + row);
        const R slope = plain(after.data[channel * after.stride + i % count] -
                              before[static_cast<std::size_t>(channel * count + i % count)]) /
                        nudge;
        if (slope == 0 || !is_finite(slope)) continue;
        add(space, static_cast<std::size_t>(i % count), row, static_cast<std::size_t>(j % count), column, slope);
        bounds_[row][column] = larger(T(2 * magnitude(slope)), bounds_[row][column]);
      }
    }
  }

  Sites sites_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
