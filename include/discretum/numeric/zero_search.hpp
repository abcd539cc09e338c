// Finds the first zero of several functions of time, from their values and slopes at times that it chooses.
//
// A stretch is halved until its ends show, for each function, that it stays clear of zero or crosses it once. So a
// function that leaves zero and comes back within one step is not missed.
#pragma once

#include <cstdint>
#include <discretum/core/containers.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

template <Real R, int N>
struct Reading {
  R time = 0;
  Row<R, N> value{};
  Row<R, N> slope{};  // along the run, and NaN where it is not known
  Row<R, N> noise{};  // the rounding error of the value
  R pace = 0;         // the inverse of the longest stretch that hides no feature
};

enum class Finding : std::uint8_t { nothing, zero, too_many_features };

// A function over a stretch: its heights a and b at the ends, on the side where it was, and the rises p and q that its
// slopes would give. C is a number, or a pack with one for each member of an ensemble.
template <class C>
struct Arc {
  C a;
  C b;
  C p;
  C q;

  [[nodiscard]] DISCRETUM_FUSED C variation() const { return magnitude(p) + magnitude(q) + magnitude(C(b - a)); }
  [[nodiscard]] DISCRETUM_FUSED MaskOf<C> is_within(const C& noise) const { return variation() <= C(4) * noise; }

  // A convex function lies above the point where its two tangents meet.
  [[nodiscard]] DISCRETUM_FUSED MaskOf<C> may_dip() const {
    return p < C(0) && q > C(0) && b > C(0) && a * q - b * p + p * q < C(0);
  }

  // The trapezoid rule misses a sine's change by this share once the stretch is a third of its period.
  [[nodiscard]] DISCRETUM_FUSED MaskOf<C> may_oscillate() const {
    return C(2) * variation() > smaller(a, b) && magnitude(C(b - a - (p + q) / C(2))) > variation() / C(8);
  }

  // The cubic lies within its four Bézier points, and is monotone if they are.
  [[nodiscard]] DISCRETUM_FUSED MaskOf<C> may_turn() const { return p > C(0) || q > C(0) || third() > second(); }
  [[nodiscard]] DISCRETUM_FUSED MaskOf<C> may_stray() const {
    return second() < C(0) || third() < C(0) || larger(second(), third()) > C(2) * larger(a, b);
  }

 private:
  [[nodiscard]] DISCRETUM_FUSED C second() const { return a + p / C(3); }
  [[nodiscard]] DISCRETUM_FUSED C third() const { return b - q / C(3); }
};

template <Real R, int N>
class ZeroSearch {
 public:
  using Sample = Reading<R, N>;

  // A function counts if it crosses from the sign in `wanted`, or from either for 0.
  explicit ZeroSearch(const Row<int, N>& wanted) : wanted_(wanted) {}

  static int sign_of(R x) { return x > 0 ? 1 : x < 0 ? -1 : 0; }

  void begin(const Sample& start) {
    left_ = start;
    for (int i = 0; i < N; ++i) sign_[i] = sign_of(start.value[i]);
    offset_ = {};
    leaving_ = {};
  }

  // After `begin`: the function sits on its zero, but for rounding, and leaves it to this side, or to either for 0.
  void leave(int i, int side) {
    sign_[i] = side;
    offset_[i] = sign_of(left_.value[i]) == side ? R(0) : left_.value[i];
    leaving_[i] = true;
    if (sign_of(left_.slope[i]) == -side) left_.slope[i] = 0;
  }

  // Moves to the first zero that counts, up to `end`. sample(time) may be called between the two.
  template <class Sampler>
  Finding advance(const Sample& end, Sampler sample) {
    const R whole = magnitude(end.time - left_.time);
    resolution_ = 2 * epsilon<R>() * larger(magnitude(left_.time), magnitude(end.time)) + tiny<R>();
    if (trusted_ == 0) trusted_ = whole;
    fine_splits_ = 0;
    R reach = trusted_;
    for (std::int64_t pieces = 0; left_.time != end.time; ++pieces) {
      if (pieces == most_pieces) return Finding::too_many_features;
      reach = larger(reach * left_.pace > 1 ? R(1 / left_.pace) : reach, resolution_);
      Sample right = magnitude(end.time - left_.time) <= reach ? end : sample(towards(end.time, reach));
      while (!is_narrow(right) && must_split(right, whole)) right = sample(left_.time + (right.time - left_.time) / 2);
      reach = 2 * magnitude(right.time - left_.time);
      trusted_ = right.time == end.time ? larger(trusted_, reach) : larger(reach, trusted_ / 2);
      const bool found = first_counting(right) >= 0;
      for (int i = 0; i < N; ++i) stuck_[i] = leaving_[i] && crosses(i, right);
      if (found) narrow(right, sample);
      if (found) take_in_ties(right, end, sample);
      for (int i = 0; i < N; ++i) fired_[i] = counts(i, right);
      move_to(right);
      if (found) return Finding::zero;
    }
    return Finding::nothing;
  }

  // The longest stretch that another may judge by its ends alone, or zero if a function is too near its zero.
  [[nodiscard]] R trusted() const {
    for (int i = 0; i < N; ++i) {
      if (is_leaving(i) || sign_[i] == 0 || sign_[i] != sign_of(left_.value[i])) return 0;
    }
    return trusted_ == 0 ? infinity<R>() : trusted_;
  }

  // Another has found no zero up to there, and trusts so long a stretch.
  void skip_to(const Sample& at, R trusted) {
    move_to(at);
    trusted_ = trusted;
  }

  [[nodiscard]] const Sample& here() const { return left_; }
  [[nodiscard]] R resolution() const { return resolution_; }
  [[nodiscard]] bool fired(int i) const { return fired_[i]; }
  [[nodiscard]] bool just_crossed(int i) const { return crossed_[i]; }

  // The function went back through zero before it could be seen to have left.
  [[nodiscard]] bool stuck(int i) const { return stuck_[i]; }

  // Whether it has yet to get clear of the zero on which it was said to sit.
  [[nodiscard]] bool is_leaving(int i) const { return leaving_[i] || offset_[i] != 0; }

 private:
  // Zeros that are this many resolutions apart are one.
  static constexpr int tie = 4;
  // Below this share of a stretch, slopes that disagree with the values are put down to the method's error.
  static constexpr int coarse_pieces = 1024;
  // Finer splits follow a function towards a near miss, which takes one for each digit. Noise would take them for ever.
  static constexpr int most_fine_splits = 512;
  static constexpr std::int64_t most_pieces = std::int64_t{1} << 26;

  [[nodiscard]] R towards(R time, R distance) const {
    return time > left_.time ? left_.time + distance : left_.time - distance;
  }

  // How far the function is from its zero, on the side where it was.
  [[nodiscard]] R height(int i, const Sample& at) const {
    return static_cast<R>(sign_[i]) * (at.value[i] - offset_[i]);
  }

  [[nodiscard]] bool crosses(int i, const Sample& at) const {
    return sign_[i] != 0 && (leaving_[i] ? height(i, at) < -at.noise[i] : height(i, at) <= 0);
  }

  [[nodiscard]] bool counts(int i, const Sample& at) const { return crosses(i, at) && wanted_[i] != -sign_[i]; }
  [[nodiscard]] bool is_narrow(const Sample& right) const { return magnitude(right.time - left_.time) <= resolution_; }

  [[nodiscard]] int first_counting(const Sample& at) const {
    for (int i = 0; i < N; ++i) {
      if (counts(i, at)) return i;
    }
    return -1;
  }

  bool must_split(const Sample& right, R whole) {
    const R width = magnitude(right.time - left_.time);
    if (width * right.pace > 2) return true;
    const bool is_coarse = width * coarse_pieces > whole || width * left_.pace * coarse_pieces > 1;
    for (int i = 0; i < N; ++i) {
      if (leaving_[i] && (crosses(i, right) || (sign_[i] == 0 && is_coarse))) return true;
      const R signed_width = static_cast<R>(sign_[i]) * width;
      const Arc<R> arc{height(i, left_), height(i, right), signed_width * left_.slope[i],
                       signed_width * right.slope[i]};
      if (arc.is_within(right.noise[i])) continue;
      if (arc.may_dip() && (is_coarse || fine_splits_++ < most_fine_splits)) return true;
      if (is_coarse && (arc.may_oscillate() || (crosses(i, right) ? arc.may_turn() : arc.may_stray()))) return true;
    }
    return false;
  }

  void move_to(const Sample& at) {
    for (int i = 0; i < N; ++i) {
      crossed_[i] = crosses(i, at);
      if (sign_[i] == 0) {
        sign_[i] = sign_of(at.value[i] - offset_[i]);
        leaving_[i] = false;
      } else if (crossed_[i]) {
        leaving_[i] = at.value[i] == 0;
        sign_[i] = leaving_[i] && sign_of(at.slope[i]) != 0 ? sign_of(at.slope[i]) : -sign_[i];
      } else if (height(i, at) > 0) {
        leaving_[i] = false;
      }
      if (sign_of(at.value[i]) == sign_[i] || crossed_[i]) offset_[i] = 0;
    }
    left_ = at;
  }

  // Newton's method within a bracket, which is halved whenever that is slow. `right` ends on the zero or just past it.
  template <class Sampler>
  void narrow(Sample& right, Sampler sample) {
    for (int iteration = 0;; ++iteration) {
      // Times near 0 are finer than those at the end of the stretch.
      const R fine =
          larger(2 * epsilon<R>() * larger(magnitude(left_.time), magnitude(right.time)), resolution_ / 1024);
      const R width = magnitude(right.time - left_.time);
      const int i = first_counting(right);
      bool exact = true;
      for (int j = 0; j < N; ++j) exact = exact && (!counts(j, right) || right.value[j] == 0);
      if (exact || width <= fine) return;
      const R before = left_.value[i] - offset_[i];
      const R after = right.value[i] - offset_[i];
      R offset = magnitude(before) < magnitude(after) ? R(-before / left_.slope[i]) : R(width - after / right.slope[i]);
      if (!(offset >= 0 && offset <= width)) offset = width * (before / (before - after));
      if ((iteration >= 7 && iteration % 2 == 1) || !(offset >= 0 && offset <= width)) offset = width / 2;
      const R trial = towards(right.time, smaller(larger(offset, fine / 2), width - fine / 2));
      // Newton's step may be the one that gave an end of the bracket, however far that is from the zero.
      const Sample middle = sample(trial == left_.time || trial == right.time ? towards(right.time, width / 2) : trial);
      if (middle.time == left_.time || middle.time == right.time) return;
      if (first_counting(middle) >= 0) {
        right = middle;
      } else {
        move_to(middle);
      }
    }
  }

  // Moves `right` past the zeros that only rounding sets apart from the one found.
  template <class Sampler>
  void take_in_ties(Sample& right, const Sample& end, Sampler sample) {
    const R gap = static_cast<R>(tie) * resolution_;
    bool any = false;
    for (int i = 0; i < N; ++i)
      any = any || (!crosses(i, right) && height(i, right) + static_cast<R>(sign_[i]) * right.slope[i] * gap < 0);
    if (!any || right.time == end.time) return;
    const Sample later = magnitude(end.time - right.time) <= gap
                             ? end
                             : sample(end.time > right.time ? right.time + gap : right.time - gap);
    for (int i = 0; i < N; ++i) {
      if (counts(i, right) && !counts(i, later)) return;
    }
    right = later;
  }

  Row<int, N> wanted_;
  Sample left_;
  Row<int, N> sign_{};
  Row<R, N> offset_{};  // stands in for zero while a function that sat on it is still on the wrong side
  Row<bool, N> leaving_{};
  Row<bool, N> crossed_{};
  Row<bool, N> fired_{};
  Row<bool, N> stuck_{};
  R resolution_ = 0;
  R trusted_ = 0;  // the longest stretch to try, which grows no faster than the cubics prove right
  int fine_splits_ = 0;
};

}  // namespace discretum::detail
