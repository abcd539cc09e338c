// The pairs within a cut-off and a skin, found through cells (Verlet, Physical Review 159, 1967). The list holds until
// a particle has moved by half the skin. That is checked at every evaluation, so no speed can make it miss a pair.
#pragma once

#include <discretum/lattice/pairs.hpp>
#include <numeric>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <int Axes>
class NeighbourList {
 public:
  void resize(std::size_t count) {
    if (count > PairList::most_sites)
      reject({"a cut-off takes at most ", PairList::most_sites, " particles; give fewer"});
    places_.resize(count);
  }

  double& place(std::size_t site, int axis) { return places_[site][axis]; }

  // A box of no length is open. The terms round the places to this `precision`.
  const PairList* within(double radius, const Row<long double, Place::axes>& box, double precision) {
    double farthest = 0;
    double moved = places_.size() == listed_.size() ? 0 : infinity<double>();
    for (std::size_t site = 0; site < places_.size(); ++site) {
      double square = 0;
      for (int axis = 0; axis < Axes; ++axis) {
        const double x = places_[site][axis];
        if (!is_finite(x)) return blaming(site);
        const double change = site < listed_.size() ? x - listed_[site][axis] : 0;
        square += change * change;
        farthest = larger(magnitude(x), farthest);
      }
      moved = larger(square, moved);
    }
    if (!is_finite(radius)) return nullptr;
    const double blur = 16 * larger(precision, epsilon<double>()) * (farthest + radius);
    if (!(radius + 2 * std::sqrt(moved) + blur <= reach_)) {
      reach_ = (1 + skin) * (radius + blur) + tiny<double>();
      for (int axis = 0; axis < Axes; ++axis) lengths_[axis] = static_cast<double>(box[axis]);
      listed_.clear();  // so that a failure leaves no list that seems valid
      build();
      listed_ = places_;
    }
    return &list_;
  }

 private:
  using Point = Row<double, Axes>;
  using V = PackFor<double, 64>;
  static constexpr std::size_t width = width_of<V>;
  static constexpr double skin = 0.12;  // of the cut-off: in a liquid, more costs in pairs what it saves in lists
  static constexpr std::ptrdiff_t cells_per_site = 2;  // at most, so that empty space costs no memory
  static constexpr double most_cells = 0x1p40;         // along an axis

  // One pair with a place that is not finite makes the sum so, as all pairs would.
  const PairList* blaming(std::size_t site) {
    listed_.clear();
    list_.rows.assign(places_.size() > 1 ? 1 : 0, {static_cast<std::int32_t>(site), 1});
    list_.partners.assign(1 + PairList::padding, site == 0 && places_.size() > 1 ? 1 : 0);
    return &list_;
  }

  // Space is cut into cells no shorter than the reach, and folded onto a table of them. Returns each site's entry.
  std::vector<std::size_t> fold() {
    Point low = places_[0];
    Point high = low;
    for (const Point& place : places_) {
      for (int axis = 0; axis < Axes; ++axis)
        low[axis] = smaller(low[axis], place[axis]), high[axis] = larger(high[axis], place[axis]);
    }
    Point cells;
    table_ = {1, 1, 1};
    const auto most = cells_per_site * std::ssize(places_);
    for (int axis = 0; axis < Axes; ++axis) {
      cells[axis] = std::floor(lengths_[axis] > 0 ? lengths_[axis] / reach_ : 1 + (high[axis] - low[axis]) / reach_);
      cells[axis] = std::clamp(cells[axis], 1.0, most_cells);
      table_[axis] = smaller(static_cast<std::ptrdiff_t>(cells[axis]), most);
    }
    while (static_cast<double>(table_.layer) * static_cast<double>(table_.row * table_.column) >
           static_cast<double>(most)) {
      const int longest = table_.layer >= larger(table_.row, table_.column) ? 0 : table_.row >= table_.column ? 1 : 2;
      table_[longest] /= 2;
    }
    Point density;
    for (int axis = 0; axis < Axes; ++axis) {
      const auto period = static_cast<double>(table_[axis]);
      density[axis] = lengths_[axis] > 0 ? std::floor(cells[axis] / period) * period / lengths_[axis] : 1 / reach_;
    }
    std::vector<std::size_t> entries(places_.size());
    for (std::size_t site = 0; site < entries.size(); ++site) {
      Place cell;
      for (int axis = 0; axis < Axes; ++axis) {
        const double at = std::clamp(std::floor((places_[site][axis] - low[axis]) * density[axis]), 0.0, 0x1p62);
        cell[axis] = static_cast<std::ptrdiff_t>(at) % table_[axis];
      }
      entries[site] = static_cast<std::size_t>(table_.offset(cell));
    }
    return entries;
  }

  [[gnu::noinline]] void build() {
    const std::vector<std::size_t> entries = fold();
    std::vector<std::size_t> firsts(static_cast<std::size_t>(table_.volume()) + 2);
    for (const std::size_t entry : entries) ++firsts[entry + 2];
    std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
    std::vector<std::int32_t> sorted(entries.size());
    for (std::size_t site = 0; site < entries.size(); ++site)
      sorted[firsts[entries[site] + 1]++] = static_cast<std::int32_t>(site);
    const auto members = [&](Place cell) {
      const auto entry = static_cast<std::size_t>(
          table_.offset(Place::of([&](int axis) { return resolve(cell[axis], table_[axis], Edge::periodic, false); })));
      return std::span(sorted).subspan(firsts[entry], firsts[entry + 1] - firsts[entry]);
    };
    list_.rows.clear();
    used_ = 0;
    const Place back = Place::of([&](int axis) { return table_[axis] > 2 ? 1 : 0; });
    Region{{}, table_}.each([&](Place cell) {
      const std::span<std::int32_t> own = members(cell);
      if (own.empty()) return;
      candidates_.clear();
      Region{cell - back, cell - back + table_.at_most({3, 3, 3})}.each([&](Place beside) {
        const std::span<std::int32_t> theirs = members(beside);
        candidates_.insert(candidates_.end(), std::ranges::upper_bound(theirs, own[0]), theirs.end());
      });
      pack_candidates();
      for (const std::int32_t site : own) add_row(site);
    });
    list_.partners.resize(used_);
    list_.partners.resize(used_ + PairList::padding, 0);
  }

  // Lanes that are left over hold site 0, which is nobody's later partner.
  void pack_candidates() {
    candidates_.resize((candidates_.size() + width - 1) / width * width, 0);
    packs_.resize(candidates_.size() * (Axes + 1));
    for (std::size_t k = 0; k < candidates_.size(); ++k) {
      double* const lane = &packs_[k / width * width * (Axes + 1) + k % width];
      for (std::size_t axis = 0; axis < Axes; ++axis)
        lane[axis * width] = places_[static_cast<std::size_t>(candidates_[k])].item[axis];
      lane[Axes * width] = candidates_[k];
    }
  }

  void add_row(std::int32_t site) {
    if (const std::size_t room = used_ + candidates_.size() + width; room > list_.partners.size()) {
      if (!fits_in_memory(room, 4 * sizeof(std::int32_t)))
        throw OutOfMemory({"the list of ", used_, " pairs within the cut-off"},
                          "give a shorter one, or fewer particles");
      list_.partners.resize(room + room / 64);
    }
    Row<V, Axes> own;
    Row<V, Axes> length;
    Row<V, Axes> inverse;
    repeat<Axes>([&](int axis) DISCRETUM_FUSED {
      own[axis] = V(places_[static_cast<std::size_t>(site)][axis]);
      length[axis] = V(lengths_[axis]);
      inverse[axis] = V(lengths_[axis] > 0 ? 1 / lengths_[axis] : 0.0);
    });
    const V limit(reach_ * reach_);
    std::int32_t* const first = &list_.partners[used_];
    std::int32_t* next = first;
    const double* pack = packs_.data();
    for (const std::int32_t *at = candidates_.data(), *end = at + candidates_.size(); at < end;
         at += width, pack += width * (Axes + 1)) {
      V square(0.0);
      repeat<Axes>([&](int axis) DISCRETUM_FUSED {
        const V gap = load_pack<V>(pack + std::ptrdiff_t{axis} * width_of<V>) - own[axis];
        const V nearest = fused(V(-length[axis]), detail::compute<fn::Nearest>(V(gap * inverse[axis])), gap);
        square = fused(nearest, nearest, square);
      });
      next = Indexed<V>::keep(square <= limit && load_pack<V>(pack + Axes * width) > V(site), at, next);
    }
    if (next > first) list_.rows.push_back({site, static_cast<std::int32_t>(next - first)});
    used_ += static_cast<std::size_t>(next - first);
  }

  std::vector<Point> places_;
  std::vector<Point> listed_;  // the places for which the list was made
  Point lengths_{};
  double reach_ = 0;
  PairList list_;
  Place table_;
  std::size_t used_ = 0;
  std::vector<std::int32_t> candidates_;  // the partners that the sites of one cell may have
  Buffer<double> packs_;                  // their places and their indices
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
