// The messages by which the shares of one ensemble are gathered.
#pragma once

#include <discretum/distributed/mpi_line.hpp>
#include <exception>
#include <vector>

namespace discretum::detail {

// Each rank tells rank 0 whether it has come to `gather`, and rank 0 tells each whether all have. A rank whose share is
// destroyed by an exception will never come, and says so, so that the others do not wait for ever.
class Channel {
 public:
  explicit Channel(MPI_Comm communicator) : line_(communicator), place_("over", communicator) {}

  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;

  ~Channel() {
    if (std::uncaught_exceptions() <= exceptions_ || mpi_has_ended()) return;
    static constexpr Word farewell = left;  // which outlives the send
    line_.abandon();
    for (int to = place_.rank == 0 ? 1 : 0; !has_failed_ && to < (place_.rank == 0 ? place_.size : 1); ++to) {
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Isend(&farewell, 1, MPI_BYTE, to, line_.tag(), line_.communicator(), &request);
      MPI_Request_free(&request);
    }
  }

  // Throws on every rank that has come unless all are ready: its own failure, or else an Error.
  void meet(const std::exception_ptr& failure) {
    bool all_are_ready = !failure && !has_failed_;
    std::vector<int> waiting;
    for (int from = 1; !has_failed_ && place_.rank == 0 && from < place_.size; ++from) {
      const Word word = receive(from);
      if (word != ready) all_are_ready = false;
      if (word != left) waiting.push_back(from);
    }
    for (const int to : waiting) send(to, all_are_ready ? ready : failed);
    if (!has_failed_ && place_.rank != 0) {
      send(0, failure ? failed : ready);
      if (receive(0) != ready) all_are_ready = false;
    }
    has_failed_ = !all_are_ready;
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
      if (place_.rank != 0) MPI_Send(first, length, MPI_BYTE, 0, line_.tag(), line_.communicator());
      if (place_.rank != from)
        MPI_Recv(first, length, MPI_BYTE, from, line_.tag(), line_.communicator(), MPI_STATUS_IGNORE);
    }
  }

 private:
  enum Word : std::uint8_t { ready, failed, left };

  void send(int to, Word word) const { MPI_Send(&word, 1, MPI_BYTE, to, line_.tag(), line_.communicator()); }

  [[nodiscard]] Word receive(int from) const {
    Word word = failed;
    MPI_Recv(&word, 1, MPI_BYTE, from, line_.tag(), line_.communicator(), MPI_STATUS_IGNORE);
    return word;
  }

  MpiLine line_;
  MpiPlace place_;
  int exceptions_ = std::uncaught_exceptions();
  bool has_failed_ = false;
};

}  // namespace discretum::detail
