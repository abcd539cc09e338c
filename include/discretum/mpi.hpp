// Ensembles over MPI. The program calls MPI_Init and MPI_Finalize itself.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/ensemble/parcel.hpp>

#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1  // the C interface is enough
#endif
#include <mpi.h>

namespace discretum {
namespace detail {

class MpiRanks {
 public:
  static constexpr Option kind = Option::ranks;

  explicit MpiRanks(MPI_Comm communicator) : communicator_(communicator) {
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0 || communicator == MPI_COMM_NULL)
      reject({"over needs a communicator, after MPI_Init; call that first"});
    MPI_Comm_rank(communicator, &rank_);
    MPI_Comm_size(communicator, &size_);
  }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  // Runs of members, in the order of the ranks, whose lengths differ by one at most.
  [[nodiscard]] Share share(std::size_t members) const {
    const auto rank = static_cast<std::size_t>(rank_);
    const std::size_t least = members / static_cast<std::size_t>(size_);
    const std::size_t rest = members % static_cast<std::size_t>(size_);
    return {rank * least + smaller(rank, rest), least + (rank < rest ? 1 : 0)};
  }

  // If any rank has failed, all throw: each its own exception, or else the message of the lowest that has one.
  void agree(const std::exception_ptr& failure, std::size_t members) const {
    long long least[3] = {failure ? rank_ : size_, static_cast<long long>(members), -static_cast<long long>(members)};
    MPI_Allreduce(MPI_IN_PLACE, least, 3, MPI_LONG_LONG, MPI_MIN, communicator_);
    if (least[0] == size_) {
      if (least[1] != -least[2])
        reject(
            {"the ranks were given from ", least[1], " to ", -least[2], " members; give every rank the whole ranges"});
      return;
    }
    std::vector<char> message = text_of(failure);
    message.resize(1024);
    message.back() = '\0';
    MPI_Bcast(message.data(), 1024, MPI_CHAR, static_cast<int>(least[0]), communicator_);
    if (failure) std::rethrow_exception(failure);
    throw InputError(message.data());
  }

  // Moves bytes from one rank to rank 0, in pieces that an int can count. A copy of the communicator keeps them apart
  // from the program's own messages.
  template <class Make, class Take>
  void collect(Make make, Take take) const {
    MPI_Comm own = MPI_COMM_NULL;
    MPI_Comm_dup(communicator_, &own);
    for (int from = rank_; from < (rank_ == 0 ? size_ : rank_ + 1); ++from) {
      std::vector<char> bytes = from == rank_ ? make() : std::vector<char>{};
      const auto move = [&](void* data, std::size_t count) {
        if (rank_ != 0) MPI_Send(data, static_cast<int>(count), MPI_BYTE, 0, 0, own);
        if (rank_ != from) MPI_Recv(data, static_cast<int>(count), MPI_BYTE, from, 0, own, MPI_STATUS_IGNORE);
      };
      std::size_t size = bytes.size();
      move(&size, sizeof size);
      bytes.resize(size);
      for (std::size_t done = 0; done < size; done += piece) move(&bytes[done], smaller(piece, size - done));
      if (rank_ == 0) take(std::move(bytes));
    }
    MPI_Comm_free(&own);
  }

 private:
  static constexpr std::size_t piece = std::size_t{1} << 30;

  static std::vector<char> text_of(const std::exception_ptr& failure) {
    std::string text;
    try {
      if (failure) std::rethrow_exception(failure);
    } catch (const std::exception& error) {
      text = error.what();
    } catch (...) {
      text = "discretum: a callable threw on another rank";
    }
    return {text.begin(), text.end()};
  }

  MPI_Comm communicator_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace detail

// Shares an ensemble's members among the ranks. Every rank makes the call, with the same arguments.
inline detail::MpiRanks over(MPI_Comm communicator) { return detail::MpiRanks(communicator); }

// All members on rank 0, and none on the others. Every rank makes the call.
template <class Value, class Externals>
detail::Ensemble<Value, Externals, detail::OneProcess> gather(
    const detail::Ensemble<Value, Externals, detail::MpiRanks>& share) {
  const auto& mine = detail::Access::storage(share);
  const auto whole = std::make_shared<detail::EnsembleStorage<Value, Externals, detail::OneProcess>>();
  whole->externals = mine.externals;
  const auto pack = [&] {
    detail::Parcel<Externals> parcel(false, mine.externals);
    std::size_t count = mine.values.size();
    parcel.carry_plain(count);
    for (std::size_t i = 0; i < count; ++i) {
      Value value = mine.values[i];
      parcel.carry(value);
      parcel.carry(mine.errors[i].get());
    }
    return std::move(parcel.bytes);
  };
  const auto unpack = [&](std::vector<char> bytes) {
    detail::Parcel<Externals> parcel(true, mine.externals);
    parcel.bytes = std::move(bytes);
    std::size_t count = 0;
    parcel.carry_plain(count);
    for (std::size_t i = 0; i < count; ++i) {
      parcel.carry(whole->values.emplace_back());
      whole->errors.push_back(parcel.carry(nullptr));
    }
  };
  mine.ranks.collect(pack, unpack);
  return detail::Ensemble<Value, Externals, detail::OneProcess>(whole);
}

}  // namespace discretum
