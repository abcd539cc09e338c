// A bar with the time left, on standard error if that is a terminal.
#pragma once

#include <unistd.h>
#include <chrono>
#include <cstdio>
#include <discretum/call/options.hpp>

namespace discretum {
namespace detail {

// It looks at the clock only after a number of points, which it adjusts so that this happens a few times a second.
class ProgressBar {
  using Clock = std::chrono::steady_clock;

 public:
  ProgressBar() : due_(isatty(STDERR_FILENO) != 0 ? 1 : std::numeric_limits<std::int64_t>::max()) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  ~ProgressBar() {
    if (!drawn_) return;
    draw(share_, Clock::now());
    std::fputc('\n', stderr);
  }

  // How many points may pass before it wants to hear of them.
  [[nodiscard]] std::int64_t due() const { return due_; }

  template <class Share>
  DISCRETUM_FUSED void passed(std::int64_t points, bool is_last, Share share) {
    due_ -= points;
    if (due_ <= 0 || (is_last && drawn_)) [[unlikely]]
      look(share());
  }

 private:
  [[gnu::noinline]] void look(double share) {
    const Clock::time_point now = Clock::now();
    const double gap = std::chrono::duration<double>(now - looked_).count();
    between_ = gap < 0.05 ? 2 * between_ : gap > 0.5 ? between_ / 2 + 1 : between_;
    due_ = between_;
    looked_ = now;
    share_ = share;
    if (!drawn_ || gap >= 0.05) draw(share, now);
  }

  void draw(double share, Clock::time_point now) {
    char bar[31]{};
    for (int i = 0; i < 30; ++i) bar[i] = i + 1 <= 30 * share ? '#' : '.';
    const double spent = std::chrono::duration<double>(now - began_).count();
    const auto left = static_cast<long>(share > 0 ? smaller(spent * (1 - share) / share + 0.5, 3.6e8) : 0);
    std::fprintf(stderr, "\r[%s] %3d%%  %ld:%02ld:%02ld left   ", bar, static_cast<int>(100 * share), left / 3600,
                 left / 60 % 60, left % 60);
    drawn_ = true;
  }

  std::int64_t due_;
  std::int64_t between_ = 1;
  Clock::time_point began_ = Clock::now();
  Clock::time_point looked_ = began_;
  double share_ = 0;
  bool drawn_ = false;
};

struct Progress {
  static constexpr Option kind = Option::progress;
  using Meter = ProgressBar;
};

}  // namespace detail

inline constexpr detail::Progress progress{};

}  // namespace discretum
