// Ensembles over MPI. The program starts and ends MPI itself, with MPI_Init_thread if it has threads too.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/distributed/mpi_channel.hpp>
#include <discretum/ensemble/parcel.hpp>

namespace discretum {
namespace detail {

class MpiRanks {
 public:
  static constexpr Option kind = Option::ranks;

  explicit MpiRanks(MPI_Comm communicator) : communicator_(communicator) {
    const MpiPlace place("over", communicator);
    rank_ = place.rank;
    size_ = place.size;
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
  void agree(const std::exception_ptr& failure, std::size_t members, std::uint64_t digest) const {
    require_mpi("over");
    const auto count = static_cast<long long>(members);
    const auto hash = static_cast<long long>(digest >> 1);
    long long least[5] = {failure ? rank_ : size_, count, -count, hash, -hash};
    MPI_Allreduce(MPI_IN_PLACE, least, 5, MPI_LONG_LONG, MPI_MIN, communicator_);
    if (least[0] == size_) {
      if (least[1] != -least[2])
        reject(
            {"the ranks were given from ", least[1], " to ", -least[2], " members; give every rank the whole ranges"});
      if (least[3] != -least[4])
        reject(
            {"the ranks were given different values in `each`; give every rank the whole ranges, of which `over` picks "
             "its share"});
      return;
    }
    std::vector<char> message = text_of(failure);
    message.resize(1024);
    message.back() = '\0';
    MPI_Bcast(message.data(), 1024, MPI_CHAR, static_cast<int>(least[0]), communicator_);
    if (failure) std::rethrow_exception(failure);
    throw InputError(message.data());
  }

  // For the results of one call.
  void open() { channel_ = std::make_shared<Channel>(communicator_); }

  // Gives take(bytes) on rank 0 what make() gives on each rank in turn. All that can fail does so between meetings.
  template <class Make, class Take>
  void collect(Make make, Take take) const {
    require_mpi("gather");
    const auto together = [&](auto work) {
      std::exception_ptr failure;
      try {
        memory::for_run(work);
      } catch (...) {
        failure = std::current_exception();
      }
      channel_->meet(failure);
    };
    std::vector<std::vector<char>> parcels;
    std::vector<std::size_t> sizes;
    together([&] {
      parcels.resize(static_cast<std::size_t>(rank_ == 0 ? size_ : 1));
      parcels[0] = make();
      sizes.assign(parcels.size(), parcels[0].size());
    });
    const auto each_parcel = [&](auto f) {
      for (std::size_t i = 0; i < parcels.size(); ++i) f(rank_ + static_cast<int>(i), parcels[i], sizes[i]);
    };
    each_parcel([&](int from, auto& /*bytes*/, std::size_t& size) { channel_->move(from, &size, sizeof size); });
    together([&] { each_parcel([](int /*from*/, auto& bytes, std::size_t size) { bytes.resize(size); }); });
    each_parcel([&](int from, auto& bytes, std::size_t size) { channel_->move(from, bytes.data(), size); });
    together([&] {
      if (rank_ == 0) each_parcel([&](int /*from*/, auto& bytes, std::size_t /*size*/) { take(std::move(bytes)); });
    });
  }

 private:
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
  std::shared_ptr<Channel> channel_;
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
