// The run of one member whose steps are taken in a lane. It hears only of the steps that matter to it, and does all
// else as a single run does: events, kept points and failures. When it must, it takes steps itself.
#pragma once

#include <discretum/run/solve.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A driver that can be handed its next point.
template <class Loop, class M, Real T>
class LentDriver : public Loop {
 public:
  using Loop::Loop;

  void follow(T time, const Statistics& counts) {
    Loop::follow(time, counts);
    is_stale_ = is_stale_ || counts.steps > 0;
  }

  // The point must outlive the next advance.
  void offer(const PointOf<M, T>* point) { offered_ = point; }

  // Whether it has moved by itself, or been moved by a reset, since the last call.
  bool has_left() { return std::exchange(has_left_, false); }

  std::optional<StepError> advance_by(std::int64_t count, ConsistentPoint<M, T>& now) {
    return takes_offer(now) ? std::nullopt : Loop::advance_by(count, now);
  }

  std::optional<StepError> advance_one(ConsistentPoint<M, T>& now) {
    return takes_offer(now) ? std::nullopt : Loop::advance_one(now);
  }

  void restart(const ConsistentPoint<M, T>& now) {
    Loop::restart(now);
    is_stale_ = false;
    has_left_ = true;
  }

 private:
  bool takes_offer(ConsistentPoint<M, T>& now) {
    if (offered_ == nullptr) {
      if (is_stale_) restart(now);
      has_left_ = true;
      return false;
    }
    now.point = *std::exchange(offered_, nullptr);
    follow(now.point.time, {1, 0, 0, 0});
    return true;
  }

  const PointOf<M, T>* offered_ = nullptr;
  bool is_stale_ = false;  // its own kernel is behind
  bool has_left_ = false;
};

template <class S, Real T, class Loop, class... Arguments>
class MemberRun : public Run<S, T, Loop, Arguments...> {
  using Base = Run<S, T, Loop, Arguments...>;
  using M = typename S::Model;
  using Base::driver_, Base::now_, Base::has_events;

 public:
  using Base::Base;

  std::optional<StepError> error;

  [[nodiscard]] bool is_over() const { return error || driver_.finished() || this->stopped_by_ >= 0; }

  void begin() {
    error = this->guarded([&] {
      this->keep_now(false);
      watch_.emplace(this->make_watch());
      return std::optional<StepError>();
    });
  }

  // How many steps may pass before one is kept.
  [[nodiscard]] std::int64_t steps_to_keep() const {
    return Base::has_times ? std::numeric_limits<std::int64_t>::max() : this->stride_ - driver_.index() % this->stride_;
  }

  // The next of the given times, or else the end.
  [[nodiscard]] T next_time() const {
    return this->next_time_ < this->time_count_ ? this->time_at(this->next_time_) : this->ends_.to;
  }

  // NOLINTBEGIN(bugprone-unchecked-optional-access): a run without a watch is over
  [[nodiscard]] T trusted() const {
    if constexpr (has_events) return watch_->trusted();
    return 0;
  }

  // Steps in which nothing happened have led to a point.
  void skip_to(const PointOf<M, T>& point, const Statistics& counts, [[maybe_unused]] T trusted) {
    driver_.follow(point.time, counts);
    if (counts.steps == 0) return;
    now_.point = point;
    this->is_kept_ = false;
    if constexpr (has_events) {
      error = this->guarded([&] {
        watch_->skip_to(now_, trusted);
        return std::optional<StepError>();
      });
    }
  }

  // One step: to a point that a lane has found, or its own for null.
  void step(const PointOf<M, T>* to) {
    driver_.offer(to);
    error = this->guarded([&] { return this->take_stretch(*watch_); });
  }

  void finish() {
    while (!is_over()) error = this->guarded([&] { return this->go_on(*watch_); });
  }
  // NOLINTEND(bugprone-unchecked-optional-access)

 private:
  std::optional<std::conditional_t<has_events, Watch<S, T, Arguments...>, std::nullptr_t>> watch_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
