// Finds the first zero of several functions of time, from their values and slopes at times that it chooses.
//
// A stretch is halved until the cubic through its ends shows, for each function, that it stays clear of zero or crosses
// it once. So a function that leaves zero and comes back within one step is not missed.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

// Slopes are along the run, and NaN where they are not known.
template <Real R, int N>
struct Reading {
  R time;
  Row<R, N> value;
  Row<R, N> slope;
};

template <Real R, int N>
class ZeroSearch {
 public:
  using Sample = Reading<R, N>;

  // A function counts if it crosses from the sign in `wanted`, or from either for 0.
  ZeroSearch(const Row<int, N>& wanted, const Sample& start) : wanted_(wanted), left_(start) { restart(start); }

  // Goes on after the last zero, or from the start. A function that sits on zero takes its sign from its slope.
  void restart(const Sample& after) {
    for (int i = 0; i < N; ++i) {
      const bool on_zero = after.value[i] == 0 || (crossed_[i] && magnitude(after.value[i]) <= magnitude(found_[i]));
      sign_[i] = sign_of(on_zero ? after.slope[i] : after.value[i]);
      left_.value[i] = on_zero ? R(0) : after.value[i];
      leaving_[i] = on_zero;
    }
    left_.time = after.time;
    left_.slope = after.slope;
  }

  // Moves to the first zero that counts, up to `end`, and returns whether there is one. sample(time) may be called
  // between the two.
  template <class Sampler>
  bool advance(const Sample& end, Sampler sample) {
    const R whole = magnitude(end.time - left_.time);
    resolution_ = 2 * epsilon<R>() * larger(magnitude(left_.time), magnitude(end.time)) + tiny<R>();
    if (trusted_ == 0) trusted_ = whole;
    for (R reach = trusted_; left_.time != end.time;) {
      const bool to_end = magnitude(end.time - left_.time) <= reach;
      Sample right = to_end ? end : sample(end.time > left_.time ? left_.time + reach : left_.time - reach);
      while (!is_narrow(right) && must_split(right, whole)) right = sample(left_.time + (right.time - left_.time) / 2);
      const R width = magnitude(right.time - left_.time);
      reach = larger(2 * width, resolution_);
      trusted_ = right.time == end.time ? larger(trusted_, reach) : larger(reach, trusted_ / 2);
      const bool found = first_counting(right) >= 0;
      for (int i = 0; i < N; ++i) stuck_[i] = leaving_[i] && crosses(i, right) && is_narrow(right);
      if (found) narrow(right, sample);
      for (int i = 0; i < N; ++i) fired_[i] = counts(i, right);
      move_to(right);
      if (found) return true;
    }
    return false;
  }

  [[nodiscard]] R time() const { return left_.time; }
  [[nodiscard]] R resolution() const { return resolution_; }
  [[nodiscard]] bool fired(int i) const { return fired_[i]; }

  // The function came back to zero before it could be seen to have left.
  [[nodiscard]] bool stuck(int i) const { return stuck_[i]; }

 private:
  static int sign_of(R x) { return x > 0 ? 1 : x < 0 ? -1 : 0; }

  [[nodiscard]] bool crosses(int i, const Sample& at) const {
    return sign_[i] != 0 && sign_of(at.value[i]) != sign_[i];
  }
  [[nodiscard]] bool counts(int i, const Sample& at) const { return crosses(i, at) && wanted_[i] != -sign_[i]; }
  [[nodiscard]] bool is_narrow(const Sample& right) const { return magnitude(right.time - left_.time) <= resolution_; }

  [[nodiscard]] int first_counting(const Sample& at) const {
    for (int i = 0; i < N; ++i) {
      if (counts(i, at)) return i;
    }
    return -1;
  }

  // The cubic lies within its four Bézier points, and is monotone if they are.
  [[nodiscard]] bool must_split(const Sample& right, R whole) const {
    const R width = magnitude(right.time - left_.time);
    for (int i = 0; i < N; ++i) {
      if (leaving_[i] && crosses(i, right)) return true;
      if (width * 1024 <= whole) continue;
      if (leaving_[i] && sign_[i] == 0) return true;
      const auto sign = static_cast<R>(sign_[i]);
      const R second = sign * (left_.value[i] + width * left_.slope[i] / 3);
      const R third = sign * (right.value[i] - width * right.slope[i] / 3);
      const bool turns = sign * left_.slope[i] > 0 || sign * right.slope[i] > 0 || third > second;
      const bool bulges = larger(second, third) > 2 * larger(sign * left_.value[i], sign * right.value[i]);
      if (crosses(i, right) ? turns : second < 0 || third < 0 || bulges) return true;
    }
    return false;
  }

  void move_to(const Sample& at) {
    for (int i = 0; i < N; ++i) {
      crossed_[i] = crosses(i, at);
      const int onward = sign_of(at.slope[i]) != 0 ? sign_of(at.slope[i]) : -sign_[i];
      leaving_[i] = at.value[i] == 0 && crossed_[i];
      sign_[i] = leaving_[i] ? onward : sign_of(at.value[i]);
    }
    left_ = at;
    found_ = at.value;
  }

  // Newton's method within a bracket, which is halved whenever that is slow. `right` ends on the zero or just past it.
  template <class Sampler>
  void narrow(Sample& right, Sampler sample) {
    for (int iteration = 0; !is_narrow(right); ++iteration) {
      const int i = first_counting(right);
      bool exact = true;
      for (int j = 0; j < N; ++j) exact = exact && (!counts(j, right) || right.value[j] == 0);
      if (exact) return;
      const R width = magnitude(right.time - left_.time);
      const bool from_left = magnitude(left_.value[i]) < magnitude(right.value[i]);
      R offset = from_left ? -left_.value[i] / left_.slope[i] : width - right.value[i] / right.slope[i];
      if (!(offset >= 0 && offset <= width)) offset = width * (left_.value[i] / (left_.value[i] - right.value[i]));
      if ((iteration >= 7 && iteration % 2 == 1) || !(offset >= 0 && offset <= width)) offset = width / 2;
      offset = smaller(larger(offset, resolution_ / 2), width - resolution_ / 2);
      const Sample middle = sample(right.time > left_.time ? left_.time + offset : left_.time - offset);
      if (middle.time == left_.time || middle.time == right.time) return;
      if (first_counting(middle) >= 0) {
        right = middle;
      } else {
        move_to(middle);
      }
    }
  }

  Row<int, N> wanted_;
  Sample left_;
  Row<int, N> sign_{};
  Row<R, N> found_{};  // the values at the last zero
  Row<bool, N> leaving_{};
  Row<bool, N> crossed_{};
  Row<bool, N> fired_{};
  Row<bool, N> stuck_{};
  R resolution_ = 0;
  R trusted_ = 0;  // the longest stretch to try, which grows no faster than the cubics prove right
};

}  // namespace discretum::detail
