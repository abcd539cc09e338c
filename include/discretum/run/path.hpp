// The kept points of a run. Copies of a path, and the ranges read from it, share its storage.
#pragma once

#include <discretum/core/indexed_range.hpp>
#include <discretum/run/state.hpp>
#include <memory>
#include <vector>

namespace discretum::detail {

template <class M, Real T>
struct PathStorage {
  ConstantsOf<M, T> constants;
  std::vector<PointOf<M, T>> points;
};

template <class M, Real T>
class Path {
  using Storage = PathStorage<M, T>;

  template <Expression E>
  struct ValueAt {
    const Storage* storage = nullptr;
    Reader<M, E, T> reader;

    typename Reader<M, E, T>::Value operator()(std::size_t k) const {
      return reader(storage->constants, storage->points[k]);
    }
  };

  struct StateAt {
    const Storage* storage = nullptr;

    State<M, T> operator()(std::size_t k) const { return {storage->constants, storage->points[k]}; }
  };

 public:
  using scalar_type = T;

  explicit Path(std::shared_ptr<const Storage> storage) : storage_(std::move(storage)) {}

  [[nodiscard]] std::size_t size() const { return storage_->points.size(); }
  [[nodiscard]] State<M, T> front() const { return *begin(); }
  [[nodiscard]] State<M, T> back() const { return end()[-1]; }
  [[nodiscard]] IndexedIterator<StateAt> begin() const { return {{storage_.get()}, 0}; }
  [[nodiscard]] IndexedIterator<StateAt> end() const { return {{storage_.get()}, size()}; }

  template <std::integral K>
  [[nodiscard]] T time(K k) const {
    return (*this)[k].time();
  }

  // The state at kept point k.
  template <std::integral K>
  State<M, T> operator[](K k) const {
    return IndexedRange<StateAt>(nullptr, {storage_.get()}, size())[k];
  }

  // The values of an expression at all kept points, computed as they are read.
  template <Expression E>
  IndexedRange<ValueAt<E>> operator[](const E& expression) const {
    return {storage_, {storage_.get(), Reader<M, E, T>(expression)}, size()};
  }

 private:
  std::shared_ptr<const Storage> storage_;
};

}  // namespace discretum::detail
