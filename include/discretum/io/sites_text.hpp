// The sites of a checkpoint, as words.
#pragma once

#include <algorithm>
#include <discretum/io/file.hpp>
#include <discretum/io/state_text.hpp>
#include <discretum/lattice/pair_list.hpp>

namespace discretum::detail {

class SitesText {
 public:
  static std::string of(const Sites& sites) {
    std::string text = join({"\nsites ", edge_words[static_cast<std::size_t>(sites.edge)], " ", sites.axes});
    for (int axis = sites.axes == 3 ? 0 : 1; axis < Place::axes; ++axis) append(text, {" ", sites.extent[axis]});
    if (sites.box[0] > 0) {
      text += "\nbox";
      for (const long double length : sites.box.item) detail::append_digits(text += ' ', length);
    }
    if (sites.edges) {
      append(text, {"\nedges ", sites.edges->ends.size()});
      for (const auto& [from, to] : sites.edges->ends) append(text, {"\n", from, " ", to});
    }
    return text;
  }

  // Each value takes two letters at least, so the file bounds the sites before anything is allocated.
  static Sites read(WordReader& in, std::uint64_t version, int channels) {
    in.expect("sites");
    const auto edge = std::ranges::find(edge_words, in.word()) - edge_words.begin();
    Sites sites{static_cast<Edge>(edge), {1, 1, 1}, in.number<int>("the axes")};
    const bool are_particles = sites.edge == Edge::particles;
    bool fits = edge < std::ssize(edge_words) && sites.axes >= 1 &&
                sites.axes <= (are_particles  ? 1
                               : version >= 4 ? 3
                                              : 2);
    auto most = static_cast<std::ptrdiff_t>(in.letters_left()) / 2 / channels;
    for (int axis = sites.axes == 3 ? 0 : 1; fits && axis < Place::axes; ++axis) {
      sites.extent[axis] = in.number<std::ptrdiff_t>("the sites");
      fits = sites.extent[axis] == 1 || (sites.extent[axis] > 1 && axis >= sites.first_axis());
      if (fits) most /= sites.extent[axis];
    }
    if (!fits) in.refuse({"has no such sites; it is damaged"});
    if (most == 0) in.refuse({"names more sites than it has values for; it is damaged"});
    if (version >= 4 && are_particles && in.skip("box")) read_box(in, sites);
    if (version >= 4 && are_particles && in.skip("edges")) read_edges(in, sites);
    return sites;
  }

 private:
  static constexpr std::array edge_words{"periodic", "fixed", "reflecting", "particles"};

  static void read_box(WordReader& in, Sites& sites) {
    for (int axis = 0; axis < Place::axes; ++axis) {
      const auto length = sites.box[axis] = in.number<long double>("the box");
      const bool fits = length > 0 ? axis == 0 || sites.box[axis - 1] > 0 : length == 0 && axis > 0;
      if (!fits || !is_finite(static_cast<double>(length))) in.refuse({"has no such box; it is damaged"});
    }
  }

  static void read_edges(WordReader& in, Sites& sites) {
    const auto count = in.number<std::size_t>("the edges");
    if (count > in.letters_left() / 4) in.refuse({"names more edges than it has; it is damaged"});
    std::vector<Edges::Ends> ends(count);
    for (Edges::Ends& each : ends) each = {in.number<std::int64_t>("an edge"), in.number<std::int64_t>("an edge")};
    try {
      sites.edges = std::make_shared<const Edges>(sites.count(), std::move(ends));
    } catch (const InputError& error) {
      in.refuse({"is damaged: ", without_prefix(error)});
    }
  }
};

}  // namespace discretum::detail
