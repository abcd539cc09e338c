// The times at which a user has said that the model jumps.
#pragma once

#include <discretum/core/indexed_range.hpp>
#include <discretum/driver/probe.hpp>

namespace discretum::detail {

// The next of a user's breakpoints, by the type of their range erased.
template <Real R>
class Breakpoints {
 public:
  template <class List>
  void take(const List& list) {
    list_ = &list;
    count_ = list.size();
    at_ = [](const void* self, std::size_t k) { return static_cast<const List*>(self)->template at<R>(k); };
    for (std::size_t k = 0; k < count_; ++k) {
      if (!is_finite(at(k))) reject({"breakpoint ", k, " is ", at(k), "; give finite times"});
      rising_ = rising_ && (k == 0 || at(k - 1) <= at(k));
    }
  }

  // The first after `time`, or the end.
  [[nodiscard]] R after(R time, const Ends<R>& ends) const {
    std::size_t first = 0;
    std::size_t end = count_;
    if (rising_) {
      const std::size_t place =
          first_failing(count_, [&](std::size_t k) { return ends.to < ends.from ? at(k) < time : at(k) <= time; });
      first = larger(place, std::size_t{1}) - 1;
      end = smaller(place + 1, count_);
    }
    R next = ends.to;
    for (std::size_t k = first; k < end; ++k)
      next = ends.before(time, at(k)) && ends.before(at(k), next) ? at(k) : next;
    return next;
  }

  [[nodiscard]] bool any() const { return count_ > 0; }

 private:
  [[nodiscard]] R at(std::size_t k) const { return at_(list_, k); }

  const void* list_ = nullptr;
  R (*at_)(const void*, std::size_t) = nullptr;
  std::size_t count_ = 0;
  bool rising_ = true;
};

}  // namespace discretum::detail
