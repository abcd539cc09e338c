// One lattice over the ranks of MPI. The program starts and ends MPI itself.
#pragma once

#include <discretum/distributed/mpi_peers.hpp>
#include <discretum/mpi.hpp>

namespace discretum {
namespace detail {

// The box of one rank. Its sites have the order of a lattice with its extent.
class SplitSites {
 public:
  static constexpr Option kind = Option::sites;
  static constexpr bool is_split = true;
  Sites sites;

  SplitSites(Sites whole, MPI_Comm communicator) : sites(std::move(whole)) {
    sites.peers = std::make_shared<MpiPeers>(sites, communicator);
    sites.extent = sites.peers->region_of(sites.peers->rank).extent();
  }

  // These have an element for each axis of the lattice.
  [[nodiscard]] std::vector<std::size_t> origin() const { return along_axes(sites.peers->origin); }
  [[nodiscard]] std::vector<std::size_t> extent() const { return along_axes(sites.extent); }

  [[nodiscard]] std::size_t size() const { return sites.count(); }

  // The index in the whole lattice of this rank's k-th site.
  template <std::integral K>
  [[nodiscard]] std::size_t global(K k) const {
    return static_cast<std::size_t>(
        sites.peers->whole.offset(sites.peers->origin + sites.place(checked_index(k, size()))));
  }

 private:
  [[nodiscard]] std::vector<std::size_t> along_axes(Place place) const {
    std::vector<std::size_t> values;
    for (int axis = sites.first_axis(); axis < Place::axes; ++axis)
      values.push_back(static_cast<std::size_t>(place[axis]));
    return values;
  }
};

}  // namespace detail

// Gives each rank a box of the lattice. Every rank makes the call, with the same sites.
template <detail::Edge Beyond>
  requires(Beyond != detail::Edge::particles)
detail::SplitSites split(const detail::SitesOption<Beyond>& whole, MPI_Comm communicator) {
  return {whole.sites, communicator};
}

// The whole state on rank 0, and one without sites on the others. Every rank makes the call.
template <detail::OnSites M, detail::Real T>
detail::State<M, T> gather(const detail::State<M, T>& share) {
  return detail::State<M, T>(detail::shares::gathered(detail::Access::consistent(share)), share.which());
}

}  // namespace discretum
