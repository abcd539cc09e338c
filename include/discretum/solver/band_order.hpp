// An order of the unknowns in which a sparse matrix is a narrow band, if its graph is long and thin.
//
// It is the order of a search in breadth from one end of the graph, as Cuthill and McKee number it. Unknowns that are
// joined then lie in the same level of the search or in adjacent ones.
#pragma once

#include <discretum/core/scalar.hpp>
#include <numeric>
#include <span>
#include <vector>

namespace discretum::detail {

class BandOrder {
 public:
  std::vector<std::size_t> ranks;  // the new place of each unknown
  std::size_t reach = 0;           // how far from the diagonal an entry then lies at most

  // each_entry(f) calls f(row, column) for each entry.
  template <class EachEntry>
  BandOrder(std::size_t size, EachEntry each_entry) : ranks(size, unranked) {
    const Adjacency graph(size, each_entry);
    std::vector<std::size_t> order;
    order.reserve(size);
    for (std::size_t seed = 0; seed < size; ++seed) {
      if (ranks[seed] != unranked) continue;
      // The last that a search from anywhere finds is at an end of this part of the graph.
      const std::size_t done = order.size();
      search(graph, seed, order);
      const std::size_t end = order.back();
      for (; order.size() > done; order.pop_back()) ranks[order.back()] = unranked;
      reach = larger(search(graph, end, order), reach);
    }
  }

 private:
  static constexpr auto unranked = static_cast<std::size_t>(-1);

  // Each entry joins its row and its column both ways.
  struct Adjacency {
    std::vector<std::size_t> firsts;
    std::vector<std::size_t> joined;

    template <class EachEntry>
    Adjacency(std::size_t size, EachEntry each_entry) : firsts(size + 2) {
      each_entry([&](std::size_t row, std::size_t column) { ++firsts[row + 2], ++firsts[column + 2]; });
      std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
      joined.resize(firsts.back());
      each_entry([&](std::size_t row, std::size_t column) {
        joined[firsts[row + 1]++] = column;
        joined[firsts[column + 1]++] = row;
      });
    }

    [[nodiscard]] std::span<const std::size_t> of(std::size_t i) const {
      return std::span(joined).subspan(firsts[i], firsts[i + 1] - firsts[i]);
    }
  };

  // Ranks all that `start` is connected to, and returns their reach. Each is found by its earliest neighbour, which is
  // the farthest from it.
  std::size_t search(const Adjacency& graph, std::size_t start, std::vector<std::size_t>& order) {
    std::size_t widest = 0;
    ranks[start] = order.size();
    order.push_back(start);
    for (std::size_t next = ranks[start]; next < order.size(); ++next) {
      for (const std::size_t other : graph.of(order[next])) {
        if (ranks[other] != unranked) continue;
        ranks[other] = order.size();
        order.push_back(other);
        widest = larger(ranks[other] - next, widest);
      }
    }
    return widest;
  }
};

}  // namespace discretum::detail
