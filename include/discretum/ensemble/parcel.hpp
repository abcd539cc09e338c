// Results as bytes, for another process of the same program.
#pragma once

#include <cstring>
#include <discretum/ensemble/results.hpp>
#include <discretum/lattice/pair_list.hpp>
#include <discretum/run/sensitivity.hpp>

namespace discretum::detail {

// `carry` writes a value to an outgoing parcel, and reads one from an incoming parcel. So each layout is spelt out
// once.
template <class Externals>
class Parcel {
 public:
  std::vector<char> bytes;

  Parcel(bool incoming, const Externals& externals) : incoming_(incoming), externals_(externals) {}

  template <class Plain>
    requires std::is_trivially_copyable_v<Plain>
  void carry_plain(Plain& value) {
    if (!incoming_) bytes.resize(place_ + sizeof value);
    std::memcpy(incoming_ ? static_cast<void*>(&value) : &bytes[place_],
                incoming_ ? static_cast<void*>(&bytes[place_]) : &value, sizeof value);
    place_ += sizeof value;
  }

  template <class Sequence, class Carry>
  void carry_all(Sequence& items, Carry carry_one) {
    std::size_t count = items.size();
    carry_plain(count);
    items.resize(count);
    for (auto& item : items) carry_one(item);
  }

  // The values of a lattice. Those that several points share go once for each.
  template <Real T>
  void carry(std::shared_ptr<const Buffer<T>>& shared) {
    const auto copy = shared ? std::make_shared<Buffer<T>>(*shared) : std::make_shared<Buffer<T>>();
    carry_all(*copy, [&](T& value) { carry_plain(value); });
    shared = copy;
  }

  template <class Point>
  void carry_point(Point& point) {
    if constexpr (std::is_trivially_copyable_v<Point>) {
      carry_plain(point);
    } else {
      carry_plain(point.time);
      if constexpr (requires { point.delay; }) carry_plain(point.delay);
      carry(point.values);
    }
  }

  // Callables stay where they are. Each process has its own. The formulas of moving walls are lost.
  template <class Fixed>
  void carry_constants(Fixed& constants) {
    carry_plain(constants.values);
    constants.externals = externals_;
    if constexpr (requires { constants.sites; }) {
      carry_plain(constants.sites.edge);
      carry_plain(constants.sites.extent);
      carry_plain(constants.sites.axes);
      carry_plain(constants.walls.item);
      carry(constants.fields);
      carry_plain(constants.sites.box);
      carry_edges(constants.sites);
      if (constants.sites.edges) carry(constants.edge_values);
    }
  }

  void carry_edges(Sites& sites) {
    bool is_network = sites.edges != nullptr;
    carry_plain(is_network);
    if (!is_network) return;
    std::vector<Edges::Ends> ends = incoming_ ? std::vector<Edges::Ends>{} : sites.edges->ends;
    carry_all(ends, [&](Edges::Ends& each) { carry_plain(each); });
    if (incoming_) sites.edges = std::make_shared<const Edges>(sites.count(), std::move(ends));
  }

  template <class M, Real T>
  void carry(ConsistentPoint<M, T>& consistent) {
    carry_constants(consistent.constants);
    carry_point(consistent.point);
  }

  template <class M, Real T>
  void carry(State<M, T>& state) {
    ConsistentPoint<M, T> consistent = Access::consistent(state);
    int event = state.which();
    carry(consistent);
    carry_plain(event);
    state = State<M, T>(consistent, event);
  }

  template <class S, Real T, class By>
  void carry(Sensitivity<S, T, By>& sensitivity) {
    auto [end, path] = Access::parts(sensitivity);
    carry(end);
    carry(path);
    sensitivity = {end, path};
  }

  template <class S, Real T>
  void carry(Path<S, T>& path) {
    using Storage = PathStorage<typename S::Model, T>;
    const auto copy = incoming_ ? std::make_shared<Storage>() : std::make_shared<Storage>(Access::storage(path));
    carry_constants(copy->constants);
    carry_plain(copy->statistics);
    carry_plain(copy->thinned);
    carry_plain(copy->stopped_by);
    carry_all(copy->points, [&](auto& point) { carry_point(point); });
    carry_all(copy->events, [&](auto& state) { carry(state); });
    carry_all(copy->restarts, [&](auto& restart) {
      carry(restart.consistent);
      carry_plain(restart.next_point);
    });
    path = Path<S, T>(copy);
  }

  // An empty message means no error.
  std::unique_ptr<StepError> carry(const StepError* error) {
    std::string message = error != nullptr ? error->what() : "";
    carry_all(message, [&](char& letter) { carry_plain(letter); });
    if (message.empty()) return nullptr;
    double time = error != nullptr ? error->time() : 0;
    std::int64_t step = error != nullptr ? error->step() : 0;
    StepError::Cause cause = error != nullptr ? error->cause() : StepError::Cause{};
    carry_plain(time);
    carry_plain(step);
    carry_plain(cause);
    return std::make_unique<StepError>(message, time, step, cause);
  }

 private:
  bool incoming_;
  const Externals& externals_;
  std::size_t place_ = 0;
};

}  // namespace discretum::detail
