// Particles in a periodic box, and the sites of a network.
#pragma once

#include <discretum/lattice/pair_list.hpp>
#include <discretum/model/values.hpp>

namespace discretum {

// So many particles, in a box that is periodic along one, two or three axes of these lengths.
class Box {
 public:
  static constexpr detail::Option kind = detail::Option::sites;
  detail::Sites sites;

  template <std::integral N>
  Box(N count, std::initializer_list<detail::AnyNumber> lengths) : sites(Particles(count).sites) {
    measure(lengths);
  }

  template <std::integral N, detail::SizedRange Lengths>
    requires detail::Number<detail::ElementOf<Lengths>>
  Box(N count, const Lengths& lengths) : sites(Particles(count).sites) {
    measure(lengths);
  }

 private:
  template <class Lengths>
  void measure(const Lengths& lengths) {
    const std::size_t axes = detail::length_of(lengths);
    if (axes < 1 || axes > detail::Place::axes)
      detail::reject({"a Box has ", axes, " lengths; give it one, two or three"});
    for (int axis = 0; const auto& given : lengths) {
      const auto length = detail::to_real<long double>(given);
      if (!(length > 0) || !detail::is_finite(static_cast<double>(length)))
        detail::reject(
            {"length ", axis, " of a Box is ", static_cast<double>(length), "; give a finite one above zero"});
      sites.box[axis++] = length;
    }
  }
};

// So many sites, and edges that each join two of them. In a term of sum_pairs, `other` reads the second.
class Network {
 public:
  static constexpr detail::Option kind = detail::Option::sites;
  detail::Sites sites;

  template <std::integral N>
  Network(N count, std::initializer_list<std::pair<std::int64_t, std::int64_t>> edges) : sites(Particles(count).sites) {
    connect(edges);
  }

  // An edge is a pair, a tuple or a range of two integers.
  template <std::integral N, std::ranges::input_range Range>
  Network(N count, const Range& edges) : sites(Particles(count).sites) {
    connect(edges);
  }

 private:
  template <class Range>
  void connect(const Range& edges) {
    std::vector<detail::Edges::Ends> ends;
    for (const auto& edge : edges) {
      if constexpr (detail::SizedRange<std::remove_cvref_t<decltype(edge)>>) {
        if (detail::length_of(edge) != 2)
          detail::reject({"edge ", ends.size(), " has ", detail::length_of(edge), " ends; give it two"});
        ends.push_back(
            {detail::saturated(detail::element_at(edge, 0)), detail::saturated(detail::element_at(edge, 1))});
      } else {
        const auto& [from, to] = edge;
        ends.push_back({detail::saturated(from), detail::saturated(to)});
      }
    }
    sites.edges = std::make_shared<const detail::Edges>(sites.count(), std::move(ends));
  }
};

}  // namespace discretum
