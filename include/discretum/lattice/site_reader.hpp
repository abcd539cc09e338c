// The value of any expression on a lattice: a range over the sites, or one value if all its fields are within sums.
#pragma once

#include <discretum/core/indexed_range.hpp>
#include <discretum/lattice/site_view.hpp>
#include <discretum/model/readout.hpp>

namespace discretum::detail {

constexpr bool varies_by_site(Tape tape) {
  List<bool, most_scalars> stack;
  for (const Token& token : tape) {
    bool varies = token.is_field() || token.reads_links();
    for (int i = 0; i < token.arity; ++i) varies = stack[--stack.size] || varies;
    stack.push(varies && token.syntax != Syntax::site_sum && token.syntax != Syntax::pair_sum);
  }
  return stack[0];
}

template <class M, Expression E>
struct SiteReadout {
  using Externals = typename ReadoutSource<M, E>::Externals;
  static constexpr int constants = M::structure.constants + number_count<E>;

  struct Lowered {
    SiteGraph site;
    Ids roots;
  };

  static constexpr Lowered lowered = [] {
    Lowered result{M::lattice, {}};
    Derivation& model = result.site.model;
    if (shape_of<E>.sort >= Sort::equation)
      model.report(shape_of<E>.sort == Sort::invalid ? Fault::reported : Fault::not_readable);
    SiteContext context(result.site, M::structure.constants,
                        external_slots<Externals>.item + ReadoutSource<M, E>::own_externals, true);
    for (const Id id : model.ok() ? lower(model.graph, context, tokens_of<E>) : Scalars{}) {
      if (result.site.any_input(id, [&](Id input) { return result.site.reach_of(input).partner; }))
        model.report(Fault::misplaced_other);
      result.roots.push(id);
    }
    return result;
  }();

  // The summand of a total, or with -1 the expression itself.
  template <int Index>
  struct Part {
    using Externals = SiteReadout::Externals;
    static constexpr SiteCode code = [] {
      SiteGraph site = lowered.site;
      return site_code(site, Index < 0 ? lowered.roots : Ids{{site.totals[larger(Index, 0)].summand}, 1}, constants);
    }();
    static constexpr Request request() { return code.request; }
  };
};

template <OnSites M, Expression E, Real T>
class Reader<M, E, T> {
  using Source = SiteReadout<M, E>;
  using Whole = typename Source::template Part<-1>;
  using Element = Shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>;
  static constexpr bool is_range = varies_by_site(tokens_of<E>);

  // All that is needed to read any site. The sums are made once.
  class Reading {
   public:
    Reading(const Reader& reader, const ConstantsOf<M, T>& constants, const PointOf<M, T>& point)
        : constants_(constants),
          point_(point),
          all_(detail::joined(constants, reader.own_)),
          program_(all_, point.moving_time()) {
      repeat<Program::read_count>([&](auto k) {
        if constexpr (Program::reads[k].from == From::total) totals_[k] = total<Program::reads[k].channel>();
      });
    }

    [[nodiscard]] Row<T, shape_of<E>.size()> elements(std::size_t site) const {
      const Place place = constants_.sites.place(site);
      return program_([&](auto k) {
        return Program::reads[k].from == From::total ? totals_[k] : get<Program::reads[k]>(place, {});
      });
    }

    Element operator()(std::size_t site) const {
      const auto values = elements(site);
      if (!all_finite(values)) detail::reject_reading(plain(values[blame(values).culprit]), point_.time);
      return detail::shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>(values.item);
    }

   private:
    using Program = SiteProgram<Whole, T>;

    template <SiteRead Read>
    [[nodiscard]] T get(Place from, Place partner) const {
      const SiteView<M, T> view(constants_, point_.moving_time(), point_.values->data());
      if (Read.reach.j != 0 && !constants_.sites.is_plane)
        reject({"shift<i, j> needs sites on a plane; give {nx, ny}, or write shift<i>"});
      if constexpr (Read.from == From::highest) return view.highest(Read, from, partner);
      return view.stored(Read, from, partner);
    }

    // Between fixed walls, a sum has its term wherever that reads the unknown of a site.
    template <int Index>
    [[nodiscard]] T total() const {
      using Term = SiteProgram<typename Source::template Part<Index>, T>;
      const Term term(all_, point_.moving_time());
      const Sites& sites = constants_.sites;
      Place margin{0, 0};
      bool reads_unknown = false;
      for (int k = 0; k < Term::read_count && sites.edge == Edge::fixed; ++k) {
        const Place step = sites.step(Term::reads[k].reach.i, Term::reads[k].reach.j);
        margin = {larger(margin.row, larger(step.row, -step.row)),
                  larger(margin.column, larger(step.column, -step.column))};
        reads_unknown = reads_unknown || Term::reads[k].from != From::field;
      }
      CompensatedSum<T, 1> sum{};
      const auto add = [&](Place at, Place partner) {
        sum = sum.plus(term([&](auto k) { return get<Term::reads[k]>(at, partner); }));
      };
      for (Place at{-margin.row, 0}; at.row < sites.extent.row + margin.row; ++at.row) {
        for (at.column = -margin.column; at.column < sites.extent.column + margin.column; ++at.column) {
          bool exists = !reads_unknown && sites.holds(at);
          for (int k = 0; k < Term::read_count && reads_unknown; ++k) {
            exists = exists || (Term::reads[k].from != From::field &&
                                sites.holds(at + sites.step(Term::reads[k].reach.i, Term::reads[k].reach.j)));
          }
          if constexpr (Source::lowered.site.totals[Index].of_pairs) {
            for (auto other = static_cast<std::size_t>(sites.index(at)) + 1; other < sites.count(); ++other)
              add(at, sites.place(other));
          } else if (exists) {
            add(at, at);
          }
        }
      }
      return sum.value[0];
    }

    ConstantsOf<M, T> constants_;
    PointOf<M, T> point_;
    Constants<T, Source::constants, typename Source::Externals> all_;
    Program program_;
    Row<T, Program::read_count> totals_{};
  };

  struct AtSite {
    const Reading* reading = nullptr;

    Element operator()(std::size_t site) const { return (*reading)(site); }
  };

 public:
  using Value = std::conditional_t<is_range, IndexedRange<AtSite>, Element>;

  Reader() = default;
  explicit Reader(const E& expression) : own_{detail::numbers_in<T>(expression), detail::externals_in(expression)} {}

  static constexpr bool can_compute() { return Whole::code.diagnosis.ok() && !has_foreign<typename Source::Externals>; }

  [[nodiscard]] Row<T, shape_of<E>.size()> elements(const ConstantsOf<M, T>& constants,
                                                    const PointOf<M, T>& point) const {
    static_assert(!is_range, "discretum: an event on a lattice watches one number; write it with sum");
    return Reading(*this, constants, point).elements(0);
  }

  // f(elements), or a vector with that for each site.
  template <class F>
  auto map(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point, F f) const {
    static_cast<void>(Check<Whole::code.diagnosis>::ok);
    const Reading reading(*this, constants, point);
    if constexpr (is_range) {
      std::vector<decltype(f(reading.elements(0)))> all(constants.sites.count());
      for (std::size_t site = 0; site < all.size(); ++site) all[site] = f(reading.elements(site));
      return all;
    } else {
      return f(reading.elements(0));
    }
  }

  Value operator()(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    static_cast<void>(Check<Whole::code.diagnosis>::ok);
    if constexpr (is_range) {
      const auto reading = std::make_shared<const Reading>(*this, constants, point);
      return {reading, {reading.get()}, constants.sites.count()};
    } else {
      return Reading(*this, constants, point)(0);
    }
  }

 private:
  Constants<T, number_count<E>, ExternalsOf<E>> own_;
};

}  // namespace discretum::detail
