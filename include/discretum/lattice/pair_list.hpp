// Pairs of sites, in rows that share their first site: the edges of a network, or the particles near each other.
#pragma once

#include <algorithm>
#include <array>
#include <discretum/core/memory.hpp>
#include <discretum/core/sites.hpp>
#include <numeric>

namespace discretum::detail {

struct PairList {
  static constexpr std::size_t most_sites = std::numeric_limits<std::int32_t>::max();
  static constexpr std::size_t padding = 16;  // indices after the last pair, which the widest pack may read

  struct Run {
    std::int32_t site;
    std::int32_t count;  // of its partners, which follow those of the row before
  };

  std::vector<Run> rows;
  Buffer<std::int32_t> partners;
  Buffer<std::int32_t> edges;  // of a network: the place of each pair among those that were given

  // Calls f(site, partner, edge).
  template <class F>
  void each(F f) const {
    std::size_t k = 0;
    for (const auto [site, count] : rows) {
      for (int i = 0; i < count; ++i, ++k) f(site, partners[k], edges.empty() ? 0 : edges[k]);
    }
  }
};

struct Edges {
  using Ends = std::array<std::int64_t, 2>;

  std::vector<Ends> ends;
  PairList list;

  Edges(std::size_t sites, std::vector<Ends> given) : ends(std::move(given)) {
    if (larger(sites, ends.size()) > PairList::most_sites)
      reject({"a network has at most ", PairList::most_sites, " sites and as many edges; give fewer"});
    for (std::size_t e = 0; e < ends.size(); ++e) {
      const auto [from, to] = ends[e];
      if (smaller(from, to) < 0 || larger(from, to) >= static_cast<std::int64_t>(sites))
        reject({"edge ", e, " joins ", from, " and ", to, ", but the sites go from 0 to ", sites - 1,
                "; give two of those"});
      if (from == to) reject({"edge ", e, " joins site ", from, " to itself; give it two sites, or drop it"});
    }
    // Nothing here grows with the sites, so a network too large to run is refused before it has taken their memory.
    list.edges.resize(ends.size());
    std::iota(list.edges.begin(), list.edges.end(), 0);
    std::ranges::sort(list.edges, {},
                      [&](std::int32_t e) { return std::pair(ends[static_cast<std::size_t>(e)][0], e); });
    for (const std::int32_t e : list.edges) {
      const auto [from, to] = ends[static_cast<std::size_t>(e)];
      if (list.rows.empty() || list.rows.back().site != from) list.rows.push_back({static_cast<std::int32_t>(from), 0});
      ++list.rows.back().count;
      list.partners.push_back(static_cast<std::int32_t>(to));
    }
    for (auto* indices : {&list.partners, &list.edges}) indices->resize(ends.size() + PairList::padding, 0);
  }

  static std::size_t count_in(const Sites& sites) { return sites.edges ? sites.edges->ends.size() : 0; }
};

}  // namespace discretum::detail
