// The value of any expression on a lattice: a range over the sites, or one value if all its fields are within sums.
#pragma once

#include <discretum/core/indexed_range.hpp>
#include <discretum/lattice/site_view.hpp>
#include <discretum/model/readout.hpp>

namespace discretum::detail {

constexpr bool varies_by_site(Tape tape) {
  List<bool, most_scalars> stack;
  for (const Token& token : tape) {
    bool varies = token.is_field() || token.reads_links() || token.syntax == Syntax::neighbour_sum;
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
      result.site.require_one_site(id);
      result.roots.push(id);
    }
    return result;
  }();

  // The summand of a total, or with -1 the expression itself.
  template <int Index>
  struct Part {
    using Externals = SiteReadout::Externals;

    static constexpr Ids terms() {
      if (Index < 0) return lowered.roots;
      const Total total = lowered.site.totals[Index];
      return {{total.summand, total.swapped}, total.of_neighbours ? 2 : 1};
    }

    static constexpr SiteCode code = [] {
      SiteGraph site = lowered.site;
      return site_code(site, terms(), constants);
    }();
    static constexpr Request request() { return code.request; }
    static constexpr SiteCode cutoffs() { return CutoffCode::of(lowered.site, terms(), constants); }
  };
};

template <OnSites M, Expression E, Real T>
class Reader<M, E, T> {
  using Source = SiteReadout<M, E>;
  using Whole = typename Source::template Part<-1>;
  using Element = Shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>;
  static constexpr int n = M::structure.unknowns;
  static constexpr bool is_range = varies_by_site(tokens_of<E>);

  // All that is needed to read any site. The sums are made once.
  class Reading {
   public:
    Reading(const Reader& reader, const ConstantsOf<M, T>& constants, const PointOf<M, T>& point)
        : window_(constants, point, margin_on(constants.sites)),
          view_(window_.constants, point.moving_time(), window_.point.values->data()),
          all_(detail::joined(constants, reader.own_)),
          program_(all_, point.moving_time()),
          has_peers_(constants.sites.peers != nullptr) {
      constexpr unsigned separated = Source::lowered.site.separated;
      constants.sites.require_box_of(separated);
      if constexpr (std::ranges::any_of(Whole::code.reads,
                                        [](const SiteRead& each) { return each.from == From::highest; }) &&
                    M::has_pairs)
        static_cast<void>(view_.derivatives({}));  // so that threads may share the range
      add_up_neighbours<Program>();
      repeat<Program::read_count>([&](auto k) {
        if constexpr (Program::reads[k].from == From::total)
          totals_[k] = of_ranks(constants.sites, total<Program::reads[k].channel>(constants.sites));
      });
    }

    Reading(const Reading&) = delete;

    [[nodiscard]] Row<T, shape_of<E>.size()> elements(std::size_t site) const {
      const Place place = window_.place(site);
      return program_(
          [&](auto k) { return Program::reads[k].from == From::total ? totals_[k] : get<Program::reads[k]>(place); });
    }

    Element operator()(std::size_t site) const {
      const auto values = elements(site);
      if (!all_finite(values)) detail::reject_reading(plain(values[blame(values).culprit]), window_.point.time);
      return detail::shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>(values.item);
    }

   private:
    using Program = SiteProgram<Whole, T>;

    template <int Index>
    using Term = SiteProgram<typename Source::template Part<Index>, T>;

    // How far a program reads.
    template <class Code>
    static Place reach_on(const Sites& sites) {
      Place reach;
      for (int k = 0; k < Code::read_count; ++k) {
        const SiteRead read = Code::reads[k];
        sites.require_axes(read.reach);
        reach = reach.at_least(sites.step(read.reach).either_way() +
                               (read.from == From::highest ? sites.step(M::ghosts) : Place{}));
      }
      return reach;
    }

    static Place margin_on(const Sites& sites) {
      Place margin = reach_on<Program>(sites);
      repeat<Program::read_count>([&](auto k) {
        if constexpr (Program::reads[k].from == From::total) {
          if (sites.count() == 0) reject({"this rank has no sites to add up; read what gather gives on rank 0 alone"});
          margin = margin.at_least(reach_on<Term<Program::reads[k].channel>>(sites));
        }
      });
      return margin;
    }

    template <SiteRead Read>
    [[nodiscard]] T get(Place from, Place partner = {}, std::ptrdiff_t edge = 0) const {
      if constexpr (Read.from == From::highest) {
        return view_.highest(Read, from, partner);
      } else if constexpr (Read.from == From::outer) {
        const Sites& sites = window_.constants.sites;
        return around_[Read.channel - n][static_cast<std::size_t>(sites.index(from + sites.step(Read.reach), true))];
      } else {
        return view_.stored(Read, from, partner, edge);
      }
    }

    // Calls f(site, partner, values) with the term of each pair.
    template <int Index, class F>
    void each_pair(F f) const {
      using Code = Term<Index>;
      const Sites& sites = window_.constants.sites;
      if (has_peers_) reject({"a split lattice has no sums over pairs; gather the state"});
      const T time = window_.point.moving_time();
      const Code term(all_, time);
      Pairs<typename Source::template Part<Index>, T>(sites).each(
          all_, time, view_.sources(), [&](std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t edge) {
            f(static_cast<std::size_t>(i), static_cast<std::size_t>(j),
              term([&](auto k) { return get<Code::reads[k]>(sites.extent.place(i), sites.extent.place(j), edge); }));
          });
    }

    // Finds the sums over neighbours that a program reads.
    template <class Code>
    void add_up_neighbours() {
      repeat<Code::read_count>([&](auto k) {
        if constexpr (constexpr SiteRead read = Code::reads[k]; read.from == From::outer) {
          std::vector<T>& sums = around_[read.channel - n];
          sums.assign(window_.constants.sites.count(), T(0));
          each_pair<read.channel - n>([&](std::size_t i, std::size_t j, const Row<T, 2>& terms) {
            sums[i] += terms[0];
            sums[j] += terms[1];
          });
        }
      });
    }

    template <int Index>
    [[nodiscard]] T total(const Sites& /*own*/)
      requires(Source::lowered.site.totals[Index].of_pairs)
    {
      CompensatedSum<T, 1> sum{};
      each_pair<Index>([&](std::size_t /*i*/, std::size_t /*j*/, const Row<T, 1>& term) { sum = sum.plus(term); });
      return sum.value[0];
    }

    // Between fixed walls, a sum has its term wherever that reads the unknown of a site.
    template <int Index>
    [[nodiscard]] T total(const Sites& own)
      requires(!Source::lowered.site.totals[Index].of_pairs)
    {
      using Code = Term<Index>;
      add_up_neighbours<Code>();
      const Code term(all_, window_.point.moving_time());
      const Sites& sites = window_.constants.sites;
      Region terms = window_.core;
      bool reads_unknown = false;
      for (int k = 0; k < Code::read_count && sites.edge == Edge::fixed; ++k)
        reads_unknown = reads_unknown || Code::reads[k].from != From::field;
      for (int axis = 0; axis < Place::axes && reads_unknown; ++axis) {
        if (own.whole().first[axis] == 0) terms.first[axis] -= reach_on<Code>(sites)[axis];
        if (own.whole().end[axis] == own.extent[axis]) terms.end[axis] += reach_on<Code>(sites)[axis];
      }
      CompensatedSum<T, 1> sum{};
      terms.each([&](Place at) {
        bool exists = !reads_unknown;
        for (int k = 0; k < Code::read_count && !exists; ++k)
          exists = Code::reads[k].from != From::field && sites.holds(at + sites.step(Code::reads[k].reach));
        if (exists) sum = sum.plus(term([&](auto k) { return get<Code::reads[k]>(at); }));
      });
      return sum.value[0];
    }

    // Every rank adds the parts in one order, and so gets the same bits.
    static T of_ranks(const Sites& sites, const T& own) {
      if (!sites.peers) return own;
      std::vector<T> parts(static_cast<std::size_t>(sites.peers->size));
      sites.peers->meet(Peers::Meeting::sum, {});
      sites.peers->share(&own, parts.data(), sizeof own);
      CompensatedSum<T, 1> sum{};
      for (const T& part : parts) sum = sum.plus({part});
      return sum.value[0];
    }

    Window<M, T> window_;
    SiteView<M, T> view_;
    Constants<T, Source::constants, typename Source::Externals> all_;
    Program program_;
    bool has_peers_;
    Row<std::vector<T>, Source::lowered.site.totals.size> around_;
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
      const auto reading = read(constants, point);
      return {reading, {reading.get()}, constants.sites.count()};
    } else {
      return constants.sites.peers ? (*read(constants, point))(0) : Reading(*this, constants, point)(0);
    }
  }

 private:
  // What reads only a rank's own sites needs no other rank.
  [[nodiscard]] std::shared_ptr<const Reading> read(const ConstantsOf<M, T>& constants,
                                                    const PointOf<M, T>& point) const {
    constexpr bool is_joint = std::ranges::any_of(Whole::code.reads, [](const SiteRead& each) {
      return each.from == From::total || each.from == From::highest || each.reach.is_shift();
    });
    return Peers::together(is_joint ? constants.sites.peers.get() : nullptr,
                           [&] { return std::make_shared<const Reading>(*this, constants, point); });
  }

  Constants<T, number_count<E>, ExternalsOf<E>> own_;
};

}  // namespace discretum::detail
