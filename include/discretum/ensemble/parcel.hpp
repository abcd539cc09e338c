// Results as bytes, for another process of the same program.
#pragma once

#include <cstring>
#include <discretum/ensemble/results.hpp>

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

  // Callables stay where they are. Each process has its own.
  template <Real T, int N>
  void carry(Constants<T, N, Externals>& constants) {
    carry_plain(constants.values);
    constants.externals = externals_;
  }

  template <class M, Real T>
  void carry(State<M, T>& state) {
    Moment<M, T> moment = Access::moment(state);
    int event = state.which();
    carry(moment.constants);
    carry_plain(moment.point);
    carry_plain(event);
    state = State<M, T>(moment, event);
  }

  template <class S, Real T>
  void carry(Path<S, T>& path) {
    using Storage = PathStorage<typename S::Model, T>;
    const auto copy = incoming_ ? std::make_shared<Storage>() : std::make_shared<Storage>(Access::storage(path));
    carry(copy->constants);
    carry_plain(copy->statistics);
    carry_plain(copy->thinned);
    carry_plain(copy->stopped_by);
    carry_all(copy->points, [&](auto& point) { carry_plain(point); });
    carry_all(copy->events, [&](auto& state) { carry(state); });
    carry_all(copy->restarts, [&](auto& restart) {
      carry(restart.moment.constants);
      carry_plain(restart.moment.point);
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
    carry_plain(time);
    carry_plain(step);
    return std::make_unique<StepError>(message, time, step);
  }

 private:
  bool incoming_;
  const Externals& externals_;
  std::size_t place_ = 0;
};

}  // namespace discretum::detail
