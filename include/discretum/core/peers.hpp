// The processes that share a split lattice, as one of them sees them. <discretum/distributed.hpp> has those of MPI.
//
// Whatever they do together begins with a meeting, and all meetings look alike. So a rank that fails can go to the next
// one, whichever that is, and there make the others throw.
#pragma once

#include <cstdint>
#include <discretum/core/errors.hpp>
#include <discretum/core/places.hpp>
#include <exception>
#include <span>
#include <utility>
#include <vector>

namespace discretum::detail {

class Peers {
 public:
  enum class Meeting : std::uint8_t { end, borders, largest, sum, gathering };
  static constexpr std::size_t most_values = 4;

  // The box of a rank, or a periodic image of it, counted from the first site of this one.
  struct Contact {
    int rank;
    Region region;
  };

  struct Message {
    int rank;
    void* data;
    std::size_t bytes;
  };

  int rank = 0;
  int size = 1;
  Place whole;   // the extent of the lattice
  Place origin;  // of this rank's box

  virtual ~Peers() = default;

  // The box of a rank within the lattice.
  [[nodiscard]] virtual Region region_of(int other) const = 0;

  // The other boxes that lie within a halo of this one. Their ranks list this one in the opposite order.
  [[nodiscard]] virtual std::vector<Contact> contacts(Place halo) const = 0;

  // Replaces each value by its largest over the ranks, or by infinity if one is NaN.
  virtual void meet(Meeting purpose, std::span<double> values) = 0;

  // Straight after a meeting. Nothing may throw between the two.
  virtual void post(std::span<const Message> incoming, std::span<const Message> outgoing) = 0;
  virtual void wait() = 0;

  // Straight after a meeting: gives every rank the bytes of each.
  virtual void share(const void* own, void* all, std::size_t bytes) = 0;

  // Returns work(), which all ranks do. If it throws on one, or gives a result with an error, it does so on all.
  template <class Work>
  static auto together(Peers* peers, Work work) {
    const auto leave = [&](const std::exception_ptr& failure) {
      if (Peers* const own = std::exchange(peers, nullptr); own != nullptr && --own->depth_ == 0) own->part(failure);
    };
    if (peers != nullptr) ++peers->depth_;
    try {
      auto result = work();
      if (peers != nullptr) leave(failure_in(result));
      return result;
    } catch (...) {
      leave(std::current_exception());
      throw;
    }
  }

 protected:
  [[nodiscard]] bool is_in_call() const { return depth_ > 0; }

 private:
  // The last meeting of a call. It throws only on a rank that has no failure of its own.
  virtual void part(const std::exception_ptr& failure) = 0;

  template <class Result>
  static std::exception_ptr failure_in([[maybe_unused]] const Result& result) {
    if constexpr (requires { result.error.has_value(); }) {
      if (result.error.has_value()) return std::make_exception_ptr(*result.error);
    }
    return nullptr;
  }

  int depth_ = 0;  // of calls within calls
};

}  // namespace discretum::detail
