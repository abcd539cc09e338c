// The results of an ensemble's members.
#pragma once

#include <discretum/run/path.hpp>

namespace discretum::detail {

// The members of a call that one process runs.
struct Share {
  std::size_t first = 0;
  std::size_t count = 0;
};

// All members run in this process. <discretum/mpi.hpp> has the other kind of `Ranks`.
struct OneProcess {
  static Share share(std::size_t members) { return {0, members}; }

  static void agree(const std::exception_ptr& failure, std::size_t /*members*/, std::uint64_t /*digest*/) {
    if (failure) std::rethrow_exception(failure);
  }
};

template <class Value, class Externals, class Ranks>
struct EnsembleStorage {
  std::vector<Value> values;
  std::vector<std::unique_ptr<StepError>> errors;
  std::size_t first = 0;
  Externals externals;
  Ranks ranks;

  void fail(std::size_t i, const StepError& error) {
    errors[i] = std::make_unique<StepError>(join({"discretum: member ", first + i, ", ", without_prefix(error)}),
                                            error.time(), error.step(), error.cause());
  }

  // A member that has failed keeps its start, unless it has come to a later point that is sound.
  template <class M, Real T>
  void keep_end(std::size_t i, const ConsistentPoint<M, T>& now, int stopped_by, bool has_failed, std::int64_t steps) {
    if (!has_failed || (steps > 0 && std::ranges::all_of(now.point.all(), [](const T& x) { return is_finite(x); })))
      values[i] = State<M, T>(now, stopped_by);
  }
};

// Value is a state or a path.
template <class Value, class Externals, class Ranks>
class Ensemble {
  using Storage = EnsembleStorage<Value, Externals, Ranks>;

  struct At {
    const Storage* storage = nullptr;

    Value operator()(std::size_t i) const {
      if (storage->errors[i]) throw StepError(*storage->errors[i]);
      return storage->values[i];
    }
  };

 public:
  explicit Ensemble(std::shared_ptr<const Storage> storage) : storage_(std::move(storage)) {}

  [[nodiscard]] std::size_t size() const { return storage_->values.size(); }
  [[nodiscard]] IndexedIterator<At> begin() const { return {{storage_.get()}, 0}; }
  [[nodiscard]] IndexedIterator<At> end() const { return {{storage_.get()}, size()}; }

  // The place of member 0 among those of all ranks.
  [[nodiscard]] std::size_t first_index() const { return storage_->first; }

  // Throws the member's StepError if it failed.
  template <std::integral I>
  Value operator[](I i) const {
    return At{storage_.get()}(checked_index(i, size()));
  }

  template <std::integral I>
  [[nodiscard]] bool ok(I i) const {
    return !storage_->errors[checked_index(i, size())];
  }

  template <std::integral I>
  [[nodiscard]] std::optional<StepError> error(I i) const {
    return ok(i) ? std::nullopt : std::optional(*storage_->errors[static_cast<std::size_t>(i)]);
  }

  // The same as [i], but for a member that failed, as far as it came.
  template <std::integral I>
  [[nodiscard]] Value so_far(I i) const {
    return storage_->values[checked_index(i, size())];
  }

 private:
  friend struct Access;

  std::shared_ptr<const Storage> storage_;
};

}  // namespace discretum::detail
