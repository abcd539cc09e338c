// The range and the ticks of one axis of a plot.
#pragma once

#include <discretum/core/errors.hpp>
#include <vector>

namespace discretum::detail {

struct Tick {
  double share;  // of the axis
  std::string label;
};

class Axis {
 public:
  explicit Axis(bool logarithmic) : logarithmic_(logarithmic) {}

  [[nodiscard]] bool shows(double value) const { return !logarithmic_ || value > 0; }

  void include(double value) {
    low_ = smaller(low_, position(value));
    high_ = larger(high_, position(value));
  }

  // Widens the range to round ticks. A range that is flat but for rounding gets some room first.
  void settle() {
    if (low_ > high_) low_ = high_ = 0;
    const long double size = larger(magnitude(low_), magnitude(high_));
    if (high_ - low_ <= 1e-17L * size || (logarithmic_ && high_ == low_)) {
      low_ -= size == 0 || logarithmic_ ? 0.5L : size / 8;
      high_ += size == 0 || logarithmic_ ? 0.5L : size / 8;
    }
    const long double rough = (high_ - low_) / 7;
    const long double decade = std::pow(10.0L, std::floor(std::log10(rough)));
    step_ = decade * (rough <= decade ? 1 : rough <= 2 * decade ? 2 : rough <= 5 * decade ? 5 : 10);
    if (logarithmic_) step_ = larger(step_, 1.0L);
    low_ = std::floor(low_ / step_ + 1e-6L) * step_;
    high_ = larger(std::ceil(high_ / step_ - 1e-6L) * step_, low_ + step_);
  }

  [[nodiscard]] double share(double value) const {
    return static_cast<double>((position(value) - low_) / (high_ - low_));
  }

  // Where the ticks differ only in late digits, they are shown less this value.
  [[nodiscard]] std::string offset() const {
    return is_offset() ? join({low_ < 0 ? " + " : " - ", label(magnitude(low_), 17)}) : "";
  }

  [[nodiscard]] std::vector<Tick> ticks() const {
    std::vector<Tick> all;
    const auto count = static_cast<int>(std::lround((high_ - low_) / step_));
    for (int i = 0; i <= count; ++i) {
      const long double at = ((is_offset() ? 0 : std::round(low_ / step_)) + i) * step_;
      all.push_back({static_cast<double>(i) / count, label(logarithmic_ ? std::pow(10.0L, at) : at, 6)});
    }
    return all;
  }

 private:
  [[nodiscard]] long double position(double value) const {
    return logarithmic_ ? std::log10(static_cast<long double>(value)) : value;
  }
  [[nodiscard]] bool is_offset() const { return !logarithmic_ && step_ < 1e-4L * magnitude(low_); }

  static std::string label(long double value, int digits) {
    char text[48];
    return {text, std::to_chars(text, text + sizeof text, value + 0, std::chars_format::general, digits).ptr};
  }

  bool logarithmic_;
  long double low_ = infinity<long double>();
  long double high_ = -infinity<long double>();
  long double step_ = 1;
};

}  // namespace discretum::detail
