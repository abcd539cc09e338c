// Between a whole lattice and the shares of its ranks.
#pragma once

#include <discretum/lattice/halo.hpp>

namespace discretum::detail::shares {

// Copies the rows of a box from one array to another. Each has its channels over a region of the lattice.
template <Real T>
void copy(const Region& box, int channels, const T* from, const Region& source, T* to, const Region& target) {
  for (int c = 0; c < channels; ++c) {
    box.each_row([&](Place at) {
      std::copy_n(from + c * source.count() + source.extent().offset(at - source.first), box.extent().column,
                  to + c * target.count() + target.extent().offset(at - target.first));
    });
  }
}

// What a run on these sites takes of a state: all of it, or on a split lattice its box of a whole one.
template <class M, Real T>
ConsistentPoint<M, T> taken(ConsistentPoint<M, T> given, const Sites& own) {
  const Sites theirs = given.constants.sites;
  if (theirs.whole() == own.whole() && theirs.extent == own.extent) return given;
  if (theirs.peers || theirs.extent != own.whole().extent()) {
    reject({"the state has ", theirs.count(), " sites, in another shape than the run; drop the sites from the call",
            theirs.peers ? ", or gather the state" : ""});
  }
  const Region box = own.all().moved(own.peers->origin);
  const auto cut = [&](SiteValues<T>& values, int channels) {
    const auto part = allocate_sites<T>(own.count(), channels);
    if (channels > 0) shares::copy(box, channels, values->data(), theirs.all(), part->data(), box);
    values = part;
  };
  cut(given.point.values, M::channels);
  cut(given.constants.fields, M::field_channels);
  given.constants.sites = own;
  return given;
}

// So many channels of all ranks, on rank 0.
template <Real T>
SiteValues<T> joined(Peers& peers, const SiteValues<T>& own, int channels) {
  const auto count = static_cast<std::size_t>(peers.rank == 0 ? peers.whole.volume() : 0);
  const auto all = allocate_sites<T>(count, channels);
  if (channels == 0) return all;
  const auto arrivals = allocate_sites<T>(count, channels);
  std::vector<Peers::Message> incoming;
  T* next = arrivals->data();
  for (int rank = 0; peers.rank == 0 && rank < peers.size; ++rank) {
    const auto size = static_cast<std::size_t>(channels * peers.region_of(rank).count());
    incoming.push_back({rank, std::exchange(next, next + size), size * sizeof(T)});
  }
  const Peers::Message outgoing{0, const_cast<T*>(own->data()), own->size() * sizeof(T)};
  peers.meet(Peers::Meeting::gathering, {});
  peers.post(incoming, {&outgoing, 1});
  peers.wait();
  for (const Peers::Message& each : incoming) {
    const Region box = peers.region_of(each.rank);
    shares::copy(box, channels, static_cast<const T*>(each.data), box, all->data(), {{}, peers.whole});
  }
  return all;
}

// The whole on rank 0, and no sites on the others.
template <class M, Real T>
ConsistentPoint<M, T> gathered(const ConsistentPoint<M, T>& share) {
  const Sites& sites = share.constants.sites;
  if (!sites.peers) return share;
  return Peers::together(sites.peers.get(), [&] {
    ConsistentPoint<M, T> all = share;
    all.point.values = shares::joined(*sites.peers, share.point.values, M::channels);
    all.constants.fields = shares::joined(*sites.peers, share.constants.fields, M::field_channels);
    all.constants.sites = {sites.edge, {}, sites.axes};
    if (sites.peers->rank == 0) all.constants.sites.extent = sites.peers->whole;
    return all;
  });
}

}  // namespace discretum::detail::shares
