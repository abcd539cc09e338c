// The pairs over which a sum runs: all, the edges of a network, or those that a cut-off leaves.
#pragma once

#include <discretum/lattice/site_program.hpp>
#include <discretum/numeric/indexed.hpp>

namespace discretum::detail {

// For the terms of a sum over pairs: the longest of their cut-offs at a site, and then its place. If a term has none,
// or measures from other places, the place is left out. With no cut-off there are no outputs.
struct CutoffCode {
  static constexpr SiteCode of(SiteGraph site, Ids terms, int constants) {
    Algebra& graph = site.model.graph;
    const Dependencies used(graph, terms);
    Ids outputs;
    const Cutoff* first = nullptr;
    Ids conditions;
    for (const Cutoff& each : site.cutoffs) {
      if (!used.has(each.condition)) continue;
      if (first == nullptr) outputs.push((first = &each)->radius);
      if (outputs[0] != each.radius)
        outputs[0] = graph.select(graph.less(outputs[0], each.radius), each.radius, outputs[0]);
      if (std::ranges::equal(each.place, first->place)) conditions.push(each.condition);
    }
    const Id beyond = site.model.extra(-1);
    replace_parts(graph, terms, [&](Id id) { return std::ranges::count(conditions, id) > 0 ? beyond : zero; });
    substitute(graph, terms, [&](Id id) { return id == beyond ? zero : id; });
    if (first != nullptr && std::ranges::count(terms, zero) == terms.size) {
      for (const Id id : first->place) outputs.push(id);
    }
    return site_code(site, outputs, constants);
  }
};

// `Terms` has the type Externals, and cutoffs(), which gives their CutoffCode.
template <class Terms>
struct CutoffSource {
  using Externals = typename Terms::Externals;
  static constexpr SiteCode code = Terms::cutoffs();
  static constexpr int outputs = code.request.signature.outputs.size;
  static constexpr Request request() { return code.request; }
};

// Those of the model's own step.
template <class M>
struct ModelPairs {
  using Externals = typename M::Externals;

  static constexpr SiteCode cutoffs() {
    Ids terms;
    for (const TermSlope& slope : M::lattice.pair_slopes) terms.push(slope.value);
    return CutoffCode::of(M::lattice, terms, M::structure.constants);
  }
};

inline namespace DISCRETUM_TARGET {

// <discretum/neighbours.hpp> defines it.
template <int Axes>
class NeighbourList;

template <class Terms, Real T>
class Pairs {
  using Source = CutoffSource<Terms>;
  static constexpr int axes = Source::outputs - 1;

 public:
  explicit Pairs(Sites sites) : sites_(std::move(sites)) {}

  // Those at a point, or null for all pairs. source_of(read) gives the values of all sites.
  template <class Fixed, class SourceOf>
  const PairList* find([[maybe_unused]] const Fixed& constants, [[maybe_unused]] const T& time,
                       [[maybe_unused]] SourceOf source_of) {
    if constexpr (axes > 0) {
      if (!sites_.edges) {
        near_.resize(sites_.count());
        const double radius = measure(constants, time, source_of, [&](std::size_t site, const auto& values) {
          for (int axis = 0; axis < axes; ++axis)
            near_.place(site, axis) = static_cast<double>(plain(values[1 + axis]));
        });
        return near_.within(radius, sites_.box, static_cast<double>(epsilon<T>()));
      }
    }
    return sites_.edges ? &sites_.edges->list : nullptr;
  }

  // Calls f(site, partner, edge) for each of those.
  template <class Fixed, class SourceOf, class F>
  void each(const Fixed& constants, const T& time, SourceOf source_of, F f) {
    if (const PairList* const list = find(constants, time, source_of)) return list->each(f);
    for (std::ptrdiff_t i = 0; i < sites_.extent.volume(); ++i) {
      for (std::ptrdiff_t j = i + 1; j < sites_.extent.volume(); ++j) f(i, j, 0);
    }
  }

  template <class Fixed, class SourceOf>
  void check([[maybe_unused]] const Fixed& constants, [[maybe_unused]] const T& time,
             [[maybe_unused]] SourceOf source_of) const {
    if constexpr (axes >= 0) measure(constants, time, source_of, [](std::size_t /*site*/, const auto& /*values*/) {});
  }

 private:
  // Returns the longest cut-off. A NaN is left to the terms.
  template <class Fixed, class SourceOf, class Take>
  double measure(const Fixed& constants, const T& time, SourceOf source_of, Take take) const {
    using Program = SiteProgram<Source, T>;
    const Program program(constants, time);
    Row<const T*, Program::read_count> sources{};
    for (int k = 0; k < Program::read_count; ++k) sources[k] = source_of(Program::reads[k]);
    double longest = 0;
    double shortest = 0;
    for (std::size_t site = 0, count = sites_.count(); site < count; ++site) {
      const auto values = program([&](int k) DISCRETUM_FUSED { return sources[k][site]; });
      const auto radius = static_cast<double>(plain(values[0]));
      longest = is_finite(radius) ? larger(radius, longest) : infinity<double>();
      shortest = smaller(shortest, radius);
      take(site, values);
    }
    if (shortest < 0) reject({"a cut-off is ", shortest, "; give `within` a positive one"});
    for (const long double length : sites_.box.item) {
      if (length > 0 && longest > static_cast<double>(length) / 2 * (1 + 4 * static_cast<double>(epsilon<T>())))
        reject({"a cut-off of ", longest, " is above half the box's length of ", static_cast<double>(length),
                "; give a shorter cut-off, or a larger box"});
    }
    return longest;
  }

  Sites sites_;
  std::conditional_t<(axes > 0), NeighbourList<larger(axes, 1)>, Unused> near_;
};

namespace pair_rows {

// What output e of a pair's program is added to.
enum class To : std::uint8_t { site, partner, number };

template <class V>
DISCRETUM_INLINE V counting() {
  Row<ScalarOf<V>, width_of<V>> lanes;
  for (int lane = 0; lane < width_of<V>; ++lane) lanes[lane] = static_cast<BaseOf<ScalarOf<V>>>(lane);
  return load_pack<V>(lanes.item);
}

// Runs a program on the pairs of a list, a pack of one site's partners at a time. Read k comes from sources[k], and
// output e goes, times `scale`, to targets[e].
template <To (*Sink)(int), class V, class Program, Real T, int Reads, int Outputs>
DISCRETUM_INLINE void add_up(const PairList& list, const Program& program, const Row<const T*, Reads> sources,
                             const Row<T*, Outputs> targets, const auto& scale) {
  constexpr int width = width_of<V>;
  const V lanes = pair_rows::counting<V>();
  std::size_t first = 0;
  for (const auto [site, count] : list.rows) {
    Row<V, Reads> own{};
    repeat<Reads>([&, site = site](auto k) DISCRETUM_FUSED {
      if constexpr (!Program::reads[k].reach.partner && Program::reads[k].from != From::edge)
        own[k] = V(sources[k][site]);
    });
    Row<V, Outputs> sums;
    repeat<Outputs>([&](int e) DISCRETUM_FUSED { sums[e] = V(T(0)); });
    for (int done = 0; done < count; done += width) {
      const std::size_t at = first + static_cast<std::size_t>(done);
      const std::int32_t* const partners = &list.partners[at];
      const auto outputs = program([&](auto k) DISCRETUM_FUSED -> V {
        if constexpr (Program::reads[k].from == From::edge) return Indexed<V>::load(sources[k], &list.edges[at]);
        return Program::reads[k].reach.partner ? Indexed<V>::load(sources[k], partners) : own[k];
      });
      const int valid = smaller(count - done, width);
      repeat<Outputs>([&](auto e) DISCRETUM_FUSED {
        if constexpr (Sink(e) == To::partner)
          Indexed<V>::add(targets[e], partners, V(outputs[e] * V(scale)), valid);
        else if constexpr (Batch<V>)
          sums[e] = sums[e] + select(lanes < V(static_cast<T>(valid)), outputs[e], V(T(0)));
        else
          sums[e] = sums[e] + outputs[e];
      });
    }
    repeat<Outputs>([&, site = site](auto e) DISCRETUM_FUSED {
      if constexpr (Sink(e) != To::partner)
        targets[e][Sink(e) == To::site ? site : 0] +=
            scale * detail::fold_lanes(sums[e], [](const V& a, const V& b) { return a + b; });
    });
    first += static_cast<std::size_t>(count);
  }
}

// What the pairs of site i with all later ones add to it, lane by lane. Packs stay aligned. Only the first and the last
// have lanes that are no partner, and the others go without a mask, so that their products fuse with their sums.
template <To (*Sink)(int), class V, class Program, Real T, int Reads, int Outputs>
DISCRETUM_INLINE Row<V, Outputs> add_row(std::ptrdiff_t i, std::ptrdiff_t count, const Program& program,
                                         const Row<const T*, Reads>& sources, const Row<T*, Outputs>& targets) {
  constexpr std::ptrdiff_t width = width_of<V>;
  Row<V, Reads> own{};
  repeat<Reads>([&](auto k) DISCRETUM_FUSED {
    if constexpr (!Program::reads[k].reach.partner) own[k] = V(sources[k][i]);
  });
  Row<V, Outputs> sums;
  repeat<Outputs>([&](int e) DISCRETUM_FUSED { sums[e] = V(T(0)); });
  const auto meet = [&](std::ptrdiff_t j, auto kept) DISCRETUM_FUSED {
    const auto outputs = program(
        [&](int k) DISCRETUM_FUSED { return Program::reads[k].reach.partner ? load_pack<V>(sources[k] + j) : own[k]; });
    repeat<Outputs>([&](auto e) DISCRETUM_FUSED {
      DISCRETUM_CONTRACT
      if constexpr (Sink(e) == To::partner)
        detail::store_pack<V>(bare(load_pack<V>(targets[e] + j)) + bare(kept(outputs[e])), targets[e] + j);
      else
        sums[e] = bare(sums[e]) + bare(kept(outputs[e]));
    });
  };
  const std::ptrdiff_t first = (i + width) / width * width;
  const std::ptrdiff_t end = count / width * width;
  for (std::ptrdiff_t j = first; j < end; j += width) meet(j, [](const V& x) DISCRETUM_FUSED { return x; });
  if constexpr (Batch<V>) {
    for (std::ptrdiff_t j = i + 1 < first ? first - width : larger(end, first); j < count; j = larger(end, j + width)) {
      const V lanes = pair_rows::counting<V>();
      const auto is_partner = lanes > V(static_cast<T>(i - j)) && lanes < V(static_cast<T>(count - j));
      meet(j, [&](const V& x) DISCRETUM_FUSED { return select(is_partner, x, V(T(0))); });
    }
  }
  return sums;
}

// The same on all pairs, in arrays that end with a whole pack. The rows of a pack of sites are added to it at once.
template <To (*Sink)(int), class V, class Program, Real T, int Reads, int Outputs>
DISCRETUM_INLINE void add_up_all(std::ptrdiff_t count, const Program& program, const Row<const T*, Reads> sources,
                                 const Row<T*, Outputs> targets) {
  constexpr int width = width_of<V>;
  for (std::ptrdiff_t first = 0; first + 1 < count; first += width) {
    Row<Row<V, width>, Outputs> rows;
    for (int lane = 0; lane < width; ++lane) {
      const auto sums = pair_rows::add_row<Sink, V>(smaller(first + lane, count - 1), count, program, sources, targets);
      repeat<Outputs>([&](int e) DISCRETUM_FUSED { rows[e][lane] = sums[e]; });
    }
    repeat<Outputs>([&](auto e) DISCRETUM_FUSED {
      if constexpr (Sink(e) == To::site) {
        if constexpr (Batch<V>) rows[e][0] = detail::lane_totals(rows[e].item, Indices<width>{});
        detail::store_pack<V>(load_pack<V>(targets[e] + first) + rows[e][0], targets[e] + first);
      }
    });
  }
}

}  // namespace pair_rows
}  // namespace DISCRETUM_TARGET
}  // namespace discretum::detail
