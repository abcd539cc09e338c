// The values of a lattice, with those that lie around it: across a periodic edge, or on other ranks.
#pragma once

#include <algorithm>
#include <discretum/lattice/lattice_model.hpp>

namespace discretum::detail {

template <Real T>
class Halo {
 public:
  Halo(const Sites& sites, Place width, int channels) : sites_(sites), channels_(channels) {
    if (!sites.peers || channels == 0) return;
    const Place reach = Place::of([&](int axis) { return sites.is_split(axis) ? width[axis] : 0; });
    std::ptrdiff_t size = 0;
    const auto block = [&](int rank, const Region& region) {
      return Block{rank, region, std::exchange(size, size + channels * region.count())};
    };
    for (const auto& [rank, theirs] : sites.peers->contacts(reach)) {
      incoming_.push_back(block(rank, theirs.within(sites.all().widened(reach))));
      outgoing_.insert(outgoing_.begin(), block(rank, theirs.widened(reach).within(sites.all())));
    }
    values_.resize(static_cast<std::size_t>(size));
  }

  // Whether a region can be read before the other ranks' values have come.
  [[nodiscard]] bool is_inner(const Region& region) const {
    return std::ranges::none_of(incoming_, [&](const Block& block) { return block.region.within(region).count() > 0; });
  }

  // Swaps borders with the other ranks, and calls meanwhile() while they travel. own(channel, place) is where this rank
  // has a row of values.
  template <class Own, class Meanwhile>
  void exchange(Own own, Meanwhile meanwhile) {
    if (incoming_.empty()) return meanwhile();
    std::vector<Peers::Message> messages;
    for (const std::vector<Block>* blocks : {&incoming_, &outgoing_}) {
      for (const Block& block : *blocks) {
        const auto count = static_cast<std::size_t>(channels_ * block.region.count());
        messages.push_back({block.rank, values_.data() + block.first, count * sizeof(T)});
      }
    }
    for (const Block& block : outgoing_) {
      T* to = values_.data() + block.first;
      for (int c = 0; c < channels_; ++c)
        block.region.each_row([&](Place at) { to = std::copy_n(own(c, at), block.region.extent().column, to); });
    }
    Peers& peers = *sites_.peers;
    peers.meet(Peers::Meeting::borders, {});
    peers.post(std::span(messages).first(incoming_.size()), std::span(messages).last(outgoing_.size()));
    try {
      meanwhile();
    } catch (...) {
      peers.wait();
      throw;
    }
    peers.wait();
  }

  // The same for the values of a point.
  template <class Meanwhile>
  void exchange_of(const T* own, Meanwhile meanwhile) {
    exchange([&](int c, Place at) { return own + c * sites_.extent.volume() + sites_.extent.offset(at); }, meanwhile);
  }

  // Copies what a region holds to to(channel, place), row by row. Without `own` it copies only the other ranks' part.
  template <class To>
  void copy(const Region& region, const T* own, To to) const {
    const auto turns = [&](const Place& at, std::ptrdiff_t more) {
      return Place::of([&](int axis) {
        const bool wraps = sites_.edge == Edge::periodic && !sites_.is_split(axis);
        return more + (!wraps ? 0 : at[axis] < 0 ? -1 : at[axis] >= sites_.extent[axis] ? 1 : 0);
      });
    };
    Region{turns(region.first, 0), turns(region.end - Place{1, 1, 1}, 1)}.each([&](Place turn) {
      const Place shift = Place::of([&](int axis) { return turn[axis] * sites_.extent[axis]; });
      const auto take = [&](const Region& source, const T* values) {
        const Region part = source.within(region);
        const Place extent = source.extent();
        for (int c = 0; c < channels_; ++c) {
          part.each_row([&](Place at) {
            std::copy_n(values + c * extent.volume() + extent.offset(at - source.first), part.extent().column,
                        to(c, at));
          });
        }
      };
      if (own != nullptr) take(sites_.all().moved(shift), own);
      for (const Block& block : incoming_) take(block.region.moved(shift), values_.data() + block.first);
    });
  }

 private:
  struct Block {
    int rank;
    Region region;
    std::ptrdiff_t first;  // among the values
  };

  Sites sites_;
  int channels_;
  std::vector<Block> incoming_;
  std::vector<Block> outgoing_;
  Buffer<T> values_;
};

// A rank's share of a point as a lattice of its own, with a margin of the other ranks' sites around its core. A lattice
// that is not split is its own window.
template <class M, Real T>
struct Window {
  ConstantsOf<M, T> constants;
  PointOf<M, T> point;
  Region core;

  Window(const ConstantsOf<M, T>& of, const PointOf<M, T>& at, Place margin)
      : constants(of), point(at), core(of.sites.all()) {
    if (of.sites.peers)
      widen(of.sites, Place::of([&](int axis) { return of.sites.is_split(axis) ? margin[axis] : 0; }));
  }

  // The place of the core's k-th site.
  [[nodiscard]] Place place(std::size_t k) const {
    return core.first + (core.end - core.first).place(static_cast<std::ptrdiff_t>(k));
  }

 private:
  DISCRETUM_COLD void widen(const Sites& sites, Place margin) {
    const Region region = sites.clipped(core.widened(margin));
    const Place extent = region.extent();
    const auto widened = [&](const SiteValues<T>& own, int channels) -> SiteValues<T> {
      if (margin == Place{} || channels == 0) return own;
      const auto all = allocate_sites<T>(static_cast<std::size_t>(extent.volume()), channels);
      Halo<T> halo(sites, margin, channels);
      halo.exchange_of(own->data(), [] {});
      halo.copy(region, own->data(),
                [&](int c, Place at) { return all->data() + c * extent.volume() + extent.offset(at - region.first); });
      return all;
    };
    point.values = widened(point.values, M::channels);
    constants.fields = widened(constants.fields, M::field_channels);
    constants.sites = {sites.edge, extent, sites.axes};
    core = core.moved(-region.first);
  }
};

}  // namespace discretum::detail
