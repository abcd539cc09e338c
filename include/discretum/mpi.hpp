// Ensembles over MPI. The program starts and ends MPI itself, with MPI_Init_thread if it has threads too.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/distributed/mpi_place.hpp>
#include <discretum/ensemble/parcel.hpp>

namespace discretum {
namespace detail {

// A copy of the communicator for one ensemble, which keeps its messages apart from the program's own.
//
// Each rank tells rank 0 whether it has come to `gather`, and rank 0 tells each whether all have. A rank whose share is
// destroyed by an exception will never come, and says so, so that the others do not wait for ever.
class Channel {
 public:
  explicit Channel(MPI_Comm communicator) {
    MPI_Comm_dup(communicator, &own_);
    MPI_Comm_rank(own_, &rank_);
    MPI_Comm_size(own_, &size_);
  }

  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;

  // After a leave the communicator is not freed, or a later one could take over its messages.
  ~Channel() {
    int ended = 0;
    MPI_Finalized(&ended);
    if (ended != 0) return;
    if (std::uncaught_exceptions() <= exceptions_) {
      MPI_Comm_free(&own_);
      return;
    }
    for (int to = rank_ == 0 ? 1 : 0; !has_failed_ && to < (rank_ == 0 ? size_ : 1); ++to) {
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Isend(nullptr, 0, MPI_BYTE, to, left, own_, &request);
      MPI_Request_free(&request);
    }
  }

  // Throws on every rank that has come unless all are ready: its own failure, or else an Error.
  void meet(const std::exception_ptr& failure) {
    int absent = failure || has_failed_ ? rank_ : -1;
    std::vector<int> waiting;
    for (int from = 1; !has_failed_ && rank_ == 0 && from < size_; ++from) {
      const int tag = receive(from);
      if (tag != ready) absent = from;
      if (tag != left) waiting.push_back(from);
    }
    for (const int to : waiting) MPI_Send(nullptr, 0, MPI_BYTE, to, absent < 0 ? ready : failed, own_);
    if (!has_failed_ && rank_ != 0) {
      MPI_Send(nullptr, 0, MPI_BYTE, 0, failure ? failed : ready, own_);
      if (receive(0) != ready) absent = 0;
    }
    has_failed_ = absent >= 0;
    if (failure) std::rethrow_exception(failure);
    if (has_failed_)
      throw Error("discretum: gather has failed, since another rank threw an exception; see the message of that rank");
  }

  // Between rank 0 and another, in pieces that an int can count.
  void move(int from, void* data, std::size_t count) const {
    constexpr std::size_t piece = std::size_t{1} << 30;
    for (std::size_t done = 0; done < count; done += piece) {
      char* const first = static_cast<char*>(data) + done;
      const auto length = static_cast<int>(smaller(piece, count - done));
      if (rank_ != 0) MPI_Send(first, length, MPI_BYTE, 0, bytes, own_);
      if (rank_ != from) MPI_Recv(first, length, MPI_BYTE, from, bytes, own_, MPI_STATUS_IGNORE);
    }
  }

 private:
  enum Tag : std::uint8_t { ready, failed, left, bytes };

  [[nodiscard]] int receive(int from) const {
    MPI_Status status;
    MPI_Recv(nullptr, 0, MPI_BYTE, from, MPI_ANY_TAG, own_, &status);
    return status.MPI_TAG;
  }

  MPI_Comm own_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  int exceptions_ = std::uncaught_exceptions();
  bool has_failed_ = false;
};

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
